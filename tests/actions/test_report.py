import re
from dataclasses import replace
from html.parser import HTMLParser

import pypdfium2
import pytest

from ecgreview.actions.classifier import review, training
from ecgreview.actions.classifier.models import find_model
from ecgreview.actions.classifier.report import build_report, write_report
from ecgreview.actions.settings import save_settings
from ecgreview.actions.study import Study
from ecgreview.errors import Cancelled, EcgReviewError
from ecgreview.evaluation.report.document import Facts, Mistake
from ecgreview.evaluation.report.mistakes import safe_name
from ecgreview.evaluation.text_table import TextTable
from ecgreview.study.events import Change
from ecgreview.study.records import Label, Lock, Settings
from ecgreview.study.truth import labels_digest
from tests.support import add_samples, agree_with_source, cli, cli_json, give_labels, python

COMMENT = "<script>alert(1)</script> <b>房颤</b> & Müller $x^$"


@pytest.fixture
def labelled(tmp_path):
    """Eight synthetic samples with a consensus. s0 is an SVT that the readers call VT."""
    with Study.create(
        tmp_path / "hidden-folder", ("Müller", "Reader B"), "房颤 <i>", synthetic=True
    ) as study:
        add_samples(study, ("SVT", "VT") * 4)
        agree_with_source(study)
        key = "s0", study.state.sample("s0").revision
        study.commit(
            Change("label", (*key, r.id), Label("VT", True, comment=COMMENT)) for r in study.state.readers
        )
        yield study


def blocks(document, kind):
    return [block for section in document.sections for block in section.blocks if isinstance(block, kind)]


def table(document, title):
    [found] = [t for t in blocks(document, TextTable) if t.title.endswith(title)]
    return {row[0].strip(): row[1:] for row in found.rows}


def facts(document):
    return {name: value for block in blocks(document, Facts) for name, value in block.rows}


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def pdf_text(path):
    with pypdfium2.PdfDocument(path) as pdf:
        return " ".join(word for page in pdf for word in page.get_textpage().get_text_range().split())


def test_the_page_is_whole_and_users_text_stays_text(labelled, tmp_path):
    write_report(labelled, tmp_path / "r.html")
    page = Page(tmp_path / "r.html")
    assert COMMENT in page.text
    assert not page.tags & {"script", "b", "i", "link"}
    assert all(link.startswith(("#", "data:image/")) for link in page.links)
    assert "url(" not in page.text
    assert labelled.state.pseudonym("patient-0") in page.text
    assert not re.search("patient-0|secret-0|hidden-folder", page.text)
    assert "The signals are synthetic" in page.text
    assert "Table 1. The study's flow" in page.text


def test_the_pdf_keeps_any_script_and_the_longest_comment(labelled, tmp_path):
    key = "s0", labelled.state.sample("s0").revision, labelled.state.readers[1].id
    labelled.commit([Change("label", key, Label("VT", True, comment="long\n" * 150 + "x" * 3000 + " end"))])
    write_report(labelled, tmp_path / "r.pdf")
    text = pdf_text(tmp_path / "r.pdf")
    assert COMMENT.replace(" ", "") in text.replace(" ", "")
    for expected in (
        "x end",
        "1. Labelled VT, called SVT",
        "25 mm/s",
        "Decision line",
        "AHA goals, all samples",
    ):
        assert expected in text
    assert not re.search("patient-0|secret-0|hidden-folder", text)


def test_an_own_model_is_cross_validated_and_can_go_out_of_date(labelled):
    result = training.train(labelled, seed=7)
    document = build_report(labelled, result)
    right = result.per_sample.sensitivity
    assert table(document, ". Results")["Sample"][0] == f"{right.hits}/{right.total}"
    assert "--seed 7" in facts(document)["Commands"]
    assert len(table(document, "The folds")) == 8
    assert "out of date" not in " ".join(document.warnings)
    flattered = build_report(labelled, training.score(labelled, result.model))
    assert "trained on 8 of these 8" in " ".join(flattered.warnings)

    labelled.commit([Change("sample", ("s0",), replace(labelled.state.sample("s0"), start=0))])
    later = build_report(labelled, result)
    assert "out of date" in " ".join(later.warnings)
    assert [m.about for m in blocks(later, Mistake) if not m.strip] == [
        "The sample has been cut anew or removed since it was scored."
    ]
    assert labels_digest(training.train(labelled).scores.values()) != facts(later)["Labels' SHA-256"]


def test_tags_and_labels_changed_after_a_model_pointed_at_them_are_counted(labelled):
    model = find_model("spectral-2008")
    review.tag(labelled, "s0", "doubtful label")
    review.note_inspected(labelled, model, "s0", "consensus")
    document = build_report(labelled, training.score(labelled, model))
    assert table(document, "Tags on the mistakes") == {"doubtful label": ("1",)}
    assert "Tagged: doubtful label" in blocks(document, Mistake)[0].remarks
    assert "flatters" not in " ".join(document.warnings)
    give_labels(labelled, "s0", "SVT", "SVT")
    warnings = build_report(labelled, training.score(labelled, model)).warnings
    assert "Labels changed afterwards: 1, of which 1 to the model's verdict" in " ".join(warnings)


