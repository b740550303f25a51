import zipfile
from dataclasses import replace

import h5py
import numpy as np
import pytest
import wfdb
from sklearn.model_selection import LeaveOneOut, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from ecgreview.actions.classifier import locking, training
from ecgreview.actions.reading.packets import make_packet
from ecgreview.actions.reading.panel import correct_beats
from ecgreview.actions.recordings import curating
from ecgreview.actions.recordings.importing import Importer, import_files
from ecgreview.actions.recordings.shocks import caution, import_shocks, remove_shocks, save_shock
from ecgreview.actions.study import Study
from ecgreview.actions.upkeep import purging
from ecgreview.actions.upkeep.audit import audit
from ecgreview.errors import EcgReviewError
from ecgreview.evaluation import cardioversion
from ecgreview.methods.cardioversion import energy_group as estimator_group
from ecgreview.signal.recording import Lead, Recording
from ecgreview.study.blind import ReadingList
from ecgreview.study.minutes import UNPROVEN, energy_group
from ecgreview.study.records import Shock
from tests.support import add_samples, cli, cli_json, read_rows, write_rows


def table(data, tmp_path, *rows):
    usual = {"time_s": 60, "energy_j": "", "outcome": "success", "patient": ""}
    rows = [usual | row | {"file": data / "aftdb" / row["file"]} for row in rows]
    return write_rows(tmp_path / "shocks.csv", rows)


def add_recording(study, values, patient="patient-0"):
    importer = Importer(study)
    info = importer.store(Recording((Lead.from_values("II", 100, values),)), "long.hea", patient=patient)
    importer.add(info, [])
    return info.id


def mark(study, recording, time_s, energy_j=100):
    return save_shock(study, Shock("", recording, time_s, energy_j, True)).changes[0].key[0]


def test_an_import_is_whole_or_nothing_and_adds_nothing_twice(study, data, tmp_path):
    good = {"file": "n01.hea", "energy_j": "150 J", "outcome": "Failed", "patient": "A"}
    before = len(study.state.log.events), sorted(study.folder.signals.folder.iterdir())
    for bad, cause in (
        ({"file": "t01.hea", "time_s": 61}, "row 3: A shock at 61 s is not within"),
        ({"file": "absent.hea"}, "row 3: .*absent.hea"),
        ({"file": "t01.hea", "outcome": "maybe"}, "row 3, column “outcome”"),
        ({"file": "t01.hea", "energy_j": -5}, "row 3: The energy"),
        ({"file": "n01.hea"}, "Row 2 has the same shock"),
        ({"file": "n01.hea", "time_s": 30, "patient": "B"}, "already that of patient “A”"),
    ):
        with pytest.raises(EcgReviewError, match=cause):
            import_shocks(study, table(data, tmp_path, good, bad))
        assert (len(study.state.log.events), sorted(study.folder.signals.folder.iterdir())) == before

    import_files(study, [data / "aftdb" / "n01.hea"])  # under a pseudonym, until the table names its patient
    path = table(data, tmp_path, good, {"file": "t01.hea", "time_s": 40})
    result = import_shocks(study, path)
    assert (result.shocks, result.recordings) == (2, 1)
    assert any(text.startswith("Row 3: There is only 40 s") for text in result.warnings)
    first = next(m for m in study.state.minutes.values() if m.patient == "A")
    assert (first.before.energy_j, first.before.success) == (150, False)
    assert [s.patient for s in study.state.samples if s.recording == first.recording] == ["A"]
    events = len(study.state.log.events)
    assert (import_shocks(study, path).already_there, len(study.state.log.events)) == (2, events)


