"""Resuming, and bad files. Most of these work in the test's own process; test_workers.py has real workers."""

import json
import os
import shutil

import pytest

from ecgreview.actions.archive import archives
from ecgreview.actions.archive.archives import RunOptions
from ecgreview.actions.classifier.models import find_model
from ecgreview.actions.recordings import scanning
from ecgreview.actions.recordings.scanning import scan_files
from ecgreview.errors import Cancelled
from ecgreview.importers import ReadOptions
from ecgreview.importers.sources import Sources
from ecgreview.storage.model_file import write_model
from ecgreview.storage.results_file import ResultsFile
from tests.support import cli, cli_json, read_rows

RECORDS = ("cu01", "cu02", "cu04")


@pytest.fixture(autouse=True)
def worked_on(monkeypatch):
    names = []

    def in_this_process(work, items, jobs):
        for number, item in enumerate(items):
            names.append(item.path.stem)
            yield number, work(item)

    monkeypatch.setattr(archives, "on_cores", in_this_process)
    return names


@pytest.fixture
def folder(tmp_path, data):
    (tmp_path / "archive").mkdir()
    for name in RECORDS:
        for file in (data / "cudb").glob(f"{name}.*"):
            shutil.copyfile(file, tmp_path / "archive" / file.name)
    return tmp_path / "archive"


def interrupt(folder, out, after):
    def progress(done, total, message):
        if done == after and "of" in message.split():
            assert len(RunOptions(out).lines.read_bytes().splitlines()) == 1 + after  # saved as they come
            raise Cancelled

    with pytest.raises(Cancelled):
        scan_files([folder], ReadOptions(), None, 120, RunOptions(out), progress)


def test_a_resumed_scan_does_only_the_rest_and_gives_the_same_table(folder, tmp_path, worked_on):
    whole = cli_json("scan", folder, "--out", tmp_path / "whole.csv")
    interrupt(folder, tmp_path / "found.csv", after=2)
    lines = tmp_path / "found.csv.jsonl"
    lines.write_bytes(lines.read_bytes()[:-30])
    worked_on.clear()
    assert cli_json("scan", folder, "--out", tmp_path / "found.csv") == whole | {"resumed": 1}
    assert len(worked_on) == 2
    assert (tmp_path / "found.csv").read_bytes() == (tmp_path / "whole.csv").read_bytes()
    assert lines.read_bytes() == (tmp_path / "whole.csv.jsonl").read_bytes()


def test_only_whole_and_unchanged_lines_are_read_back(tmp_path):
    entries = [{"file": "a\udcff", "result": {"p": 0.1}}, {"file": "b", "result": {"p": 1e-7}}]
    kept = ResultsFile(tmp_path / "r.jsonl", {"lead": "II"})
    kept.replace(entries)
    whole = kept.path.read_bytes()
    for length in range(len(whole) + 1):
        kept.path.write_bytes(whole[:length])
        assert kept.read(False) == entries[: max(whole[:length].count(b"\n") - 1, 0)]
    kept.path.write_bytes(whole.replace(b"0.1", b"0.9") + b"[1]\n\0\0\0\n")
    assert kept.read(False) == entries[1:]
    other = ResultsFile(kept.path, {"lead": "V1"})
    other.replace([])
    with kept.appending() as append:  # as a second run at the same time would
        append(entries[0])
    assert other.read(False) == []


def test_changed_and_deleted_recordings_leave_no_stale_result(folder, worked_on):
    out = folder / "cu01.jsonl"  # among the recordings, and even named like one
    cli("scan", folder, "--out", out)
    signal = folder / "cu02.dat"
    before = signal.stat()
    shutil.copyfile(folder / "cu01.dat", signal)  # the same size; and its header is as it was
    os.utime(signal, ns=(before.st_atime_ns, before.st_mtime_ns + (os.name == "nt") * 10**9))
    (folder / "cu04.hea").unlink()
    worked_on.clear()
    resumed = cli_json("scan", folder, "--out", out)
    assert worked_on == ["cu02"]
    assert resumed == cli_json("scan", folder) | {"resumed": 1}
    assert "cu04" not in out.read_text()


def test_a_recording_consists_of_what_its_header_names(tmp_path):
    (tmp_path / "whole.hea").write_text("whole/2 1 250 20\npart 10\n~ 10\n")
    (tmp_path / "part.hea").write_text("part 1 250 10\nvalues.dat 16 200 16 0 0 0 0 II\n")
    for name in ("values.dat", "whole.atr", "unrelated.dat"):
        (tmp_path / name).write_bytes(bytes(20))
    names = [file.name for file in Sources().of(tmp_path / "whole.hea")]
    assert names == ["part.hea", "values.dat", "whole.atr", "whole.hea"]


