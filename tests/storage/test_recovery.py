import os
import random
import shutil
import zipfile

import numpy as np
import pytest

from ecgreview.actions.reading.packets import make_packet
from ecgreview.actions.reading.replies import open_packet
from ecgreview.actions.recordings.importing import import_files
from ecgreview.actions.study import Study
from ecgreview.actions.upkeep import recovery
from ecgreview.actions.upkeep.purging import plan_text_purge, purge
from ecgreview.errors import Cancelled, EcgReviewError
from ecgreview.signal.recording import Lead, Recording
from ecgreview.storage.signals import SignalFiles, survey
from ecgreview.study.events import Change
from ecgreview.study.records import Label
from tests.storage.harm import content, files, first_signal, flip, harmed
from tests.support import add_samples, cli, cli_json, give_labels, small_study, state_of

TRIALS = int(os.environ.get("ECGREVIEW_TRIALS", "1"))  # multiplies the number of random faults


@pytest.fixture
def path(tmp_path):
    """A closed study with labels."""
    with small_study(tmp_path / "study", ("SVT", "VT")) as study:
        give_labels(study, "s0", "SVT", "SVT", "SVT")
    return study.path


@pytest.fixture
def backup(path, tmp_path):
    assert cli_json("backup", path, tmp_path / "b.ecgbackup")["labels"] == 3
    return tmp_path / "b.ecgbackup"


def journal(path):
    return max((path / "journal").iterdir(), key=lambda file: file.stat().st_size)


def edit(path):
    text = journal(path).read_bytes()
    journal(path).write_bytes(text.replace(b'"rhythm":"SVT"', b'"rhythm":"VF"', 1))


def drop_line(path):
    lines = journal(path).read_bytes().splitlines(keepends=True)
    journal(path).write_bytes(b"".join(lines[:-2] + lines[-1:]))


def old_partial(path):
    (path / "signals/.abc.partial").write_bytes(b"half")
    os.utime(path / "signals/.abc.partial", (0, 0))


def only_the_copy_is_whole(path):
    signal = first_signal(path)
    shutil.copy(signal, signal.with_stem(signal.stem + " (conflicted copy)"))
    signal.write_bytes(b"")


