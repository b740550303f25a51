import shutil

import pytest
from PySide6.QtWidgets import QFileDialog

from ecgreview.actions.upkeep import recovery
from ecgreview.gui.dialogs.recovery import back_up_study, check_study
from tests.gui.driver import answering, click, enter_as, visible_text
from tests.storage.harm import flip
from tests.support import give_labels, small_study


@pytest.fixture
def path(tmp_path, monkeypatch):
    """A closed study, whose backup is what any file dialog chooses."""
    with small_study(tmp_path / "study", ["VT"]) as study:
        give_labels(study, "s0", None, "VT")
        recovery.back_up(study, tmp_path / "backup")
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(tmp_path / "backup"), ""))
    return study.path


def mending(button, seen):
    def answer(dialog):
        seen.append(dialog.details.toPlainText())
        click(getattr(dialog, button))
        assert "The study is sound." in visible_text(dialog)
        dialog.reject()

    return answer


def test_the_notice_on_opening_leads_to_repair(window, path):
    flip(path / "study.h5", 0)
    with answering(mending("repair", seen := [])):
        window.open_path(path)
    assert "study.h5 is unreadable" in seen[0]
    assert window.close_study()
    assert len(list((path / "damaged").iterdir())) == 1


def test_a_study_that_cannot_open_is_mended_from_a_backup(window, path):
    flip(path / "study.h5", 0)
    shutil.rmtree(path / "journal")
    with answering(mending("from_backup", [])):
        window.open_path(path)
    assert window.session.study.state.label_counts().total() == 1


@pytest.mark.parametrize("person", ["Reader A", "Coordinator"])
def test_a_damaged_signal_is_a_sentence_until_it_is_mended(window, path, person):
    (signal,) = (path / "signals").iterdir()
    signal.write_bytes(signal.read_bytes()[:3000])
    window.open_path(path)
    page = enter_as(window, person)
    assert "damaged" in page.viewer.model.message
    with answering(mending("from_backup", seen := [])):
        check_study(window, window.session)
    assert ("secret-0.hea" in seen[0]) == (person == "Coordinator")
    assert enter_as(window, person).viewer.model.lead is not None


def test_backing_up_and_opening_the_backup_restores_it(window, path, tmp_path):
    def to(field, place):
        def answer(dialog):
            getattr(dialog, field).edit.setText(str(place))
            click(dialog.ok)

        return answer

    window.open_path(path)
    enter_as(window, "Coordinator")
    with answering(to("out", tmp_path / "copy.ecgbackup")):
        back_up_study(window, window.session)
    (tmp_path / "copy.ecgbackup").rename(tmp_path / "renamed.bin")
    with answering(to("folder", tmp_path / "new")):
        window.open_path(tmp_path / "renamed.bin")
    assert window.session.study.path == tmp_path / "new"
    with answering(to("folder", tmp_path / "newer")):
        window.restore_backup()
    assert window.statusBar().currentMessage().startswith("Restored 1 sample and 1 label")


def test_a_typed_name_gets_the_ending_that_restore_looks_for(window, study, tmp_path):
    def save(dialog):
        dialog.out.edit.setText(str(tmp_path / "before 1.5"))
        dialog.ok.click()

    window.show_study(study, "coordinator")
    with answering(save):
        window.menus.commands["Back up study"].trigger()
    assert [path.name for path in tmp_path.glob("before*")] == ["before 1.5.ecgbackup"]
