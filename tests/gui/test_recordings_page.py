import numpy as np
import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QApplication

from ecgreview.actions.recordings.importing import Importer
from ecgreview.gui.importing import ImportFlow
from ecgreview.signal.recording import Lead, Recording
from ecgreview.signal.synthetic import synthetic_rhythm
from tests.gui.driver import activate, answering, choose, click, enter_as, press, type_text, visible_text
from tests.support import give_labels, state_of, write_rows


@pytest.fixture
def page(window, study):
    window.show_study(study)
    return enter_as(window, "Coordinator")


@pytest.fixture
def long(page, study):
    """Sinus rhythm, with SVT from 40 to 70 s and a flat line from 110 to 130 s."""
    sinus, fast = (synthetic_rhythm(*x, 250, seed=3)[0] for x in (("nsr", 70, 40), ("svt", 190, 30)))
    values = np.concatenate([sinus, fast, sinus, np.zeros(5000), sinus])
    importer = Importer(study)
    info = importer.store(Recording((Lead.from_values("II", 250, values),)), "long")
    importer.add(info, [])
    page.session.changed.emit()
    page.recordings.pick(info.id)
    return info


def cells(table, title):
    return [table.cell(row, title) for row in range(len(table.rows))]


def answer(verb, words=""):
    def reply(box):
        assert words in box.text()
        next(button for button in box.buttons() if verb in button.text()).click()

    return reply


def test_search_then_edit_many_and_undo_by_keyboard(page, study, window):
    page.everything.setChecked(True)
    page.samples.setFocus()
    press("Ctrl+F")
    type_text("svt")
    press("Return", "Ctrl+A")
    assert cells(page.samples, "Sample") == ["s0", "s2"]

    def edit(dialog):
        assert dialog.texts["patient"].text() == ""
        dialog.texts["age_years"].setText("soon")
        dialog.ok.click()
        assert "not an age" in dialog.notice.text()
        dialog.texts["age_years"].setText("10 days")
        choose(dialog.choices["sex"], "F")
        dialog.ok.click()

    with answering(edit):
        press("F2")
    assert cells(page.samples, "Age") == ["10 days", "10 days"]
    assert [(s.patient[-1], s.sex) for s in study.state.samples] == [
        ("0", "F"),
        ("1", ""),
        ("2", "F"),
        ("3", ""),
    ]
    activate(window)
    press("Ctrl+Z")
    assert cells(page.samples, "Age") == ["30 years", "30 years"]


def test_a_recordings_diagnosis_reaches_its_samples_with_the_usual_shock(page, study):
    def edit(dialog):
        assert "1 sample" in visible_text(dialog)
        choose(dialog.choices["diagnosis"], "VF")
        dialog.ok.click()

    page.recordings.setFocus()
    with answering(edit):
        press("F2")
    assert (study.state.sample("s0").diagnosis, study.state.sample("s0").shock) == ("VF", True)


def test_typed_bounds_warn_before_labels_stop_counting(page, study):
    give_labels(study, "s0", "AF", "AF", "AF")
    page.session.changed.emit()
    assert cells(page.samples, "State") == ["agreed"]
    page.search_samples.setText("AF")
    assert page.samples.rows == []
    page.search_samples.clear()

    def edit(dialog):
        dialog.texts["end_s"].setText("0:00:10")
        dialog.ok.click()
        assert state_of(study, "s0") == "agreed"
        dialog.ok.click()

    with answering(edit, answer("Cancel", "3 labels of 1 sample"), answer("Change")):
        click(page.edit_samples)
    assert cells(page.samples, "State") == ["pending"]
    assert page.viewer.model.duration_s == 8


def test_delete_withdraws_and_restores(page, study):
    page.samples.setFocus()
    press("Del")
    assert (cells(page.samples, "State"), page.withdraw.text()) == (["withdrawn"], "Restore")
    assert len(study.state.samples) == 3
    press("Del")
    assert len(study.state.samples) == 4


def test_a_short_recording_shows_its_sample_until_the_whole_is_asked_for(page):
    assert (page.viewer.model.is_sample, page.stage.overview.isVisible()) == (True, False)
    press("V", "Down")
    assert page.samples.current.id == "s1"
    assert (page.viewer.model.duration_s, page.stage.overview.isVisible()) == (12, True)


def test_cutting_and_adjusting_leave_the_trace_in_place_and_show_overlaps(page, study, long):
    page.viewer.go_to(45)
    view = page.viewer.visible_range()
    page.viewer.span_cut.emit(45, 49)
    first = page.samples.current
    page.viewer.span_cut.emit(48, 53)
    assert page.samples.current.start_s == 48
    assert cells(page.samples, "Note") == ["⚠ overlap"] * 2
    page.viewer.span_adjusted.emit(first.id, 44, 48)
    assert cells(page.samples, "Note") == ["", ""]
    with answering(answer("OK", "shorter than one window")):
        page.viewer.span_adjusted.emit(first.id, 47, 48)
    assert page.viewer.visible_range() == view
    for _ in range(3):
        click(page.steps.undo_button)
    assert (page.samples.rows, len(study.state.all_samples)) == ([], 4)


def test_candidates_are_accepted_and_rejected_by_keyboard(page, long, window):
    page.viewer.span_cut.emit(112, 118)
    press("Ctrl+D")
    activate(window)
    table = page.candidates.table
    assert cells(table, "Found") == ["fast", "flat"]
    assert page.samples.current.id in table.cell(1, "Note")
    assert cells(page.samples, "Note") == ["⚠ flat"]
    assert 35 < page.viewer.visible_range()[0] < 70
    press("Return")
    assert 39 <= page.samples.rows[0].start_s < page.samples.rows[0].end_s <= 71
    assert cells(table, "Found") == ["flat"]
    assert page.viewer.visible_range()[0] > 100
    press("Del")
    assert table.rows == []
    press("Ctrl+Z", "Ctrl+D")
    assert cells(table, "Found") == ["flat"]


def drop(page, *paths):
    mime = QMimeData()
    mime.setUrls([QUrl.fromLocalFile(path) for path in paths])
    how = (Qt.DropAction.CopyAction, mime, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier)
    QApplication.sendEvent(page, QDragEnterEvent(QPointF(50, 50), *how))
    QApplication.sendEvent(page, QDropEvent(QPointF(50, 50), *how))
    QApplication.processEvents()


def test_dropped_files_and_manifests_are_imported(page, study, data, tmp_path, monkeypatch):
    monkeypatch.setattr(ImportFlow, "annotations", True)
    page.annotations.setChecked(False)

    def take_the_first_lead(dialog):
        choose(dialog.lead, "ECG (channel 1)")
        click(dialog.ok)

    with answering(take_the_first_lead):
        drop(page, data / "vfdb" / "422.hea")
    assert (len(page.recordings.rows), len(study.state.samples)) == (5, 4)
    rows = [{"sample": "mine", "File": data / "vfdb" / "422.hea", "start_s": 5, "end_s": 12, "lead": 1}]
    drop(page, write_rows(tmp_path / "list.csv", rows))
    assert study.state.sample("mine").end_s == 12
    page.annotations.setChecked(True)
    with answering(take_the_first_lead):
        drop(page, data / "vfdb" / "422.dat")
    assert "VF" in {sample.diagnosis for sample in study.state.samples}