def test_a_short_spoilt_or_interrupted_minute_is_said_plainly(study):
    values = np.sin(np.arange(40_000) / 7)
    values[30_000:31_000] = np.nan
    recording = add_recording(study, values)
    names = [mark(study, recording, time_s) for time_s in (54.9, 120, 150, 209, 340)]
    said = [caution(study, study.state.minutes[name]) for name in names]
    assert "only 54.9 s" in said[0]
    assert said[1] == ""
    assert "An earlier shock, 30.0 s before" in said[2]
    assert "Only 50 s before this shock is usable" in said[4]
    assert ["not analysable" in text for text in said] == [True, False, True, False, True]
    assert study.state.minutes[names[3]].start_s > 150
    with pytest.raises(EcgReviewError, match="already a shock at 120 s"):
        mark(study, recording, 120.4)
    step = remove_shocks(study, [names[1]])
    assert caution(study, study.state.minutes[names[2]]) == ""
    curating.undo(study, step)
    assert caution(study, study.state.minutes[names[2]]) == said[2]


def test_the_study_and_the_estimator_divide_energies_alike():
    energies = (None, 1, 100, 100.1, 150, 360)
    pairs = {(energy_group(energy), estimator_group(energy)) for energy in energies}
    assert len(pairs) == len({a for a, _ in pairs}) == len({b for _, b in pairs}) == 3


def test_a_shock_is_audited_kept_from_readers_and_purged_with_its_patient(study, tmp_path):
    recording = study.state.sample("s0").recording
    name, removed = mark(study, recording, 11), mark(study, recording, 5)
    save_shock(study, replace(study.state.shocks[name], energy_j=None, success=False))
    correct_beats(study, study.state.minutes[name], [1, 2])
    remove_shocks(study, [removed])
    told = [line.text for line in audit(study, name).lines]
    assert told[0] == "Marked a shock at 11 s of “secret-0.hea”: 100 J, success"
    assert told[1].endswith("energy (J) 100 → none; success yes → no")

    reader = study.state.readers[0]
    assert len(ReadingList(study.state, reader.id).tokens) == 4
    assert make_packet(study, reader.name, tmp_path / "packet") == 4
    with zipfile.ZipFile(tmp_path / "packet") as packet:
        assert not any(b"energy_j" in packet.read(entry) for entry in packet.namelist())
    study.enter(reader.id)
    with pytest.raises(EcgReviewError, match="coordinator"):
        mark(study, recording, 3)
    study.enter("coordinator")

    study.folder.checkpoint()
    with h5py.File(study.path / "study.h5") as file:
        assert "shocks" in file
    purging.purge(study, purging.plan_patient_purge(study, "patient-0"))
    assert not study.state.minutes
    assert not [event for event in study.state.log.events.values() if {name, removed} & set(event.key)]
    assert not any(name.encode() in path.read_bytes() for path in (study.path / "journal").iterdir())


@pytest.fixture(scope="module")
def aftdb(data, tmp_path_factory):
    """Shared, since each minute is analysed once. Its tests add models and leave the shocks as they were."""
    path = tmp_path_factory.mktemp("aftdb") / "study"
    Study.create(path).close()
    assert cli_json("shocks", "import", path, data / "aftdb" / "outcomes.csv")["shocks"] == 20
    return path


