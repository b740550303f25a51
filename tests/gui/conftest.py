import gc
from functools import partial

import pytest


@pytest.fixture
def window(qtbot, qapp):
    from ecgreview.gui.main_window import MainWindow
    from ecgreview.gui.theme import apply_theme
    from tests.gui.driver import activate

    gc.disable()  # as the application does: a widget must not be collected in a task's thread
    apply_theme(qapp, dark=False)
    made = MainWindow()
    qtbot.addWidget(made)
    made.resize(1366, 740)
    made.show()
    activate(made)
    yield made
    gc.collect()
    gc.enable()


@pytest.fixture(autouse=True)
def patience(qtbot, monkeypatch):
    """pytest-qt gives up after 5 s, which would make a busy machine fail a sound test."""
    for name in ("waitUntil", "waitSignal"):
        monkeypatch.setattr(qtbot, name, partial(getattr(qtbot, name), timeout=30_000))
