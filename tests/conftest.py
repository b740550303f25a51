import os
from pathlib import Path

import pytest
from hypothesis import settings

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
