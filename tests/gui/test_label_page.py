import pytest
from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QApplication

from ecgreview.study.records import Label
from tests.gui.driver import answering, click, enter_as, go_to, press, type_text, visible_text


@pytest.fixture
def page(window, study):
    window.show_study(study)
    return enter_as(window, "Reader A")


def labels(page):
    return [sample.label for sample in page.work.samples()]


def test_one_key_labels_and_vt_takes_a_second(page):
    press("2", "4")
    assert labels(page)[:2] == [Label("SVT", False), None]
    press("N", "5")
    assert labels(page)[1:3] == [Label("VT", False), Label("VF", True)]
    assert "3 of 4 labelled" in visible_text(page.window())


def test_s_flips_the_preset_of_one_sample_only(page):
    press("S", "5", "5")
    assert labels(page)[:2] == [Label("VF", False), Label("VF", True)]
    press("Backspace", "S")
    assert labels(page)[1] == Label("VF", False)


def test_digits_typed_into_a_comment_label_nothing(page):
    press("U", "C")
    type_text("2 beats <b>only</b>")
    press("Return")
    assert page.work.done == 0
    press("1", "1")
    assert labels(page)[:2] == [Label("NSR", False, True, "2 beats <b>only</b>"), Label("NSR", False)]


def test_undo_back_and_skip(page):
    press("Space", "2", "3", "Ctrl+Z")
    assert (page.work.current.number, page.work.done) == (3, 1)
    press("Backspace")
    assert "Your label: SVT, no shock" in visible_text(page)
    click(page.pad.buttons["AF"])
    assert labels(page) == [None, Label("AF", False), None, None]


def test_holding_a_key_labels_one_sample(page):
    press("2")
    for _ in range(3):
        held = QKeyEvent(QEvent.Type.KeyPress, Qt.Key.Key_2, Qt.KeyboardModifier.NoModifier, "2", True)
        QApplication.sendEvent(QApplication.focusWidget(), held)
    assert page.work.done == 1


def test_a_reader_cannot_reach_the_coordinators_pages(window, page):
    assert go_to(window, "Recordings") is go_to(window, "Classifier") is page
    assert not window.commands["Export dataset"].isEnabled()


def test_a_reader_resumes_where_they_stopped(window, page, study):
    press("Space", "2")
    window.close_study()
    window.open_path(study.path, "A")
    assert window.workspace.page.work.current.number == 3


def test_a_vanished_folder_keeps_the_label_and_saves_it_later(window, page, study):
    study.folder.signals.close()
    away = study.path.rename(study.path.with_name("away"))
    press("2")
    assert "1 change not saved yet" in visible_text(window)
    away.rename(study.path)
    window.session.poll()
    assert "✓ Saved" in visible_text(window)
    assert any(
        b'"SVT","shock":false,"unsure"' in path.read_bytes() for path in (study.path / "journal").iterdir()
    )


def test_n_withholds_the_shock_of_a_labelled_sample_and_otherwise_says_that_it_did_nothing(page):
    press("5", "N")
    assert "N did nothing" in visible_text(page)
    press("5", "Backspace", "N", "N")
    assert labels(page)[:2] == [Label("VF", True), Label("VF", False)]


def test_the_last_label_is_confirmed_and_can_be_taken_back(page):
    press("1", "1", "1", "5")
    assert "Saved: sample 4, VF, shock" in visible_text(page)
    press("Ctrl+Z")
    assert (page.work.done, page.work.current.number) == (3, 4)


def test_a_readers_sheet_has_no_key_that_is_not_theirs(page):
    def read_it(sheet):
        text = visible_text(sheet)
        assert "Consensus page" in text
        assert "Measure with calipers" in text
        assert [line for line in ("Cut a sample", "Whole recording", "Recordings page") if line in text] == []
        sheet.reject()

    with answering(read_it):
        press("F1")
