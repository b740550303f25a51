import json
import sys

import pytest

from ecgreview.cli import main
from tests.support import cli_json


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(["train", "study", "--seed", "-1"], "--seed"), (["status"], "STUDY"), (["status", "none"], "none")],
)
def test_a_refusal_is_one_json_object(arguments, cause, monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["ecgreview", *arguments, "--json"])
    monkeypatch.setattr(sys, "excepthook", sys.excepthook)  # typer replaces it
    with pytest.raises(SystemExit) as stop:
        main()
    assert stop.value.code == 2
    assert cause in json.loads(capsys.readouterr().out)["error"]


@pytest.mark.parametrize("command", [["train"], ["score", "--model", "bands"]])
def test_a_study_that_came_labelled_points_to_its_source_diagnoses(reference, command):
    assert "--truth source" in cli_json(*command, reference.path, code=2)["error"]
