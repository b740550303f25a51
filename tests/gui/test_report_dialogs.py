import pytest
from PySide6.QtWidgets import QApplication, QWidget

from ecgreview.actions.classifier import training
from ecgreview.actions.classifier.models import find_model
from ecgreview.gui.dialogs.figures import show_figures
from ecgreview.gui.dialogs.report import ReportDialog
from ecgreview.gui.session import Session
from tests.gui.driver import answering, choose, click, visible_text
from tests.support import small_study


@pytest.fixture
def session(window, tmp_path):
    made = Session(small_study(tmp_path / "study"))
    yield made
    parent = QWidget()  # qtbot has closed the window by now
    made.close(parent)


def test_pick_a_figure_copy_its_table_and_save_it(window, session, tmp_path):
    def save(dialog):
        dialog.out.edit.setText(str(tmp_path / "figure"))
        choose(dialog.format, "svg")
        click(dialog.ok)

    def look(dialog):
        assert dialog.plot.key == "histograms"  # the first that needs no model
        assert not dialog.picture.image.isNull()
        click(dialog.copy)
        assert "%Pf0 and %PHF: mean (SD)" in QApplication.clipboard().text()
        assert "<table" in QApplication.clipboard().mimeData().html()
        QApplication.clipboard().clear()
        click(dialog.save)
        dialog.list.setCurrentRow(0)
        assert "Train or score one first" in visible_text(dialog)
        assert not (dialog.save.isEnabled() or dialog.picture.isVisible())
        dialog.reject()

    with answering(look, save):
        show_figures(window, session, None)
    assert b"<svg" in (tmp_path / "figure.svg").read_bytes()


def test_the_report_of_the_shown_result_replaces_a_file_only_when_told(window, session, tmp_path):
    out = tmp_path / "report.html"
    out.write_text("mine")
    result = training.Result(find_model("harmonic-2012"), "consensus", {})

    def fill(dialog):
        dialog.out.edit.setText(str(out))
        assert dialog.format.currentData() == "html"
        click(dialog.ok)
        assert out.read_text() == "mine"
        click(dialog.ok)

    def replace(box):
        click(next(button for button in box.buttons() if button.text() == "Replace"))

    with answering(fill, lambda box: box.reject(), replace):
        assert ReportDialog(window, session, result).ask()
    assert "harmonic-2012 has no SVT or VT sample" in out.read_text(encoding="utf-8")