FAULTS = {
    "torn": ("journal-torn", lambda p: journal(p).write_bytes(journal(p).read_bytes()[:-30])),
    "edited": ("journal-edited", edit),
    "line removed": ("journal-edited", drop_line),
    "journal deleted": ("journal-missing", lambda p: shutil.rmtree(p / "journal")),
    "database deleted": ("database", lambda p: (p / "study.h5").unlink()),
    "database unreadable": ("database", lambda p: flip(p / "study.h5", 0)),
    "table changed": ("database", lambda p: flip(p / "study.h5", files(p)["study.h5"].index(b"Reader A"), 1)),
    "database copy": ("leftover", lambda p: shutil.copy(p / "study.h5", p / "study (conflict).h5")),
    "partial": ("leftover", old_partial),
    "signal with a copy": ("signal", only_the_copy_is_whole),
    "signal's seal": ("signal", lambda p: flip(first_signal(p), -1, 1)),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_damage_is_named_and_repaired_and_no_original_is_destroyed(path, fault):
    whole, (kind, harm) = content(path), FAULTS[fault]
    assert cli_json("check", path)["ok"]
    harm(path)
    before = files(path)
    assert kind in [finding["kind"] for finding in cli_json("check", path, code=1)["damage"]]
    assert files(path) == before
    repaired = cli_json("check", path, "--repair")
    assert (repaired["damage"], repaired["lost_lines"]) == ([], 0)
    assert kind in [finding["kind"] for finding in repaired["repaired"]]
    originals = {data for name, data in before.items() if name != "study.h5" or kind == "database"}
    assert originals <= set(files(path).values())
    (path / "study.h5").unlink()  # the journals are whole by themselves
    assert content(path) == whole


def test_a_line_that_is_nowhere_else_is_reported_lost_and_a_backup_brings_it_back(path, backup):
    with Study.open(path) as study:
        give_labels(study, "s1", "VT", "VT", "VT")
    whole = content(path)
    (path / "study.h5").unlink()
    edit(path)
    assert "1 journal line may be lost" in cli("check", path, "--repair").stdout
    assert len(content(path)[0]) == len(whole[0]) - 1
    assert cli("check", path, "--from", backup).exit_code == 2
    assert cli_json("check", path, "--repair", "--from", backup)["ok"]
    assert content(path) == whole


def test_a_study_that_cannot_open_is_repaired_from_its_own_backup_only(path, backup, tmp_path):
    small_study(tmp_path / "other", ()).close()
    assert (
        "another study"
        in cli_json("check", tmp_path / "other", "--repair", "--from", backup, code=2)["error"]
    )
    whole = content(path)
    for file in (journal(path), path / "study.h5", first_signal(path)):
        file.unlink()
    assert "study" in [f["kind"] for f in cli_json("check", path, "--repair", code=1)["damage"]]
    assert cli_json("check", path, "--repair", "--from", backup)["ok"]
    assert content(path) == whole


def test_a_writer_goes_on_after_its_journal_is_repaired(study):
    give_labels(study, "s0", "SVT", "SVT")
    edit(study.path)
    assert not recovery.repair_open(study).damage
    give_labels(study, "s0", None, None, "SVT")
    study.close()
    assert not recovery.check(study.path).damage
    with Study.open(study.path) as again:
        assert state_of(again, "s0") == "agreed"


def test_importing_again_heals_a_signal_and_commands_say_so_meanwhile(tmp_path, formats):
    source, path = formats / "wfdb/test01_00s.hea", tmp_path / "s"
    with Study.create(path) as study:
        import_files(study, [source])
    whole, signal = content(path), first_signal(path)
    signal.write_bytes(half := signal.read_bytes()[:5000])
    (finding,) = cli_json("check", path, "--repair", code=1)["damage"]
    assert (finding["file"], finding["imported_from"]) == (f"signals/{signal.name}", source.name)
    assert "Import the same recording again" in finding["remedy"]
    assert cli_json("import", path, source)["restored"] == 1
    assert content(path) == whole
    assert list(files(path / "damaged").values()) == [half]


@pytest.mark.parametrize("harm", ["missing", "swapped"])
def test_commands_name_a_bad_signal_in_a_sentence(path, tmp_path, harm):
    first, second = sorted((path / "signals").iterdir())
    first.unlink()
    if harm == "swapped":
        shutil.copy(second, first)
    out = tmp_path / "out"
    for command in (
        ("export", path, out, "--format", "hdf5", "--all"),
        ("packet", "make", path, "Reader A", out),
        ("score", path, "--model", "spectral-2008", "--truth", "source"),
    ):
        assert first.name in cli_json(*command, code=2)["error"]
    assert not out.exists()


def test_a_packets_signal_heals_by_repair_and_opening_it_again(study, tmp_path):
    make_packet(study, "Reader A", tmp_path / "p")
    with open_packet(tmp_path / "p") as own:
        first_signal(own.path).write_bytes(b"")
        assert "open the packet again" in recovery.repair_open(own).damage[0].remedy
    open_packet(tmp_path / "p").close()
    assert not recovery.check(own.path).damage


def test_repair_finishes_a_purge_and_a_backup_does_not_undo_it(path, tmp_path):
    with Study.open(path) as study:
        key = ("s1", study.state.sample("s1").revision, study.state.readers[0].id)
        study.commit([Change("label", key, Label("VT", True, comment="Zebedee"))])
        study.folder.checkpoint()
        recovery.back_up(study, tmp_path / "early")
        old = (path / "study.h5").read_bytes()
        purge(study, plan_text_purge(study, "Zebedee"))
    (path / "study (conflict).h5").write_bytes(old)
    assert "purge" in [finding.kind for finding in recovery.check(path).damage]
    assert not recovery.repair(path, tmp_path / "early").damage
    assert not any(b"Zebedee" in data for data in files(path).values())


def test_a_randomly_damaged_signal_gives_its_values_or_a_sentence(tmp_path):
    values = np.random.default_rng(0).integers(-2, 3, 40_000).cumsum() // 64 / 200
    recording = Recording((Lead.from_values("II", 250, values, gain=200.0),))
    found, signals, chance = survey(recording), SignalFiles(tmp_path), random.Random(0)
    signals.write(recording, found)

    def seen():
        signals.close()
        (lead,) = signals.read(found.id).leads
        parts = lead.read(20_000), lead.read(0, 20_000), lead.pyramid.read(32, 0, lead.length)
        return lead.name, lead.fs, [part.tobytes() for part in parts]

    whole, data, refused = seen(), signals.path(found.id).read_bytes(), 0
    # The index of chunks has no checksum of HDF5's, so each of its bytes in use gets a turn.
    index = data.index(b"TREE")
    flips = [data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :] for at in range(index, index + 144)]
    for bad in flips + [harmed(data, chance) for _ in range(100 * TRIALS)]:
        signals.close()
        signals.path(found.id).write_bytes(bad)
        try:
            assert seen() == whole
        except EcgReviewError:
            refused += 1
            assert signals.fault(found.id)
    assert refused > 50


