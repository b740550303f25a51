import shutil

import pytest

from ecgreview.actions.study import Study
from tests.benchmarks.beat_accuracy import annotated
from tests.support import cli, cli_json


def test_scan_skips_a_bad_file_and_writes_a_table_that_imports(tmp_path, data, formats):
    inside = tmp_path / "=ward 3"
    inside.mkdir()
    for file in (data / "cudb").glob("cu01.*"):
        shutil.copy(file, inside)
    table = tmp_path / "found.csv"
    result = cli_json(
        "scan", formats / "wfdb/corrupt", inside, data / "mitdb/205.hea", "--out", table, code=2
    )
    assert "JS01052" in result["failures"][0]["reason"]
    fast = [found for file in result["files"] for found in file["findings"] if found["kind"] == "fast"]
    cli("new", tmp_path / "study")
    imported = cli_json("import", tmp_path / "study", "--manifest", table)
    assert (imported["recordings"], imported["samples"], imported["warnings"]) == (2, len(fast), [])
    with Study.open(tmp_path / "study") as study:
        assert not any(sample.diagnosis for sample in study.state.samples)


def test_scan_replaces_a_table_only_when_asked(tmp_path, data):
    table = tmp_path / "found.csv"
    table.write_text("mine")
    command = ("scan", data / "cudb/cu01.hea", "--out", table)
    assert "already exists" in cli_json(*command, code=2)["error"]
    assert cli_json(*command, "--overwrite", "--lead", "V9", code=2)["failed"] == 1
    assert table.read_text() == "mine"
    assert "Found 1 candidate in 1 recording." in cli(*command, "--overwrite").stdout
    assert "cu01.hea" in table.read_text(encoding="utf-8")


@pytest.mark.parametrize("options", [("--min-bpm", "nan"), ("--min-bpm", "0"), ("--out", "found.xlsx")])
def test_scan_refuses_a_senseless_option(data, options):
    assert options[1] in cli_json("scan", data / "cudb/cu01.hea", *options, code=2)["error"]


def test_beats_are_timed_from_the_recordings_start(data):
    lead, truth, _ = annotated(data / "mitdb/100.hea")
    expected = [time_s for time_s in truth / lead.fs if 600 <= time_s < 620]
    result = cli_json("beats", data / "mitdb/100.hea", "--start", 600, "--end", 620)
    assert result["lead"] == "MLII"
    assert result["beats_s"] == pytest.approx(expected, abs=0.02)
    assert result["rate_bpm"] == pytest.approx(
        60 * (len(expected) - 1) / (expected[-1] - expected[0]), abs=0.1
    )
    assert "outside" in cli_json("beats", data / "mitdb/100.hea", "--start", 9000, code=2)["error"]
