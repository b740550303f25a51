"""Single mishaps that the random trials would seldom meet."""

import shutil

import pytest

from ecgreview.actions.home import home
from ecgreview.actions.study import WAITING, Study
from ecgreview.actions.upkeep.purging import plan_patient_purge, purge
from ecgreview.errors import NotSavedError
from ecgreview.storage.folder import StudyFolder
from ecgreview.study.events import Change
from ecgreview.study.records import Label
from tests.durability import disks
from tests.durability.processes import comments
from tests.support import python, small_study


@pytest.fixture
def path(tmp_path):
    small_study(tmp_path / "study", ["SVT", "VT"]).close()
    return tmp_path / "study"


def give(study, comment, keep=True):
    key = ("s0", study.state.sample("s0").revision, study.state.readers[0].id)
    study.commit([Change("label", key, Label("SVT", False, comment=comment))], keep=keep)


def journalled(path):
    return b"".join(file.read_bytes() for file in (path / "journal").iterdir())


def test_what_was_reported_as_refused_never_turns_up(path):
    study = Study.open(path)
    give(study, "first")
    with disks.failing_sync(), pytest.raises(NotSavedError):
        give(study, "refused", keep=False)
    give(study, "last")
    assert comments(study) == comments(Study.open(path)) == {"first", "last"}


def test_a_write_cut_short_by_the_kernel_and_then_a_kill_lose_nothing(path):
    pytest.importorskip("resource")
    code = """
import os, pathlib, resource, sys
from tests.durability.test_folder import Study, give
study = Study.open(pathlib.Path(sys.argv[1]))
give(study, "x" * 1500)
own = max((study.path / "journal").iterdir(), key=lambda file: file.stat().st_mtime_ns)
resource.setrlimit(resource.RLIMIT_FSIZE, (own.stat().st_size + 40, -1))
give(study, "kept")
print(study.folder.waiting, study.folder.at_risk, flush=True)
os._exit(0)
"""
    assert python(code, path).stdout.split() == ["1", "0"]
    assert StudyFolder.open(path).warnings == []
    assert b"kept" not in journalled(path)
    assert Study.open(path).folder.recovered == 1
    assert b"kept" in journalled(path)


def test_opening_a_backup_does_not_use_up_a_kept_label(path):
    backup, study = shutil.copytree(path, path.with_name("backup")), Study.open(path)
    with disks.vanished(path):
        give(study, "kept")
    Study.open(backup).close()
    assert comments(Study.open(path)) == {"kept"}
    assert not list((home() / WAITING).rglob("*.jsonl"))


@pytest.mark.parametrize(
    "spoil",
    [lambda data: data[:-50], lambda data: data.replace(b"mine", bytes(4)), lambda data: b""],
    ids=["cut", "hole", "emptied"],
)
def test_a_window_writes_again_what_a_sync_client_spoils_in_its_journal(path, spoil):
    earlier, study = set((path / "journal").iterdir()), Study.open(path)
    give(study, "mine")
    give(study, "last")
    study.folder.refresh()
    (own,) = set((path / "journal").iterdir()) - earlier
    own.write_bytes(spoil(own.read_bytes()))
    study.folder.refresh()
    assert comments(Study.open(path)) == {"mine", "last"}


def test_a_window_does_not_write_again_what_another_has_purged(path):
    study = Study.open(path)
    give(study, "withdrawn consent")
    with Study.open(path) as coordinator:
        purge(coordinator, plan_patient_purge(coordinator, "patient-0"))
    for _ in range(2):
        study.folder.refresh()
        assert b"withdrawn consent" not in journalled(path)


def test_a_purge_reaches_a_label_kept_under_another_name_of_the_folder(path):
    study = Study.open(path)
    with disks.vanished(path):
        give(study, "withdrawn consent")
    moved = path.rename(path.with_name("moved"))
    with Study.open(moved) as coordinator:
        assert comments(coordinator) == {"withdrawn consent"}
        purge(coordinator, plan_patient_purge(coordinator, "patient-0"))
    Study.open(moved).close()
    assert b"withdrawn consent" not in journalled(moved)
    assert not any(b"withdrawn consent" in file.read_bytes() for file in home().rglob("*.jsonl"))


def test_a_checkpoint_keeps_events_whose_journal_is_late(path):
    here, there = Study.open(path), Study.open(shutil.copytree(path, path.with_name("there")))
    give(there, "there")
    there.close()
    shutil.copy(there.path / "study.h5", path)
    give(here, "here")
    assert here.folder.checkpoint(in_background=True)
    assert comments(Study.open(path)) == {"here", "there"}


def test_a_checkpoint_while_the_folder_is_away_does_not_report_damage(path):
    study = Study.open(path)
    with disks.vanished(path):
        assert not study.folder.checkpoint()
    assert study.folder.checkpoint()
    assert not (path / "damaged").exists()
