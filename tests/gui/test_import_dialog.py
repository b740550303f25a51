import numpy as np
import pytest
from openpyxl import Workbook
from PySide6.QtTest import QTest
from scipy.io import savemat

from ecgreview.actions.recordings.preview import is_manifest
from ecgreview.signal.synthetic import synthetic_rhythm
from tests.gui.driver import answering, choose, click, enter_as, visible_text
from tests.support import cli, cli_json, write_rows


def microvolts(seed):
    return 1000 * synthetic_rhythm("svt", 150, 8, 500, seed=seed)[0]


@pytest.fixture
def folder(tmp_path):
    """Two files that say neither rate nor unit, and one that says both."""
    (tmp_path / "in").mkdir()
    for seed in (1, 2):
        savemat(tmp_path / "in" / f"bare{seed}.mat", {"ecg": microvolts(seed)})
    rows = [{"time_s": i / 250, "II (mV)": value / 1000} for i, value in enumerate(microvolts(3)[::2])]
    return write_rows(tmp_path / "in" / "whole.csv", rows).parent


@pytest.fixture
def page(window, study):
    window.show_study(study)
    return enter_as(window, "Coordinator")


def answer(dialog, rate="500", unit="uV"):
    dialog.rate.selectAll()
    QTest.keyClicks(dialog.rate, rate)
    choose(dialog.unit, unit)


def added(study):
    return {r.name: r for r in study.state.recordings.values() if not r.name.startswith("secret")}


def test_one_answer_serves_the_files_that_lack_it_and_no_other(page, study, folder):
    def use(dialog):
        assert (dialog.rate.text(), dialog.unit.currentIndex(), dialog.viewer.model.lead) == ("", -1, None)
        assert dialog.files.cell(0, "Status") == "? needs rate and unit"
        assert dialog.ok.text() == "Import 1 of 3"
        answer(dialog, "-5", "mV")
        assert "above 0" in dialog.notice.text()
        answer(dialog, "500", "mV")
        assert "Check the unit" in dialog.warning.text()
        answer(dialog)
        assert dialog.warning.text() == ""
        assert 60 / np.diff(dialog.viewer.beats_s).mean() == pytest.approx(150, abs=5)
        assert "8.0 s at 500 Hz (your answer)" in visible_text(dialog)
        click(dialog.ok)

    with answering(use):
        page.flow.dropped([folder])
    found = added(study)
    assert page.recordings.current.name == "bare1.mat"
    assert {name: r.leads[0].fs for name, r in found.items()} == {
        "bare1.mat": 500,
        "bare2.mat": 500,
        "whole.csv": 250,
    }
    assert study.recording(found["bare2.mat"].id).leads[0].read() == pytest.approx(microvolts(2) / 1000)
    assert study.recording(found["whole.csv"].id).leads[0].read() == pytest.approx(microvolts(3)[::2] / 1000)


def test_an_answer_can_be_for_one_file_and_cancel_imports_nothing(page, study, folder):
    def use(dialog):
        dialog.for_all.setChecked(False)
        answer(dialog)
        click(dialog.ok)

    with answering(lambda dialog: dialog.reject()):
        page.flow.paths([folder])
    assert not added(study)

    def report(dialog):
        assert "Left out: 1 file." in dialog.summary.text()
        assert "bare2.mat: It needs its rate and unit." in dialog.details.toPlainText()
        dialog.reject()

    with answering(use, report):
        page.flow.paths([folder])
    assert set(added(study)) == {"bare1.mat", "whole.csv"}


def test_a_rate_and_unit_do_not_pass_to_another_format(page, folder):
    write_rows(folder / "other.csv", [{"II": value} for value in microvolts(4)])

    def use(dialog):
        assert "1 other file like it" in dialog.for_all.text()
        answer(dialog)
        assert [source.path.name for source in dialog.files.rows if source.open] == ["other.csv"]
        dialog.reject()

    with answering(use):
        page.flow.paths([folder])