def test_leave_one_out_agrees_with_scikit_learn_and_the_exports_read_back(aftdb, data, tmp_path):
    saved = tmp_path / "model.json"
    result = cli_json(
        "train", aftdb, "--method", "cardioversion", "--protocol", "leave-one-out", "--save", saved
    )
    assert cli_json("export", aftdb, tmp_path / "csv", "--format", "csv")["shocks"] == 20
    rows = read_rows(tmp_path / "csv" / "shocks.csv")
    X = [[float(row[name]) for name in ("mean_rr_s", "sd_rr_s", "daff_l_hz")] for row in rows]
    y = np.array([row["outcome"] == "success" for row in rows])
    called = cross_val_predict(make_pipeline(StandardScaler(), SVC(gamma=1)), X, y, cv=LeaveOneOut())
    counts = result["per_sample"]
    assert (counts["tp"], counts["tn"]) == ((called & y).sum(), (~called & ~y).sum())
    assert (counts["accuracy"], counts["ppv"]) == pytest.approx(((called == y).mean(), y[called].mean()))
    assert result["by_energy"] == {"unknown energy": counts}
    assert {"model", "coefficients", "per_window"} <= result.keys()
    again = cli("score", aftdb, "--model", saved).stdout
    assert UNPROVEN in again
    assert "trained on 20 of these 20 shocks" in again

    cli_json("report", aftdb, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(text in page for text in (UNPROVEN, "Mispredicted shocks", "--protocol leave-one-out"))
    assert not any(text in page for text in ("aftdb-n01", "Readers and agreement"))

    cli_json("export", aftdb, tmp_path / "wfdb", "--format", "wfdb")
    cli_json("export", aftdb, tmp_path / "all.h5")
    sources = [wfdb.rdsamp(str(path.with_suffix("")))[0][:, 0] for path in (data / "aftdb").glob("*.hea")]
    written = wfdb.rdsamp(str(tmp_path / "wfdb" / "shocks" / rows[0]["shock"]))[0][:, 0]
    assert any(np.allclose(written, source) for source in sources)
    with h5py.File(tmp_path / "all.h5") as file:
        assert np.allclose(file["shock_signals/000000"], written)
    with Study.create(tmp_path / "copy") as copy:
        assert import_shocks(copy, tmp_path / "wfdb" / "shocks.csv").shocks == 20


def test_draws_are_tested_apart_from_their_training_shocks(aftdb, monkeypatch):
    monkeypatch.setattr(cardioversion, "DRAWS", 12)
    result = cli_json("train", aftdb, "--method", "cardioversion", "--protocol", "draws", "--daff", "short")
    assert (result["cross_validated"], result["settings"]["daff"]) == (True, "short")
    unseen, whole = (result["draws"]["unknown energy"][side] for side in ("unseen", "whole"))
    assert [(tp + fn, tn + fp) for tp, fn, tn, fp in unseen["counts"]] == [(5, 7)] * 12
    assert {sum(cells) for cells in whole["counts"]} == {20}
    right = [(tp + tn) / 12 for tp, _, tn, _ in unseen["counts"]]
    assert [unseen["accuracy"][at] for at in ("min", "max")] == [min(right), max(right)]
    assert min(right) < max(right)
    assert cli("train", aftdb, "--method", "cardioversion", "--daff", "medium").exit_code == 2
    assert cli("train", aftdb, "--protocol", "draws").exit_code == 2


def test_the_lock_corrected_beats_and_edits_reach_the_model(aftdb):
    with Study.open(aftdb) as study:
        locking.change_lock(study, ["aftdb-n01", "aftdb-t01"])
        held = {name for name, m in study.state.minutes.items() if m.patient in ("aftdb-n01", "aftdb-t01")}
        model = training.train(study, "cardioversion").model
        assert model.scores.keys() == study.state.shocks.keys() - held
        tested = training.score(study, model, locked=True)
        assert (tested.scores.keys(), tested.notes) == (held, (UNPROVEN,))

        minute = study.state.minutes[min(held)]
        correct_beats(study, minute, [1, 2, 3])
        assert "found 3" in training.score(study, model, locked=True).remarks[minute.id]
        correct_beats(study, minute, None)
        assert not training.model_drift(study, model)
        step = save_shock(study, replace(study.state.shocks[min(model.scores)], energy_j=200))
        assert training.model_drift(study, model).changed == 1
        curating.undo(study, step)
        locking.change_lock(study, remove=["aftdb-n01", "aftdb-t01"])


def test_a_hand_set_weight_is_optimistic_and_an_intermediate_sample_trains_nothing(study):
    add_samples(study, ["SVT", "VT"] * 2, first=4)
    result = training.train(study, truth="source", svt_weight=7)
    assert training.OPTIMISTIC in result.notes
    scores = result.model.scores | {"s1": replace(result.scores["s1"], truth=None)}
    assert result.model.trained_on - replace(result.model, scores=scores).trained_on == {scores["s1"].stretch}