def test_values_that_are_nearly_counts_are_not_taken_for_damage(tmp_path):
    recording = Recording((Lead.from_values("II", 250, [1e-9, 0.005, 0.0100001], gain=200.0),))
    signals = SignalFiles(tmp_path)
    signals.write(recording, survey(recording))
    assert signals.fault(survey(recording).id) == ""


@pytest.mark.parametrize("target", ["journal", "study.h5"])
def test_random_damage_to_one_file_loses_no_event(path, tmp_path, target):
    whole, chance = content(path), random.Random(1)
    for number in range(8 * TRIALS):
        copy = shutil.copytree(path, tmp_path / str(number))
        file = journal(copy) if target == "journal" else copy / target
        data = file.read_bytes()
        keep = (
            data.index(b"\n") + 1 if target == "journal" else 0
        )  # a higher version is refused, not repaired
        file.write_bytes(bad := data[:keep] + harmed(data[keep:], chance))
        result = recovery.repair(copy)
        assert not result.damage
        assert result.repaired or bad.rstrip(b"\n") == data.rstrip(b"\n")
        assert content(copy) == whole


def test_a_backup_restores_to_a_new_folder_and_unzips_to_a_study(path, backup, tmp_path):
    assert cli_json("restore", backup, tmp_path / "new")["labels"] == 3
    assert cli_json("check", tmp_path / "new")["ok"]
    with zipfile.ZipFile(backup) as archive:
        archive.extractall(tmp_path / "unzipped")
    assert content(tmp_path / "new") == content(tmp_path / "unzipped") == content(path)
    assert "already in use" in cli_json("restore", backup, path, code=2)["error"]


def test_a_backup_never_replaces_a_file_unasked_nor_a_better_one(path, backup, tmp_path):
    before = backup.read_bytes()
    assert "already exists" in cli_json("backup", path, backup, code=2)["error"]
    assert "inside the study" in cli_json("backup", path, path / "b", code=2)["error"]
    first_signal(path).unlink()
    assert "was kept" in cli_json("backup", path, backup, "--overwrite", code=2)["error"]
    assert backup.read_bytes() == before
    assert len(cli_json("backup", path, tmp_path / "partial", code=1)["lacking"]) == 1
    assert cli_json("restore", tmp_path / "partial", tmp_path / "new", code=1)["labels"] == 3


def test_a_cancelled_backup_or_restore_leaves_nothing(path, backup, tmp_path):
    def cancel(done, total, message):
        if done:
            raise Cancelled

    before = set(tmp_path.iterdir())
    with Study.open(path) as study, pytest.raises(Cancelled):
        recovery.back_up(study, tmp_path / "second", progress=cancel)
    with pytest.raises(Cancelled):
        recovery.restore(backup, tmp_path / "new", cancel)
    assert set(tmp_path.iterdir()) == before


def test_a_backup_is_of_one_moment_while_another_writes(path, tmp_path):
    with Study.open(path) as study, Study.open(path) as other:
        give_labels(other, "s1", "VT")

        def meanwhile(done, total, message):
            add_samples(other, ["VT"], first=len(other.state.samples))
            other.folder.checkpoint()

        recovery.back_up(study, tmp_path / "b", progress=meanwhile)
    restored = recovery.restore(tmp_path / "b", tmp_path / "new")
    assert (restored.samples, restored.labels, restored.lacking) == (2, 4, [])
    assert not recovery.check(restored.path).damage


def test_a_randomly_damaged_backup_is_refused_or_says_what_it_lacks(path, backup, tmp_path):
    whole, data, chance, outcomes = content(path), backup.read_bytes(), random.Random(2), set()
    for number in range(24 * TRIALS):
        tail = len(data) - 300 if number % 3 == 0 else 0  # the archive's directory
        backup.write_bytes(data[:tail] + harmed(data[tail:], chance))
        new = tmp_path / str(number)
        try:
            lacking = recovery.restore(backup, new).lacking
        except EcgReviewError:
            assert not new.exists()
            outcomes.add("refused")
            continue
        assert len(recovery.check(new).damage) == len(lacking)
        outcomes.add(bool(lacking))
        with Study.open(new) as study:
            assert study.state.log.events == whole[0]
        assert lacking or content(new) == whole
    assert outcomes >= {"refused", True}
