"""What goes out, and what happens when it cannot."""

import hashlib
import json
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import ecgreview
from ecgreview.actions.classifier.models import find_model
from ecgreview.actions.export.dataset import ExportOptions, build_dataset, chosen
from ecgreview.actions.export.exporting import FORMATS, export, export_model
from ecgreview.errors import Cancelled, EcgReviewError
from ecgreview.study.events import Change
from ecgreview.study.records import Decision
from tests.support import add_samples, agree_with_source, cli, cli_json, give_labels


@pytest.fixture
def mixed(study):
    """s0 agreed, s1 decided against its source, s2 discarded, s3 pending."""
    give_labels(study, "s0", "SVT", "SVT", "SVT")
    give_labels(study, "s1", "VT", "AF", "AF")
    give_labels(study, "s2", "NOISE", "NOISE", "NOISE")
    key = ("s1", study.state.sample("s1").revision)
    study.commit([Change("decision", key, Decision("forced", "AF", False, "Irregular"))])
    return study


@pytest.mark.parametrize(
    ("flags", "rhythms"),
    [
        ("", {"s0": "SVT", "s1": "AF"}),
        ("--all", {"s0": "SVT", "s1": "AF", "s2": "", "s3": ""}),
        ("--truth source", {"s0": "SVT", "s1": "VT", "s3": "VT"}),
        ("--truth source --rhythm VT --age adult", {"s1": "VT", "s3": "VT"}),
        ("--state pending", {"s3": ""}),
    ],
)
def test_flags_choose_the_samples_and_their_labels(mixed, tmp_path, flags, rhythms):
    result = cli_json("export", mixed.path, tmp_path / "out", "--format", "csv", *flags.split())
    samples = pd.read_csv(tmp_path / "out/samples.csv", index_col="sample", keep_default_na=False)
    assert (result["samples"], samples["rhythm"].to_dict()) == (len(rhythms), rhythms)
    assert set(pd.read_csv(tmp_path / "out/windows.csv")["sample"]) == set(rhythms)
    assert not (tmp_path / "out/signals").exists()
    if "s1" in rhythms:
        assert samples.loc["s1", ["state", "decided_by"]].tolist() == ["decided", "forced"]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("", "--truth source"),
        ("--all --age infant", "Choose among adult"),
        ("--truth panel", "not “panel”"),
        ("--all --format xls", "hdf5, wfdb, edf, csv"),
    ],
)
def test_an_empty_export_says_what_to_do(study, tmp_path, flags, cause):
    assert cause in cli_json("export", study.path, tmp_path / "out", *flags.split(), code=2)["error"]
    assert not (tmp_path / "out").exists()


def test_folds_keep_a_patient_together_and_outlast_a_filter(reference):
    def folds(**groups):
        options = ExportOptions("source", groups=groups)
        samples = build_dataset(reference, chosen(reference.state, options), options, False, print).tables[
            "samples"
        ]
        return set(zip(samples.column("patient"), samples.column("fold"), strict=True))

    every = folds()
    assert len(every) == len({sample.patient for sample in reference.state.samples})
    assert {fold for _, fold in every} == set(range(1, 11))
    assert folds(rhythm="VT") < every


def test_checksums_cover_every_file_and_the_card_marks_synthetic_data(mixed, tmp_path):
    mixed.commit([Change("study", (), replace(mixed.state.identity, synthetic=True))])
    out = tmp_path / "out"
    export(mixed, out, "csv", ExportOptions(signals=True, credit="Ward 5"))
    listed = dict(line.split("  ")[::-1] for line in (out / "SHA256SUMS.txt").read_text().splitlines())
    files = {path.relative_to(out).as_posix(): path for path in out.rglob("*.*") if "SUMS" not in path.name}
    assert listed == {name: hashlib.sha256(path.read_bytes()).hexdigest() for name, path in files.items()}
    card = (out / "README.txt").read_text(encoding="utf-8")
    assert all(text in card for text in ("SYNTHETIC", "2 of the study's 4", "forced 1", "Ward 5"))


@pytest.mark.parametrize("form", FORMATS)
def test_names_that_give_a_patient_away_are_pointed_out_and_can_be_hidden(study, tmp_path, form):
    study.commit([Change("sample", ("patient-0-a",), replace(study.state.sample("s0"), id="patient-0-a"))])
    agree_with_source(study)
    command = ("export", study.path, "--format", form, "--signals")
    assert "--hide-names" in cli(*command, tmp_path / "plain").stderr
    assert cli(*command, tmp_path / "hidden/out", "--hide-names").stderr == ""
    for path in (tmp_path / "hidden").rglob("*"):
        assert b"patient-" not in path.name.encode() + (path.read_bytes() if path.is_file() else b"")
    if form != "hdf5":
        samples, labels = (pd.read_csv(tmp_path / f"hidden/out/{name}.csv") for name in ("samples", "labels"))
        joined = labels.merge(samples, on="sample")
        assert (joined["rhythm_x"] == joined["rhythm_y"]).sum() == 15


