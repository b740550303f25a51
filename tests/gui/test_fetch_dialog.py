from PySide6.QtCore import QTimer

from ecgreview.gui.tasks import TaskDialog
from tests.gui.driver import answering, choose, click, visible_text
from tests.mirror import closed_address, mirror, only_loopback  # noqa: F401

# ruff: noqa: F811 (fixtures are imported)


def test_a_download_survives_being_offline_and_cancelled_then_opens(window, mirror, data, tmp_path):
    mirror.publish("cudb/1.0.0", {file.name: file for file in data.glob("cudb/cu0[12].*")}, ["cu01", "cu02"])
    mirror.faults["cudb/1.0.0/cu01.dat"] = ["stall"]
    del mirror.files["cudb/1.0.0/cu02.dat"]

    def fill(dialog):
        assert "Greenwald" in visible_text(dialog) and not dialog.database.isVisible()
        choose(dialog.choice, "named")
        dialog.database.setText("cudb")
        assert "Nolle" in visible_text(dialog) and "Greenwald" not in visible_text(dialog)
        assert dialog.place.path.name == "cudb-study"
        dialog.place.edit.setText(str(tmp_path / "study"))
        dialog.address.setText(closed_address())
        click(dialog.ok)
        assert "offline" in dialog.notice.text()

        timer = QTimer(interval=10)
        timer.timeout.connect(
            lambda: (
                mirror.stalled.is_set() and [task.cancel.click() for task in dialog.findChildren(TaskDialog)]
            )
        )
        timer.start()
        dialog.address.setText(mirror.address)
        click(dialog.ok)
        timer.stop()
        assert "Stopped" in dialog.notice.text() and not (tmp_path / "study").exists()
        click(dialog.ok)

    def read_warning(box):
        assert "lacks 1 record" in box.text() and "cu02.dat" in box.text()
        box.accept()

    with answering(fill, read_warning):
        click(window.start.fetch)
    assert [recording.name for recording in window.session.study.state.recordings.values()] == ["cu01.hea"]
