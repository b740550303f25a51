"""Make the pictures in docs/images from the synthetic demo: python packaging/screenshots.py"""

import gc
import os
import tempfile
from pathlib import Path

from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from ecgreview.actions.demo import demo_study
from ecgreview.gui.main_window import MainWindow
from ecgreview.gui.theme import apply_theme
from ecgreview.study.records import COORDINATOR

IMAGES = Path(__file__).resolve().parent.parent / "docs" / "images"
SIZE = (1366, 768)
SETTLE_MS = 4000  # the spectrum and the plots arrive after the first frame


def main(home: str) -> None:
    os.environ["ECGREVIEW_HOME"] = home
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    gc.disable()  # as in the application: a widget must not be collected in another thread
    app = QApplication([])
    apply_theme(app, dark=False)
    window = MainWindow()
    window.resize(*SIZE)
    window.show()
    study = demo_study()
    window.show_study(study)
    assert window.workspace
    for page in ("Label", "Recordings", "Consensus", "Classifier"):
        window.workspace.enter(study.state.readers[0].id if page == "Label" else COORDINATOR)
        window.workspace.show_page(page)
        QTest.qWait(SETTLE_MS)
        window.grab().save(str(IMAGES / f"{page.lower()}.png"))
    window.close()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(folder)
