import sys
import threading

import pytest
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QSplitter, QWidget

from ecgreview.actions.error_log import log_path
from ecgreview.gui.preferences import appearance, remember_size, show_as_last_time
from ecgreview.gui.theme import DARK, colours
from ecgreview.gui.unexpected import ErrorCatcher
from tests.gui.driver import answering, enter_as, press, visible_text
from tests.support import python, small_study


@pytest.fixture
def path(tmp_path):
    small_study(tmp_path / "study").close()
    return tmp_path / "study"


def test_the_size_is_remembered(qtbot):
    first, second = QWidget(), QWidget()
    qtbot.addWidget(first)
    qtbot.addWidget(second)
    first.resize(612, 433)
    first.show()
    remember_size(first)
    show_as_last_time(second)
    assert second.size() == first.size()


def test_a_moved_divider_is_remembered(window, path):
    def divider():
        window.open_path(path)
        return enter_as(window, "Coordinator").findChild(QSplitter)

    first = divider()
    before = first.sizes()
    first.moveSplitter(before[0] + 40, 1)
    moved = first.sizes()
    assert moved != before
    assert divider().sizes() == pytest.approx(moved, abs=2)


def fail():
    raise KeyError("Patient " + "Secretname")


@pytest.mark.qt_no_exception_capture
@pytest.mark.parametrize(
    "start", [lambda: QTimer.singleShot(0, fail), lambda: threading.Thread(target=fail).start()]
)
def test_an_unexpected_error_is_shown_and_logged_without_its_message(window, qtbot, path, monkeypatch, start):
    window.open_path(path, "Reader A")
    monkeypatch.setattr(sys, "excepthook", sys.excepthook)
    monkeypatch.setattr(threading, "excepthook", threading.excepthook)
    ErrorCatcher(window)
    shown = []
    with answering(lambda dialog: (shown.append(visible_text(dialog)), dialog.accept())):
        start()
        qtbot.waitUntil(lambda: bool(shown))
    log = log_path().read_text()
    assert "KeyError" in shown[0]
    assert "in fail\nKeyError" in log
    assert "Secretname" not in log + shown[0]
    assert "/" not in log
    enter_as(window, "Reader B")
    press("2")
    assert "1 of 4 labelled" in visible_text(window)


def test_a_command_ends_an_unexpected_error_with_a_sentence(monkeypatch):
    monkeypatch.delenv("ECGREVIEW_DEBUG", raising=False)
    done = python("import ecgreview.cli as cli; cli.app = lambda **_: {}['Secretname']; cli.main()")
    assert done.returncode == 1
    assert done.stderr.startswith("Something unexpected went wrong (KeyError)")
    assert "Secretname" not in done.stderr + log_path().read_text()


def test_the_appearance_is_chosen_in_the_menu_and_remembered(window):
    window.commands["Dark"].trigger()
    assert colours() == DARK
    assert appearance() == "Dark"
    window.commands["Light"].trigger()
    assert colours() != DARK
