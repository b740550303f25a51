from PySide6.QtWidgets import QFileDialog

from ecgreview.actions.study import Study
from tests.gui.driver import activate, answering, choose, click, enter_as, press, visible_text
from tests.support import give_labels


def save_as(path):
    def answer(dialog):
        dialog.out.edit.setText(str(path))
        click(dialog.ok)

    return answer


def test_a_packet_goes_out_and_its_labels_come_back(window, study, tmp_path, monkeypatch):
    window.show_study(study, "coordinator")
    with answering(save_as(tmp_path / "a.ecgpacket")):
        window.commands["Make a packet"].trigger()
    for keys in (["2"], ["5", "4", "S"]):
        window.open_path(tmp_path / "a.ecgpacket")
        activate(window)
        press(*keys)
    assert "3 of 4 labelled" in visible_text(window)
    assert not window.commands["Export dataset"].isEnabled()
    with answering(save_as(tmp_path / "a.ecglabels"), lambda box: box.accept()):
        click(window.workspace.send_back)

    def read_it(dialog):
        assert "3 new labels from Reader A" in dialog.details.toPlainText()
        dialog.reject()

    window.show_study(Study.open(study.path), "coordinator")
    monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_: ([str(tmp_path / "a.ecglabels")], ""))
    with answering(read_it):
        window.commands["Merge labels"].trigger()


def test_a_passphrase_guards_a_view(window, study):
    def set_it(dialog):
        dialog.passphrase.setText("sésame")
        dialog.again.setText("sésame")
        click(dialog.ok)

    def give_it(dialog):
        click(dialog.ok)
        assert "not the passphrase" in visible_text(dialog)
        assert not window.workspace.entered
        dialog.passphrase.setText("se\u0301same")
        click(dialog.ok)

    window.show_study(study)
    enter_as(window, "Reader B")
    with answering(set_it):
        window.commands["Passphrase"].trigger()
    with answering(give_it):
        enter_as(window, "Reader B")
    assert window.workspace.entered
    assert all("same" not in path.read_text("utf-8") for path in (study.path / "journal").iterdir())


def test_progress_arrives_from_another_process(window, study):
    window.show_study(Study.open(study.path))
    give_labels(study, "s0", None, "SVT")
    window.session.poll()
    assert "1 of 4" in window.workspace.who.people["Reader B"].text()


def test_purging_from_the_window(window, study):
    def fill_in(dialog):
        choose(dialog.what, "patient")
        dialog.patient.setCurrentText("patient-0")
        click(dialog.ok)

    def agree(box):
        assert "1 recording and 1 sample" in box.text()
        next(button for button in box.buttons() if button.text() == "Erase").click()

    window.show_study(study, "coordinator")
    with answering(fill_in, agree):
        window.commands["Purge"].trigger()
    assert "3 recordings, 3 samples" in visible_text(window)
