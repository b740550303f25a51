from collections import Counter

import numpy as np
from PySide6.QtGui import QKeySequence

from ecgreview.importers import read_recording
from ecgreview.signal.envelope import envelope
from ecgreview.signal.pyramid import with_pyramids
from ecgreview.signal.recording import Lead, Recording
from ecgreview.study.records import Label
from ecgreview.study.settings import RHYTHM_KEYS
from tests.gui.driver import (
    answering,
    choose,
    click,
    click_row,
    enter_as,
    go_to,
    press,
    type_text,
    visible_text,
)


def test_a_recording_opens_with_no_study(window, data):
    window.open_path(data / "vfdb/422.hea")
    assert window.workspace is None
    assert window.file_view.overview.isVisible()
    shown = window.file_view.viewer.model.lead
    np.testing.assert_array_equal(
        shown.read(0, 500), read_recording(data / "vfdb/422.hea").leads[0].read(0, 500)
    )
    window.commands["Close"].trigger()
    assert window.start.isVisible()


def test_a_file_viewed_whole_keeps_its_spike():
    values = np.zeros(3_000_001)
    values[2_345_678] = 5
    (lead,) = with_pyramids(Recording((Lead.from_values("II", 250, values),))).leads
    assert len(lead.pyramid.sizes) > 1
    assert np.nanmax(envelope(lead, 0, lead.length, 800)) == 5


def test_a_broken_file_is_explained(window, formats):
    def read_it(box):
        assert "JS01052" in box.text()
        box.accept()

    with answering(read_it):
        window.open_path(formats / "wfdb/corrupt/JS01052.hea")
    assert window.start.isVisible()


def test_settings_change_what_readers_see_and_press(window, study):
    def fill_in(dialog):
        dialog.show_spectrum.setChecked(False)
        dialog.show_age.setChecked(True)
        dialog.tabs.setCurrentWidget(dialog.rhythms)
        click(dialog.rhythms.add)
        type_text("afl")
        choose(dialog.rhythms.lines[-1].key, "1")
        click(dialog.ok)
        assert "Two rhythms have the key" in visible_text(dialog)
        choose(dialog.rhythms.lines[-1].key, "Q")
        dialog.readers.lines[0][1].setText("R&D <b>")
        click(dialog.ok)

    window.show_study(study, "coordinator")
    with answering(fill_in):
        window.commands["Settings"].trigger()
    page = enter_as(window, "R&D <b>")
    assert not page.viewer.spectrum.isVisible()
    assert "age 30 years" in page.viewer.model.caption
    press("Q")
    assert page.work.samples()[0].label == Label("AFL", False)


def test_a_reader_filters_and_revises_their_own_labels(window, study):
    window.show_study(study)
    page = enter_as(window, "Reader A")
    press("2", "U", "3", "2", "Ctrl+L")
    choose(page.own.filter, "Unsure")
    assert [sample.number for sample in page.own.table.rows] == [2]
    assert page.work.current.number == 4
    click_row(page.own.table, 0)
    press("1")
    assert page.work.samples()[1].label == Label("NSR", False, unsure=True)


def test_the_sheet_lists_the_keys_and_no_two_clash(window, study):
    def read_it(sheet):
        for line in ("Ventricular tachycardia", "Undo the last label", "Trace and spectrum"):
            assert line in visible_text(sheet)
        sheet.reject()

    window.show_study(study, "coordinator")
    pages = [go_to(window, name) for name in ("Recordings", "Consensus", "Classifier")]
    for page in [*pages, enter_as(window, "Reader A")]:
        actions = {*page.actions(), *page.viewer.actions(), *window.commands.values()}
        keys = Counter(key.toString() for action in actions for key in action.shortcuts())
        assert [key for key, times in keys.items() if times > 1] == []
    taken = {key for action in page.viewer.actions() for key in action.shortcuts()}
    assert [key for key in RHYTHM_KEYS if QKeySequence(key) in taken] == []
    with answering(read_it):
        press("F1")
