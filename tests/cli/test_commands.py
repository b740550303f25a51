import os

import h5py
import numpy as np
import pandas as pd
import pytest

from ecgreview.actions.study import Study
from tests.support import agree_with_source, cli, cli_json, python, write_rows


def test_import_reports_a_bad_file_takes_the_rest_and_adds_nothing_twice(tmp_path, data, formats):
    study = tmp_path / "study"
    assert cli_json("new", study, "--readers", "A,B")["readers"] == ["A", "B"]
    files = [formats / "wfdb/corrupt", data / "chapman/JS00005.hea", data / "vfdb/419.hea"]
    first = cli_json("import", study, *files, code=2)
    assert (first["recordings"], first["failed"]) == (2, 1)
    assert "JS01052" in first["failures"][0]["reason"]
    with Study.open(study) as opened:
        assert {"NSR", "VT"} <= {sample.diagnosis for sample in opened.state.samples}
    again = cli_json("import", study, *files[1:])
    assert (again["recordings"], again["samples"]) == (0, 0)
    assert cli_json("status", study)["states"]["pending"] == first["samples"] > 2


def test_a_manifest_row_outside_its_recording_is_reported_by_row(tmp_path, data):
    cli("new", tmp_path / "s")
    rows = [{"file": data / "vfdb/419.hea", "start_s": start, "end_s": start + 5} for start in (0, 9000, 10)]
    result = cli_json("import", tmp_path / "s", "--manifest", write_rows(tmp_path / "m.csv", rows), code=2)
    assert result["samples"] == 2
    assert "m.csv, row 3" in result["failures"][0]["reason"]


def test_train_save_and_score(reference, tmp_path):
    trained = cli_json("train", reference.path, "--truth", "source", "--save", tmp_path / "m.json")
    assert set(trained["coefficients"]) == {"intercept", "pf0", "phf"}
    assert trained["per_sample"]["tp"] + trained["per_sample"]["fn"] == 96
    by_name = cli_json("score", reference.path, "--model", trained["model"], "--truth", "source")
    by_file = cli_json("score", reference.path, "--model", tmp_path / "m.json", "--truth", "source")
    assert by_name == by_file
    assert "was trained on 205" in by_file["notes"][0]
    assert "vfdb" not in (tmp_path / "m.json").read_text()


def test_info_and_analyze(data, formats):
    lead = cli_json("info", formats / "wfdb/v102s.hea")["analysis_lead"]
    assert (lead["name"], lead["fs"], lead["length"], lead["missing"]) == ("II", 250, 75000, 3)
    assert lead["max_mv"] == pytest.approx(0.897413, abs=1e-6)
    found = cli_json("analyze", data / "vfdb/419.hea", "--lead", "1", "--start", 1, "--end", 11)
    assert found["verdict"] == "SVT"
    assert [window["start_s"] for window in found["windows"]] == [1, 4.2, 7.4]
    assert found["windows"][0]["pf0"] == pytest.approx(34.1362, abs=0.01)


def test_exports_read_back_without_our_code(study, tmp_path):
    agree_with_source(study)
    assert cli_json("export", study.path, tmp_path / "out.h5", "--format", "hdf5")["samples"] == 4
    cli_json("export", study.path, tmp_path / "tables", "--format", "csv")
    assert pd.read_csv(tmp_path / "tables/samples.csv")["rhythm"].tolist() == ["SVT", "VT", "SVT", "VT"]
    with h5py.File(tmp_path / "out.h5") as file:
        row = file["samples"][1]
        assert (row["sample"], row["rhythm"], len(file["labels"])) == (b"s1", b"VT", 12)
        np.testing.assert_array_equal(file[row["signal"]], study.lead(study.state.sample("s1")).read())
    for hidden in (b"secret-", b"patient-", study.state.identity.secret.encode()):
        assert hidden not in (tmp_path / "out.h5").read_bytes()
    assert "already exists" in cli("export", study.path, tmp_path / "out.h5").stderr
    assert "study itself" in cli("export", study.path, study.path / "study.h5", "--overwrite").stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["status", "nowhere"], "nowhere is not a study"),
        (["new", "study"], "already a study"),
        (["new", "other", "--readers", "A,a"], "Two readers"),
        (["info", "absent.hea"], "absent.hea"),
        (["train", "study"], "nothing to train on"),
        (["train", "study", "--method", "magic"], "no method “magic”"),
        (["score", "study", "--model", "study/study.h5"], "not an ecgreview model"),
        (["export", "study", "out.h5"], "No sample has a consensus"),
        (["open", "study", "--reader", "Z"], "no reader “Z”"),
    ],
)
def test_bad_input_exits_2_with_its_cause(study, monkeypatch, arguments, cause):
    monkeypatch.chdir(study.path.parent)
    result = cli(*arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr


def test_the_demo_with_no_display_runs_the_loop_without_qt(tmp_path):
    if os.name != "posix" or os.uname().sysname == "Darwin":
        pytest.skip("this system always has a display")
    bare = {k: v for k, v in os.environ.items() if k not in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")}
    code = "import atexit, sys; atexit.register(lambda: print('PySide6' in sys.modules))"
    code += "; from ecgreview.__main__ import main; main()"
    result = python(code, "demo", tmp_path / "demo", env=bare)
    assert result.returncode == 0, result.stderr
    for expected in ("synthetic", "Sensitivity (VT)", "spectral-2008", "ecgreview open"):
        assert expected in result.stdout
    assert result.stdout.endswith("False\n")
    assert all(cli_json("status", tmp_path / "demo")["states"].values())
