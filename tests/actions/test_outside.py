"""An outside algorithm, scored from its table."""

from dataclasses import replace

import pytest

from ecgreview.actions.classifier import training
from ecgreview.actions.classifier.outside import score_predictions
from ecgreview.actions.reading.panel import ask_models, decide, reveal, send_back
from ecgreview.actions.upkeep.purging import plan_text_purge, purge
from ecgreview.errors import EcgReviewError
from ecgreview.study.events import Change
from ecgreview.study.records import Decision
from tests.support import agree_with_source, cli, cli_json, give_labels, read_rows, write_rows


def table(study, cells, heading="prediction", names=("s0", "s1", "s2", "s3")):
    rows = [{"sample": name, heading: cell} for name, cell in zip(names, cells.split("|"), strict=False)]
    return write_rows(study.path.parent / "firmware.csv", rows)


@pytest.mark.parametrize(
    ("cells", "heading", "asked", "task", "expected"),
    [
        ("svt|VF|Sinus rhythm|NOISE", "prediction", None, "vt", [0, 1, 0, None]),
        ("SVT|VT|VF|ASYS", "prediction", "shock", "shock", [0, 1, 1, 0]),
        ("No shock|SHOCK|shockable|", "prediction", None, "shock", [0, 1, 1, None]),
        ("no|yes|TRUE|not analysable", "prediction", None, "shock", [0, 1, 1, None]),
        ("0|1|1.0|NA", "prediction", "vt", "vt", [0, 1, 1, None]),
        ("0|1|1|0", "P(shock)", None, "shock", [0, 1, 1, 0]),
        ("0,25|1.000|1e-3|0", "probability", None, "vt", [0.25, 1, 0.001, 0]),
        ("0.5%|57 %|100%|0", "prediction", "shock", "shock", [0.005, 0.57, 1, 0]),
        ("0.5|1|0|0.25", "p_vt (%)", None, "vt", [0.005, 0.01, 0, 0.0025]),
    ],
)
def test_each_kind_of_prediction(study, cells, heading, asked, task, expected):
    result = score_predictions(study, table(study, cells, heading), "source", asked)
    assert (result.task.name, [s.probability for s in result.scores.values()]) == (task, expected)
    assert bool(result.notes) != ("SHOCK" in cells)  # all else says how it was read


def test_a_doubtful_table_is_refused_whole(study):
    for name in ("07", "007"):
        study.commit([Change("sample", (name,), replace(study.state.sample("s0"), id=name))])
    cases = {
        "0|1|1|0": "whether 1 is VT or a shock",
        "12|80|0.5|3": r"row 2.*needs its % sign",
        "0.1|0.9|50%|0.3": "row 4.*is a percentage",
        "VT|SVT|shock|VT": "row 4.*not a rhythm",
        "VT|SVT|0.4|VT": "row 4.*column of rhythms",
        "maybe|perhaps": "row 2.*is not a probability",
        "|NA": "No row has a prediction",
    }
    for cells, message in cases.items():
        with pytest.raises(EcgReviewError, match=f"firmware.csv.*{message}"):
            score_predictions(study, table(study, cells), "source")
    with pytest.raises(EcgReviewError, match="says that it predicts shock"):
        score_predictions(study, table(study, "shock|no shock"), "source", "vt")
    with pytest.raises(EcgReviewError, match=r"“s9” \(row 2\).*“007” or “07”.*“s1” \(rows 4, 5\)"):
        score_predictions(study, table(study, "VT|VT|VT|SVT", names=("s9", "7", "s1", "S1")), "source")
    with pytest.raises(EcgReviewError, match="nothing to score yet"):
        score_predictions(study, table(study, "VT|VT"))
    assert not study.state.models


def test_it_is_kept_once_and_follows_the_consensus(study):
    give_labels(study, "s0", "SVT", "SVT", "SVT")
    path = table(study, "VT|VT|SVT")
    model = score_predictions(study, path).model
    agree_with_source(study)
    found = cli_json("score", study.path, "--predictions", path)
    assert [found["per_sample"][key] for key in ("tp", "fn", "tn", "fp", "unanalysable")] == [1, 0, 1, 1, 1]
    assert (found["model"], found["missing"], found["per_window"]["tp"]) == ("firmware", ["s3"], 0)
    send_back(study, ["s0"], "doubtful")
    give_labels(study, "s0", "VT", "VT", "SVT")
    reveal(study, [sample := study.state.sample("s0")])
    decide(study, sample, Decision("discussion", "VT", True, "wide", (study.state.readers[0].id,)))
    assert training.result_of(study, model).per_sample.tp == 2
    assert not training.model_drift(study, model)
    assert ask_models(study, sample)()[0].startswith("spectral-2008")
    study.commit([Change("sample", ("s1",), replace(study.state.sample("s1"), start=0))])
    assert training.score(study, model, "source").missing == ("s1", "s3")
    assert training.model_drift(study, model).changed == 1
    assert score_predictions(study, table(study, "VT|VT|VT")).model.name == "firmware-v2"
    purge(study, plan_text_purge(study, "firm"))
    assert [m.name for m in study.state.models] == ["[purged]ware", "[purged]ware-v2"]


def test_the_hidden_names_of_an_export_are_understood(study, tmp_path):
    out = tmp_path / "out"
    assert (
        cli("export", study.path, out, "--format", "csv", "--truth", "source", "--hide-names").exit_code == 0
    )
    rows = [{"sample": row["sample"], "prediction": row["rhythm"]} for row in read_rows(out / "samples.csv")]
    assert rows[0]["sample"] not in study.state.all_samples
    counts = score_predictions(study, write_rows(tmp_path / "p.csv", rows), "source").per_sample
    assert (counts.tp, counts.tn) == (2, 2)
