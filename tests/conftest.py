import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings

from ecgreview.actions.recordings.importing import import_manifest
from ecgreview.actions.study import Study
from tests.support import small_study

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).resolve().parent.parent


@pytest.fixture(scope="session")
def shared():
    """The folder of public recordings, which is not part of the repository."""
    folder = Path(os.environ.get("ECGREVIEW_REFERENCE", ROOT.parent / "shared"))
    if not (folder / "data" / "samples.csv").is_file():
        reason = "the public reference recordings are absent; ECGREVIEW_REFERENCE names their folder"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)
    return folder


@pytest.fixture(scope="session")
def data(shared):
    return shared / "data"


@pytest.fixture(scope="session")
def formats(shared):
    return shared / "formats"


@pytest.fixture(autouse=True)
def private_home(tmp_path_factory, monkeypatch):
    """Keep recent studies, logs and the demo out of the user's own folders."""
    monkeypatch.setenv("ECGREVIEW_HOME", str(tmp_path_factory.mktemp("home")))


@pytest.fixture
def study(tmp_path):
    """Three readers, and four unlabelled synthetic samples: s0 to s3."""
    with small_study(tmp_path / "study") as made:
        yield made


@pytest.fixture(scope="session")
def reference_path(data, tmp_path_factory):
    """A study of all the public samples, with no labels. Do not change it: `reference` is a copy."""
    path = tmp_path_factory.mktemp("reference") / "study"
    with Study.create(path) as made:
        result = import_manifest(made, data / "samples.csv")
    assert (result.samples, result.failures, result.warnings) == (683, [], [])
    return path


@pytest.fixture
def reference(reference_path, tmp_path):
    def copy(source, target):
        # Signal files never change, so links to them will do.
        return (os.link if Path(source).parent.name == "signals" else shutil.copy)(source, target)

    shutil.copytree(reference_path, tmp_path / "reference", copy_function=copy)
    with Study.open(tmp_path / "reference") as opened:
        yield opened