@pytest.mark.parametrize("form", FORMATS)
def test_an_export_is_whole_or_absent_and_replaces_nothing_unasked(mixed, tmp_path, form):
    out = tmp_path / "exports/out"

    def cancel(done, total, message):
        if done and message == "Writing tables":
            raise Cancelled

    with pytest.raises(Cancelled):
        export(mixed, out, form, progress=cancel)
    assert list(out.parent.iterdir()) == []
    with pytest.raises(EcgReviewError, match="already exists"):
        export(mixed, out, form, progress=lambda *_: out.write_text("came meanwhile"))
    assert [path.read_text() for path in out.parent.iterdir()] == ["came meanwhile"]
    with pytest.raises(EcgReviewError, match="not empty"):
        export(mixed, out.parent, form, overwrite=True)


PROGRAM = """
#include <stdio.h>
#include "model.h"
int main(void) {
    double f[8];
    printf("%d\\n", PREFIX_self_test());
    while (scanf("%lf %lf %lf %lf %lf %lf %lf %lf", f, f+1, f+2, f+3, f+4, f+5, f+6, f+7) == 8)
        printf("%d %.17g\\n", PREFIX_verdict(f, 4), PREFIX_probability(f));
    return 0;
}
"""


@pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc")
@pytest.mark.parametrize(("name", "threshold"), [("spectral-2008", 0.5), ("harmonic-2012", 0.2)])
def test_the_c_header_compiles_and_agrees(tmp_path, monkeypatch, name, threshold):
    model = find_model(name)
    model = replace(
        model, name="*/ 9 é", parameters={**model.parameters, "settings": {"threshold": threshold}}
    )
    for suffix in (".h", ".json"):
        export_model(model, tmp_path / f"model{suffix}")
    (tmp_path / "main.c").write_text(PROGRAM.replace("PREFIX", "ecg_9"))
    flags = "-std=c99 -pedantic -Wall -Wextra -Werror main.c -o main -lm"
    subprocess.run(["gcc", *flags.split()], cwd=tmp_path, check=True)
    rng = np.random.default_rng(0)
    samples = rng.uniform(0, (100, 15), (200, 4, 2))
    samples[rng.random((200, 4)) < 0.4] = np.nan
    given = "\n".join(" ".join(map(repr, sample.ravel().tolist())) for sample in samples)
    failed, *lines = subprocess.check_output([tmp_path / "main"], input=given, text=True).splitlines()

    method, waiting = ecgreview.load_model(tmp_path / "model.json"), iter(samples)
    monkeypatch.setattr(method, "window_features", lambda sample: next(waiting))
    expected = method.assess([np.zeros(1)] * len(samples))
    verdicts, first_windows = np.array([line.split() for line in lines], dtype=float).T
    assert (failed, set(verdicts)) == ("0", {-1, 0, 1})
    assert verdicts.tolist() == [
        -1 if a.probability is None else a.probability >= threshold for a in expected
    ]
    np.testing.assert_allclose(first_windows, np.array([a.windows[0] for a in expected], dtype=float), 1e-12)

    vectors = json.loads((tmp_path / "model.json").read_text())["linear"]["test_vectors"]
    waiting = iter(np.array([[vector["features"]] for vector in vectors]))
    found = method.predict_proba([np.zeros(1)] * len(vectors))[:, 1]
    assert [vector["p_vt"] for vector in vectors] == pytest.approx(found)
    assert [vector["vt"] for vector in vectors] == (found >= threshold).tolist()


def test_the_command_exports_a_studys_model_and_no_patient(study, tmp_path):
    add_samples(study, ("SVT", "VT"), 4)
    trained = cli_json("train", study.path, "--truth", "source")
    cli_json("export-model", trained["model"], tmp_path / "m.json", "--study", study.path)
    assert ecgreview.load_model(tmp_path / "m.json").intercept_ == trained["coefficients"]["intercept"]
    assert "patient-" not in (tmp_path / "m.json").read_text()
    for out, cause in (("m.json", "already exists"), ("m.h", "not a linear model"), ("m.c", "End it in")):
        assert cause in cli_json("export-model", "bands", tmp_path / out, code=2)["error"]
