import pytest
from PySide6.QtWidgets import QApplication, QWidget

from ecgreview.gui.dialogs.agreement import FOR_READERS, TOO_EARLY, show_agreement
from ecgreview.gui.session import Session
from tests.gui.driver import answering, choose, click
from tests.support import give_labels, small_study


@pytest.fixture
def session(window, tmp_path):
    made = Session(small_study(tmp_path / "study", readers=("<b>A</b> & co", "Reader B", "Reader C")))
    yield made
    parent = QWidget()  # qtbot has closed the window by now
    made.close(parent)


def all_text(dialog):
    return " ".join(word for view in dialog.views for word in view.toPlainText().split())


def test_an_unlabelled_study_says_to_come_back(window, session):
    def look(dialog):
        assert dialog.notice.text() == TOO_EARLY
        assert "Pending 4 4" in all_text(dialog)
        dialog.reject()

    with answering(look):
        show_agreement(window, session)


def test_the_coordinator_picks_a_pair_and_copies_its_matrices(window, session):
    give_labels(session.study, "s0", "SVT", "SVT", "VT")
    give_labels(session.study, "s1", "VT", "VT", "VT")

    def look(dialog):
        assert "All readers match 50.0 % 50.0 %" in all_text(dialog)
        dialog.tabs.setCurrentIndex(2)
        choose(dialog.pair, "<b>A</b> & co and Reader C")
        click(dialog.copy)
        for text in (dialog.view.toPlainText(), QApplication.clipboard().text()):
            assert "Rhythm: <b>A</b> & co (rows) against Reader C (columns)" in text
            assert "SVT 0 1 1 VT 0 1 1" in " ".join(text.split())
        QApplication.clipboard().clear()
        dialog.reject()

    with answering(look):
        show_agreement(window, session)


def test_a_reader_sees_no_label_of_a_pending_sample(window, session):
    give_labels(session.study, "s0", "SVT", "SVT", "VT")
    give_labels(session.study, "s1", None, "ASYS", "ASYS")
    session.study.enter(session.study.state.readers[0].id)

    def look(dialog):
        assert dialog.notice.text() == FOR_READERS
        assert "SVT" in all_text(dialog)
        assert "ASYS" not in all_text(dialog)
        dialog.reject()

    with answering(look):
        show_agreement(window, session)
