"""The Python interface, which is promised for every later release."""

import inspect
import re
from copy import deepcopy
from pathlib import Path

import numpy as np
import pytest
from sklearn.model_selection import GroupKFold, cross_val_predict

import ecgreview
from ecgreview.actions.classifier import training
from ecgreview.actions.classifier.locking import change_lock
from tests.support import agree_with_source, cli_json, give_labels, python, read_rows, small_study

# Add to this. Never change or remove a line.
PROMISED = {
    "BandsClassifier": "(threshold=0.5)",
    "EnsembleClassifier": "(svt_weight=1.0, threshold=0.5)",
    "HarmonicClassifier": "(svt_weight=3.0, threshold=0.5)",
    "ShockClassifier": "(rapid_vt_bpm=150.0, rapid_vt_infant_bpm=180.0, threshold=0.5)",
    "SpectralClassifier": "(svt_weight=1.0, threshold=0.5)",
    "feature_matrix": "(X)",
    "load_model": "(name_or_file)",
    "open_study": "(path)",
}
PROMISED_OF_A_STUDY = {
    "close": "(self)",
    "labels": "(self)",
    "model": "(self, name)",
    "samples": "(self)",
    "signal": "(self, sample, *, resample=False)",
    "training_data": "(self, task='vt', *, truth='consensus', locked=False)",
}


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    return str(inspect.Signature([p.replace(annotation=p.empty) for p in parameters]))


def test_the_public_names_and_signatures_stay():
    assert set(ecgreview.__all__) == {*PROMISED, "EcgReviewError", "StudyData", "__version__"}
    assert {name: signature(getattr(ecgreview, name)) for name in PROMISED} == PROMISED
    members = {name: member for name, member in vars(ecgreview.StudyData).items() if name[0] != "_"}
    assert members.keys() == {*PROMISED_OF_A_STUDY, "name", "synthetic"}
    assert {name: signature(members[name]) for name in PROMISED_OF_A_STUDY} == PROMISED_OF_A_STUDY


def test_the_documented_examples_run_without_qt_and_write_nothing(tmp_path):
    with small_study(tmp_path / "my-study", ("SVT", "VT") * 3) as study:
        agree_with_source(study)

    def stamps():
        return {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*")}

    before, page = stamps(), (Path(__file__).parents[1] / "docs/python.md").read_text(encoding="utf-8")
    examples = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    start = f"import os, sys, ecgreview; os.chdir({str(tmp_path)!r})"
    result = python("\n".join([start, *examples, "assert 'PySide6' not in sys.modules and 0 <= p_vt <= 1"]))
    assert (result.returncode, result.stderr) == (0, "")
    assert result.stdout.startswith("6 samples, 18 labels; the first lasts 6.4 s")
    assert stamps() == before
    with ecgreview.open_study(study.path) as opened:
        for rows in (opened.samples(), opened.labels()):
            assert ", ".join(f"`{key}`" for key in rows[0]) in page


def test_a_study_that_is_open_elsewhere_gives_its_samples_and_labels(study):
    give_labels(study, "s1", "VT", "VT", "VT")
    give_labels(study, "s0", "SVT")
    with ecgreview.open_study(str(study.path / "study.h5")) as opened:
        found = [(s["state"], s["rhythm"], s["shock"]) for s in opened.samples()[:2]]
        assert found == [("pending", "", None), ("agreed", "VT", True)]
        assert [label["shock"] for label in opened.labels()] == [False, True, True, True]
        np.testing.assert_array_equal(opened.signal("s2")[0], study.lead(study.state.sample("s2")).read())
        X, y, groups = opened.training_data("shock", truth="source")
        assert ([x.sample for x in X], y.tolist(), groups[3]) == (
            ["s0", "s1", "s2", "s3"],
            [0, 1, 0, 1],
            "patient-3",
        )
        copied = deepcopy(X)  # as for a worker process
        features, names = ecgreview.feature_matrix(X)
        np.testing.assert_array_equal(ecgreview.feature_matrix(copied)[0], features)
        assert features[:, names.index("fc_hz")] * 60 == pytest.approx([170, 171, 172, 173], abs=6)
        assert np.isnan(ecgreview.feature_matrix([np.zeros(800), np.ones(5)])[0]).all()
        for bad in (
            lambda: opened.signal("s9"),
            lambda: opened.training_data("af"),
            lambda: opened.model("x"),
        ):
            with pytest.raises(ecgreview.EcgReviewError):
                bad()


def test_the_locked_test_set_is_kept_from_training_and_marked_in_exports(study, tmp_path):
    agree_with_source(study)
    change_lock(study, ["patient-1"])
    with ecgreview.open_study(study.path) as opened:
        assert [x.sample for x in opened.training_data()[0]] == ["s0", "s2", "s3"]
        assert [x.sample for x in opened.training_data(locked=True)[0]] == ["s1"]
    cli_json("export", study.path, tmp_path / "out", "--format", "csv")
    assert [row["locked"] for row in read_rows(tmp_path / "out/samples.csv")] == ["no", "yes", "no", "no"]


def test_scikit_learn_reproduces_the_studys_own_cross_validation(reference):
    scores = training.train(reference, truth="source").scores
    with ecgreview.open_study(reference.path) as opened:
        X, y, groups = opened.training_data(truth="source")
        folds, method = np.array([scores[x.sample].fold for x in X]), ecgreview.SpectralClassifier()
        found = cross_val_predict(method, X, y, groups=folds, cv=GroupKFold(10), method="predict_proba")
        assert (len(X), y.sum(), len(set(zip(groups, folds, strict=True)))) == (205, 96, len(set(groups)))
        assert found[:, 1] == pytest.approx([scores[x.sample].probability for x in X], abs=1e-6)
        assert opened.model("spectral-v1").coef_ == pytest.approx(method.fit(X, y).coef_)
