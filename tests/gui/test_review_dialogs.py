from PySide6.QtWidgets import QMessageBox

from ecgreview.study.lock import locked_patients
from tests.gui.driver import answering, click, click_row, go_to, visible_text
from tests.support import agree_with_source, write_rows


def test_an_outside_algorithm_is_scored_compared_and_tested_on_locked_patients(window, study, tmp_path):
    agree_with_source(study)
    window.show_study(study, "coordinator")
    page = go_to(window, "Classifier")
    menu = page.commands.actions
    path = write_rows(tmp_path / "device.csv", [{"sample": f"s{n}", "prediction": 1} for n in range(4)])

    def score(dialog):
        dialog.table.edit.setText(str(path))
        click(dialog.ok)
        assert "whether 1 is VT or a shock" in dialog.notice.text()
        dialog.task.setCurrentIndex(dialog.task.findData("vt"))
        click(dialog.ok)

    with answering(score):
        menu["Score an outside algorithm"].trigger()
    assert (page.result.model.name, page.bench.listed()) == ("device", ["s0", "s2"])

    picked = []

    def compare(dialog):
        dialog.other.setCurrentText("spectral-2008")
        dialog.other.activated.emit(dialog.other.currentIndex())
        assert "McNemar p" in dialog.view.toPlainText()
        click_row(dialog.table, len(dialog.table.rows) - 1)
        picked.append(dialog.table.current.case.sample.id)
        click(dialog.show_it)

    with answering(compare):
        menu["Compare with another model"].trigger()
    assert [page.current] == picked

    def lock(dialog):
        dialog.percent.setValue(50)
        click(dialog.draw)
        assert "SVT 1, VT 1" in visible_text(dialog)
        click(dialog.ok)

    with answering(lock):
        menu["Lock a test set"].trigger()
    shown = set(page.result.scores)
    menu["Score on the locked test set"].trigger()
    assert len(shown) == 2
    assert set(page.result.scores) == {"s0", "s1", "s2", "s3"} - shown

    def unlock(dialog):
        click(dialog.unlock_all)
        click(dialog.ok)

    def agree(box):
        next(b for b in box.buttons() if box.buttonRole(b) == QMessageBox.ButtonRole.AcceptRole).click()

    with answering(unlock, agree):
        menu["Lock a test set"].trigger()
    assert not locked_patients(study.state)
