"""run.py, with a real environment and real pip, on a tiny project that installs without a network."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent

PYPROJECT = '[build-system]\nrequires = []\nbuild-backend = "backend"\nbackend-path = ["."]\n'
BACKEND = """
import os, zipfile

def build_editable(folder, *args, **kwargs):
    assert not os.path.exists("offline")
    files = {
        "METADATA": "Metadata-Version: 2.1\\nName: tiny\\nVersion: 1\\nProvides-Extra: test\\n",
        "WHEEL": "Wheel-Version: 1.0\\nRoot-Is-Purelib: true\\nTag: py3-none-any\\n",
        "RECORD": "",
    }
    with zipfile.ZipFile(folder + "/tiny-1-py3-none-any.whl", "w") as wheel:
        for name, text in files.items():
            wheel.writestr("tiny-1.dist-info/" + name, text)
    return "tiny-1-py3-none-any.whl"
"""
ECHO = "import json, os, sys; print(json.dumps([sys.argv, sys.prefix, os.getcwd()])); sys.exit(7)"


@pytest.fixture
def checkout(tmp_path):
    folder = tmp_path / "my checkout é"
    shutil.copytree(ROOT / "packaging", folder / "packaging")
    shutil.copy(ROOT / "run.py", folder)
    files = {"pyproject.toml": PYPROJECT, "backend.py": BACKEND, "ecgreview.py": ECHO, "pytest.py": ECHO}
    for name, text in files.items():
        (folder / name).write_text(text)
    return folder


def run(checkout, *arguments):
    return subprocess.run(
        [sys.executable, checkout / "run.py", *arguments],
        cwd=checkout.parent,
        env=os.environ | {"PIP_NO_INDEX": "1"},
        capture_output=True,
        text=True,
    )


def test_an_environment_through_its_life(checkout):
    (checkout / ".venv" / "bin").mkdir(parents=True)  # as an interrupted first run leaves it
    (checkout / "offline").touch()
    failed = run(checkout, "demo")
    assert (failed.returncode, failed.stdout) == (1, "")
    assert "needs the network" in failed.stderr

    (checkout / "offline").unlink()
    first = run(checkout, "info", "a b.hea", "--json")
    arguments, prefix, folder = json.loads(first.stdout)
    assert first.returncode == 7
    assert arguments[1:] == ["info", "a b.hea", "--json"]
    assert (Path(prefix), Path(folder)) == (checkout / ".venv", checkout.parent)
    assert run(checkout, "demo").stderr == ""

    tests = run(checkout, "test", "-k", "beats")
    arguments, _, folder = json.loads(tests.stdout)
    assert "Installing" in tests.stderr
    assert (Path(arguments[0]).name, arguments[-2:], Path(folder)) == ("pytest.py", ["-k", "beats"], checkout)

    checkout = checkout.rename(checkout.with_name("moved"))
    moved = run(checkout, "demo")
    assert moved.stderr == ""
    assert Path(json.loads(moved.stdout)[0][0]).parent == checkout

    (checkout / "pyproject.toml").write_text(PYPROJECT + "# changed\n")
    (checkout / "offline").touch()
    stale = run(checkout, "demo")
    assert stale.returncode == 7
    assert "could not be updated" in stale.stderr


def test_a_folder_that_is_no_environment_is_left_alone(checkout):
    (checkout / ".venv").mkdir()
    (checkout / ".venv" / "notes.txt").write_text("mine")
    done = run(checkout, "demo")
    assert done.returncode == 1
    assert "not a Python environment" in done.stderr
    assert (checkout / ".venv" / "notes.txt").read_text() == "mine"


def test_an_old_python_is_told_so(checkout):
    code = "import runpy, sys; sys.version_info = (3, 10, 4); runpy.run_path('run.py', run_name='__main__')"
    done = subprocess.run([sys.executable, "-c", code], cwd=checkout, capture_output=True, text=True)
    assert done.returncode == 1
    assert done.stderr.startswith("ecgreview needs Python 3.11 or newer")
