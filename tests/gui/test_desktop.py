import os
import subprocess
import sys
from pathlib import Path

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication, QDialog, QMenu, QPlainTextEdit

from ecgreview.gui.desktop import FileOpener, offer_notices
from ecgreview.gui.main_window import MainWindow

HANDED = """
from PySide6.QtGui import QFileOpenEvent
from ecgreview.gui.desktop import Application

app = Application()
app.file_handed.connect(lambda path: print(path.name))
for name in ("typed", "clicked", "typed"):
    app.sendEvent(app, QFileOpenEvent(name + ".ecgpacket"))
"""


def test_macos_hands_over_files_but_an_argument_is_not_opened_twice():
    done = subprocess.run(
        [sys.executable, "-c", HANDED, "typed.ecgpacket"],
        cwd=Path(__file__).resolve().parents[2],
        env=os.environ | {"QT_QPA_PLATFORM": "offscreen"},
        capture_output=True,
        text=True,
    )
    assert done.stdout.split() == ["clicked.ecgpacket", "typed.ecgpacket"], done.stderr


def test_a_handed_file_waits_for_an_open_dialog(qtbot):
    dialog, opened = QDialog(), []
    qtbot.addWidget(dialog)
    dialog.setModal(True)
    dialog.show()
    FileOpener(dialog, opened.append).ask(Path("a.ecgpacket"))
    qtbot.wait(30)
    assert not opened
    dialog.accept()
    qtbot.waitUntil(lambda: opened == [Path("a.ecgpacket")])


def test_help_shows_the_notices_where_there_are_any(qtbot, tmp_path):
    window, notices, shown = MainWindow(), tmp_path / "notices.txt", []
    qtbot.addWidget(window)

    def offered():
        offer_notices(window, notices)
        return [a for menu in window.findChildren(QMenu) for a in menu.actions() if "licences" in a.text()]

    def read():
        dialog = QApplication.activeModalWidget()
        shown.append(dialog.findChild(QPlainTextEdit).toPlainText())
        dialog.reject()

    assert not offered()
    notices.write_text("<b>©</b> a library", encoding="utf-8")
    (action,) = offered()
    QTimer.singleShot(0, read)
    action.trigger()
    assert shown == ["<b>©</b> a library"]
