import random
import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest

from ecgreview import EcgReviewError
from ecgreview.actions.reading.panel import decide
from ecgreview.actions.recordings.importing import import_files
from ecgreview.actions.study import Study, status
from ecgreview.importers import read_recording
from ecgreview.study.events import Change
from ecgreview.study.records import Decision, Label
from ecgreview.study.state import StudyState
from ecgreview.study.tables import study_tables
from tests.support import give_labels, state_of

LABEL_AND_WAIT = """
import pathlib, sys
from ecgreview.actions.reading.labelling import Labelling
from ecgreview.actions.study import Study
from ecgreview.study.records import Label
study = Study.open(pathlib.Path(sys.argv[1]))
study.enter(study.state.readers[0].id)
Labelling(study).label(Label("SVT", False))
print("saved", flush=True)
sys.stdin.read()
"""


def test_a_saved_label_survives_a_kill(study):
    command = [sys.executable, "-c", LABEL_AND_WAIT, study.path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout.readline() == "saved\n"
        process.kill()
    with Study.open(study.path) as again:
        assert status(again)["labels"] == 1


def test_events_in_any_order_give_one_state(study):
    give_labels(study, "s0", "SVT", "VT", "VT")
    give_labels(study, "s0", "AF")
    decide(study, study.state.sample("s0"), Decision("discussion", "AF"))
    decide(study, study.state.sample("s0"), Decision("discussion", "SVT"))
    events = list(study.state.log.events.values()) * 2
    for seed in range(20):
        random.Random(seed).shuffle(events)
        assert study_tables(StudyState(events)) == study_tables(study.state)


@pytest.mark.parametrize("lost", ["study.h5", "journal"])
def test_the_database_and_the_journals_each_hold_everything(study, lost):
    give_labels(study, "s0", "SVT", "SVT", "SVT")
    study.close()
    (shutil.rmtree if lost == "journal" else Path.unlink)(study.path / lost)
    with Study.open(study.path) as again:
        assert study_tables(again.state) == study_tables(study.state)


def test_a_change_torn_at_any_byte_counts_whole_or_not_at_all(study):
    (journal,) = (study.path / "journal").iterdir()
    study.folder.checkpoint()
    start, sample = journal.stat().st_size, study.state.sample("s0")
    study.commit(
        Change("label", ("s0", sample.revision, r.id), Label("SVT", False)) for r in study.state.readers
    )
    whole = journal.read_bytes()
    for end in [*range(start, len(whole) - 1, 37), len(whole) - 1]:
        journal.write_bytes(whole[:end])
        torn = Study.open(study.path)
        assert status(torn)["labels"] == (3 if end == len(whole) - 1 else 0)
        journal.write_bytes(whole)
        torn.folder.refresh()
        assert (state_of(torn, "s0"), torn.folder.warnings) == ("agreed", [])


def test_a_newer_format_is_refused_by_name_and_left_untouched(study):
    study.close()
    with h5py.File(study.path / "study.h5", "r+") as file:
        file.attrs["format_version"] = 99
    before = {path: path.read_bytes() for path in study.path.rglob("*.*")}
    with pytest.raises(EcgReviewError, match="format version 99"):
        Study.open(study.path)
    assert {path: path.read_bytes() for path in study.path.rglob("*.*")} == before


@pytest.mark.parametrize("name", ["v102s.hea", "041s/041s.hea", "binformats.hea"])
def test_a_stored_signal_keeps_its_rate_resolution_and_gaps(tmp_path, formats, name):
    source = read_recording(formats / "wfdb" / name)
    with Study.create(tmp_path / "s") as study:
        assert import_files(study, [formats / "wfdb" / name]).recordings == 1
        (recording,) = study.state.recordings
        for stored, original in zip(study.recording(recording).leads, source.leads, strict=True):
            assert (stored.name, stored.fs, stored.kind) == (original.name, original.fs, original.kind)
            np.testing.assert_allclose(stored.read(), original.read(), rtol=1e-12, atol=1e-12)
        assert study.folder.signals.fault(recording) == ""