@pytest.mark.parametrize("other", [("scan", "--min-bpm", 200), ("scan", "--fs", 500), ("batch", "--end", 10)])
def test_results_from_other_settings_are_neither_used_nor_lost(folder, tmp_path, other):
    out = tmp_path / "found.jsonl"
    interrupt(folder, out, after=1)
    before = out.read_bytes()
    assert "other settings" in cli_json(*other, folder, "--out", out, code=2)["error"]
    assert out.read_bytes() == before
    assert cli_json(*other, folder, "--out", out, "--overwrite") == cli_json(*other, folder)


def test_nothing_else_is_overwritten_unasked(folder, tmp_path):
    out = tmp_path / "found.jsonl"
    assert cli_json("scan", folder, "--out", out, "--lead", "V9", code=2)["failed"] == 3
    interrupt(folder, out, after=1)  # failures alone are not worth keeping
    assert "leaves out" in cli_json("scan", folder / "cu04.hea", "--out", out, code=2)["error"]
    out.write_text('{"mine": 1}\n')
    assert "already exists" in cli_json("scan", folder, "--out", out, code=2)["error"]
    assert "is to be read" in cli_json("scan", out, "--out", out, "--overwrite", code=2)["error"]
    assert out.read_text() == '{"mine": 1}\n'


def test_a_bug_or_a_change_under_way_fails_one_file_which_is_tried_again(folder, tmp_path, monkeypatch):
    def troubled(path, options, read=scanning.read_recording):
        if path.stem == "cu01":
            raise ZeroDivisionError
        if path.stem == "cu02":
            path.write_text(path.read_text() + "# more\n")
        return read(path, options)

    command = ("scan", folder, "--out", tmp_path / "found.jsonl")
    with monkeypatch.context() as patch:
        patch.setattr(scanning, "read_recording", troubled)
        first, second = (failure["reason"] for failure in cli_json(*command, code=2)["failures"])
    assert "cu01.hea: Something unexpected" in first
    assert "cu02.hea: It changed" in second
    assert cli_json(*command) == cli_json("scan", folder) | {"resumed": 1}


@pytest.mark.parametrize("model", ["spectral-2008", "shock-public"])
def test_batch_says_what_analyze_says(folder, tmp_path, monkeypatch, model):
    monkeypatch.chdir(tmp_path)
    (folder / "bad.hea").write_text("bad 1 x\n")
    options = ("--model", model, "--start", 300, "--end", 310, "--age", 0.5)
    result = cli_json("batch", "archive", *options, "--out", "verdicts.csv", code=2)
    *rows, failed = read_rows(tmp_path / "verdicts.csv")
    assert (failed["file"], failed["verdict"]) == ("./archive/bad.hea", "failed")
    assert failed["reason"].startswith("archive")
    assert sum(result["verdicts"].values()) == 3
    for file, row in zip(result["files"], rows, strict=True):
        alone = cli_json("analyze", file["file"], *options)
        for key in ("verdict", "probability", "reason", "lead", "age_years", "warnings"):
            assert file[key] == alone[key]
        assert file["window_probabilities"] == [w.get("p_shock", w["p_vt"]) for w in alone["windows"]]
        assert (row["verdict"], row["scope"]) == (alone["verdict"], alone["scope"])


def test_a_model_file_that_has_changed_is_another_model(folder, tmp_path):
    path = tmp_path / "model.json"
    write_model(path, find_model("spectral-2008"))
    command = ("batch", folder, "--end", 10, "--model", path, "--out", tmp_path / "verdicts.jsonl")
    assert [cli_json(*command)["resumed"] for _ in range(2)] == [0, 3]
    content = json.loads(path.read_text())
    content["model"]["parameters"].setdefault("settings", {})["threshold"] = 0.9
    path.write_text(json.dumps(content))
    assert "another model" in cli_json(*command, code=2)["error"]


@pytest.mark.parametrize(
    "options",
    [("--jobs", 0), ("--age", "nan"), ("--end", "inf"), ("--start", 9, "--end", 2), ("--model", "x")],
)
def test_batch_refuses_a_senseless_option_before_any_work(folder, worked_on, options):
    assert cli_json("batch", folder, *options, code=2)["error"]
    assert not worked_on