def test_the_page_goes_to_what_was_imported_and_says_how_to_get_a_sample(page, tmp_path):
    values = synthetic_rhythm("nsr", 70, 70, 100, seed=1)[0]
    write_rows(tmp_path / "z.csv", [{"time_s": i / 100, "II (mV)": v} for i, v in enumerate(values)])
    page.search_recordings.setText("secret")
    assert not page.no_samples.isVisible()
    with answering():
        page.flow.dropped(
            [write_rows(tmp_path / "t.csv", [{"file": "z.csv", "time": 65, "outcome": "failed"}])]
        )
    assert page.recordings.current.name == "z.csv"
    assert page.tabs.currentWidget() is page.shocks
    assert page.shocks.table.current.before.time_s == 65
    page.tabs.setCurrentIndex(0)
    assert "Press X" in visible_text(page)
    page.samples.search("nothing")
    page.recordings.step(-1)
    page.tabs.setCurrentWidget(page.shocks)
    assert page.viewer.model.lead.fs == 100
    page.tabs.setCurrentIndex(0)
    assert page.viewer.model.lead.fs == page.recordings.current.leads[0].fs != 100


def test_an_answer_that_suits_only_the_file_shown_holds_the_dialog(page, folder):
    savemat(folder / "bare2.mat", {"ecg": microvolts(2) / 1000})

    def use(dialog):
        answer(dialog)
        click(dialog.ok)
        assert dialog.files.current.path.name == "bare2.mat"
        assert "check the unit" in dialog.warning.text()
        dialog.reject()

    with answering(use):
        page.flow.paths([folder])


def test_with_no_lead_ii_the_lead_is_asked_for(page, study, tmp_path):
    pairs = enumerate(zip(microvolts(1), microvolts(2), strict=True))
    table = write_rows(
        tmp_path / "v.csv", [{"time_s": i / 500, "V1 (uV)": a, "V5 (uV)": b} for i, (a, b) in pairs]
    )

    def use(dialog):
        assert not dialog.ok.isEnabled()
        assert not dialog.rate.isVisible()
        choose(dialog.lead, "V5")
        click(dialog.ok)

    with answering(use):
        page.flow.dropped([table])
    assert [s.lead for s in study.state.samples if s.recording == added(study)["v.csv"].id] == [1]


def test_a_manifest_and_viewing_ask_too(window, page, study, folder):
    def use(dialog):
        answer(dialog)
        click(dialog.ok)

    with answering(use):
        page.flow.dropped(
            [write_rows(folder / "list.csv", [{"file": "bare1.mat", "sample": "mine", "end_s": 4}])]
        )
    assert study.state.sample("mine").stop == 2000
    with answering(use):
        window.open_path(folder / "bare2.mat")
    assert window.file_view.viewer.model.lead.fs == 500


def test_a_workbook_is_a_manifest_only_if_it_lists_files(tmp_path):
    signal = [["time_s", "II (mV)"], *([i / 500, v / 1000] for i, v in enumerate(microvolts(1)[:500]))]
    for rows, expected in ((signal, False), ([["Our cases"], [], ["File name", "Age"], ["a.hea", 3]], True)):
        book = Workbook()
        for row in rows:
            book.active.append(row)
        book.save(tmp_path / "book.xlsx")
        assert is_manifest(tmp_path / "book.xlsx") is expected


def test_commands_warn_of_a_wrong_unit_and_refuse_bad_answers(folder, tmp_path):
    cli("new", tmp_path / "s")
    for command in (["info"], ["analyze"], ["import", tmp_path / "s"]):
        run = [*command, folder / "bare1.mat"]
        assert "Check the unit" in "".join(cli_json(*run, "--fs", 500, "--unit", "mV")["warnings"])
        for fs, unit in ((0, "mV"), (-1, "mV"), ("nan", "mV"), ("inf", "mV"), (500, "mmHg"), (500, "")):
            assert "must be" in cli_json(*run, "--fs", fs, "--unit", unit, code=2)["error"]