def test_a_locked_test_set_is_seen_only_with_its_own_result(labelled):
    labelled.commit(Change("lock", (f"s{n}",), Lock(f"patient-{n}")) for n in (1, 2))
    for locked, svt in ((False, "2"), (True, "1")):
        document = build_report(
            labelled, training.score(labelled, find_model("spectral-2008"), locked=locked)
        )
        assert table(document, "Correlation of fd with fc")["SVT"][0] == svt
        assert table(document, "AHA goals, all samples")["SVT"][0] == svt
        assert facts(document)["Commands"].endswith("--locked") == locked


def test_the_command_picks_the_latest_model_and_never_overwrites(labelled, tmp_path, monkeypatch):
    monkeypatch.setattr("ecgreview.evaluation.report.html.picture", lambda *_: b"")  # drawn in other tests
    out, path = tmp_path / "r.html", labelled.path
    assert cli_json("report", path, out)["model"] == "spectral-2008"
    before, trained = out.read_bytes(), cli_json("train", path, "--save", tmp_path / "model.json")
    assert "already exists" in cli_json("report", path, out, code=2)["error"]
    assert out.read_bytes() == before
    for options in ((), ("--model", tmp_path / "model.json")):
        found = cli_json("report", path, out, "--overwrite", *options)
        assert (found["cross_validated"], found["per_sample"]) == (True, trained["per_sample"])
        assert "model.json" not in out.read_text(encoding="utf-8")
    source = cli_json("report", path, out, "--overwrite", "--truth", "source")
    assert source["cross_validated"]
    assert source["per_sample"]["tp"] + source["per_sample"]["fn"] == 4
    for bad in (
        (tmp_path / "r.docx",),
        (tmp_path / "r.pdf", "--truth", "x"),
        (tmp_path / "r.pdf", "--model", "x"),
    ):
        assert cli("report", path, *bad).exit_code == 2
    assert [file.name for file in tmp_path.iterdir() if file.name.startswith((".", "r."))] == ["r.html"]


def test_a_cancelled_report_leaves_nothing_and_a_reader_gets_none(labelled, tmp_path):
    def cancel(done, total, message):
        if message == "Drawing":
            raise Cancelled

    for name in ("r.pdf", "r.html"):
        with pytest.raises(Cancelled):
            write_report(labelled, tmp_path / "out" / name, progress=cancel)
    labelled.enter(labelled.state.readers[0].id)
    with pytest.raises(EcgReviewError, match="coordinator"):
        write_report(labelled, tmp_path / "out" / "r.pdf")
    assert not list((tmp_path / "out").iterdir())


def test_an_empty_study_says_what_is_missing_without_qt(tmp_path):
    Study.create(tmp_path / "empty").close()
    code = (
        "import sys; from ecgreview.cli import app; app(sys.argv[1:], standalone_mode=False);"
        "assert not {'PySide6', 'matplotlib.pyplot'} & set(sys.modules)"
    )
    done = python(code, "report", tmp_path / "empty", tmp_path / "r.pdf")
    assert done.returncode == 0, done.stderr
    assert "the study has no samples. Import recordings first." in pdf_text(tmp_path / "r.pdf")


def test_it_says_what_the_readers_saw_and_when_that_changed(study):
    def seen():
        found = facts(build_report(study, training.Result(find_model("bands"), "consensus", {})))
        return found["Spectrum, with %Pf0 and %PHF"], found["The patient's age"]

    save_settings(study, Settings(show_spectrum=False))
    assert seen() == ("Hidden", "Hidden")
    give_labels(study, "s0", "SVT")
    save_settings(study, Settings(show_spectrum=False, show_age=True))
    spectrum, age = seen()
    assert spectrum == "Hidden"
    assert re.fullmatch(r"Hidden, then shown from [\d-]{10} \(changed after labelling began\)", age)


@pytest.mark.parametrize(
    ("name", "patient", "kept"),
    [
        ("case-12", "Jane Doe", True),
        ("s17", "7", True),
        ("doe_2", "Jane Doe", False),
        ("x4711b", "MRN 4711", False),
        ("secret-0-a", "p", False),
        ("ward/bed", "p", False),
    ],
)
def test_a_samples_name_does_not_give_its_patient_away(study, name, patient, kept):
    assert (
        safe_name(study.state, replace(study.state.sample("s0"), id=name, patient=patient)) == name
    ) is kept


def test_the_published_model_on_the_reference_data(reference):
    reference.commit(
        Change("sample", (s.id,), replace(s, withdrawn=True))
        for s in reference.state.samples
        if s.diagnosis not in ("SVT", "VT", "ASYS")
    )
    document = build_report(
        reference, training.score(reference, find_model("spectral-2008"), "source"), strips=5
    )
    assert table(document, ". Results")["Sample"][::2][:2] == ("70/96", "102/109")
    goals = table(document, "AHA goals, all samples")
    assert [goals[name][0] for name in ("Rapid VT", "Other VT", "SVT", "Asystole")] == [
        "71",
        "25",
        "109",
        "17",
    ]
    assert (goals["SVT"][2], goals["SVT"][-1], goals["Asystole"][-1]) == ("93.6 %", "not met", "out of scope")
    patients = {sample.patient for sample in reference.state.samples if sample.diagnosis == "SVT"}
    assert table(document, "a patient and rhythm")["SVT"][0] == str(len(patients))
    assert len(blocks(document, Mistake)) == 5
    assert any("33 samples" in text and "28 are left out" in text for text in blocks(document, str))
    assert not any(patient in mistake.about for patient in patients for mistake in blocks(document, Mistake))
