"""The panel at the real widgets. The readers are simulated."""

from dataclasses import replace

import pytest

from ecgreview.actions.reading.panel import decide
from ecgreview.actions.recordings.curating import edit_samples
from ecgreview.actions.study import Study
from ecgreview.study.events import Change
from ecgreview.study.records import Decision, Label
from tests.gui.driver import (
    activate,
    answering,
    choose,
    click,
    enter_as,
    go_to,
    press,
    type_text,
    visible_text,
)
from tests.support import give_labels, small_study, state_of


@pytest.fixture
def study(window, tmp_path):
    """By the worst difference: s1, s3, s0, s2. s4 is agreed, and s5 lacks Reader A's label."""
    made = small_study(tmp_path / "study", ["SVT", "VT"] * 3)
    labels = ("SVT VT- SVT", "VT VT SVT", "SVT AF SVT", "VT VT- VT", "SVT SVT SVT")
    for number, rhythms in enumerate(labels):
        give_labels(made, f"s{number}", *rhythms.split())
    give_labels(made, "s5", None, "VF", "ASYS")
    window.show_study(made)
    return made


def panel_as(window, name):
    enter_as(window, name)
    return go_to(window, "Consensus")


def decision_of(study, sample_id):
    return study.state.consensus(study.state.sample(sample_id)).decision


def history(window):
    """What Ctrl+H shows."""
    seen = []

    def read(dialog):
        seen.extend([dialog.windowTitle(), *map(repr, dialog.table.rows)])
        dialog.reject()

    with answering(read):
        press("Ctrl+H")
    activate(window)
    return "\n".join(seen)


def test_every_outcome_by_keyboard_with_who_was_present(window, study):
    a, b, c = (reader.id for reader in study.state.readers)
    page = panel_as(window, "Reader A")
    assert [sample.id for sample in page.table.rows] == ["s1", "s3", "s0", "s2"]
    press("Alt+2", "4", "Return")
    assert "Say whether this VT is to be shocked" in visible_text(page)
    press("S", "Return")
    assert decision_of(study, "s1") == Decision("discussion", "VT", True, "", (a, c))

    press("4", "N", "Ctrl+F", "Return")
    assert state_of(study, "s3") == "disputed"
    type_text("2 against 1, Sn")  # these keys are text here
    press("Return")
    assert decision_of(study, "s3") == Decision("forced", "VT", False, "2 against 1, Sn", (a, c))

    press("Alt+2", "Shift+V")
    assert (page.held_back.source.text(), state_of(study, "s0")) == ("SVT, no shock", "disputed")
    press("Shift+V")
    assert decision_of(study, "s0") == Decision("source", "SVT", False, "", (a, b, c))
    assert page.held_back.source.text() == ""

    press("Ctrl+D")
    type_text("Two rhythms")
    press("Escape", "Return")
    assert state_of(study, "s2") == "disputed"
    press("Ctrl+D")
    assert decision_of(study, "s2").reason == "Two rhythms"
    assert "No sample is disputed" in visible_text(page)

    press("Ctrl+Z")
    assert (page.table.current.id, state_of(study, "s2")) == ("s2", "disputed")
    press("Ctrl+L")
    assert "Present: Reader A, Reader C" in visible_text(page)
    press("Ctrl+R")
    assert (page.which.currentData(), page.table.current.id) == ("disputed", "s1")


def test_the_models_speak_only_of_what_is_decided(window, study, qtbot):
    page = panel_as(window, "Coordinator")
    assert "spectral" not in visible_text(window)
    code = page.table.cell(0, "Case")
    press("4", "S", "Return")
    assert f"the last case, {code}" in visible_text(window)
    qtbot.waitUntil(lambda: "spectral-2008: VT" in visible_text(window), timeout=60_000)
    press("Ctrl+Z")
    assert "spectral" not in visible_text(window)
    choose(page.which, "agreed")
    assert "spectral" not in visible_text(window)


def test_a_second_reading_is_blind_and_the_first_stays_in_the_history(window, study):
    sample, reader = study.state.sample("s1"), study.state.readers[2].id
    label = Label("SVT", False, True, "<b>aberrant</b>")
    study.folder.commit([Change("label", ("s1", sample.revision, reader), label)], reader)
    page = panel_as(window, "Reader B")
    assert page.cards.shown[2] == ("Reader C", "SVT, no shock, unsure", "<b>aberrant</b>")
    press("Ctrl+B")
    type_text("Look again")
    press("Return")
    assert state_of(study, "s1") == "pending"
    for _ in range(4):
        assert not {"s1", "s5"} & {row.id for row in page.table.rows}
        press("Ctrl+L")

    labelling = go_to(window, "Label")
    assert labelling.work.current.label is None
    with answering():
        press("Ctrl+H")
    assert "blind" in window.statusBar().currentMessage()
    press("5")
    give_labels(study, "s1", "VT", None, "VT")
    page = go_to(window, "Consensus")
    page.table.pick("s1")
    told = history(window)
    assert all(text in told for text in ("aberrant", "Look again", "earlier reading", "Reader B: VF, shock"))
    assert "s1" not in told
    assert "Cut from" not in told


def test_the_coordinator_sees_who_has_labelled_a_pending_sample_but_not_how(window, study):
    page = enter_as(window, "Coordinator")
    page.recordings.pick(study.state.sample("s5").recording)
    for _ in ("alone", "in its recording"):
        told = history(window)
        assert told.startswith("History of s5")
        assert "Label of Reader B: hidden" in told
        assert "ASYS" not in told
        press("V")

    def read(dialog):
        assert "The journals are intact" in visible_text(dialog)
        dialog.search.setText("s5 label")
        assert [line.text.endswith("seen this sample") for line in dialog.table.rows] == [True, True]
        dialog.reject()

    with answering(read):
        window.commands["Audit trail"].trigger()
    enter_as(window, "Reader A")
    assert not window.commands["Audit trail"].isEnabled()


def test_conflicts_go_to_the_panel_and_to_the_coordinator(window, study):
    page = panel_as(window, "Coordinator")
    with Study.open(study.path) as other:
        for where, rhythm, site in ((study, "SVT", "North"), (other, "AF", "South")):
            decide(where, where.state.sample("s2"), Decision("discussion", rhythm))
            edit_samples(where, ["s0"], {"site": site})
            where.commit([Change("settings", (), replace(where.state.settings, repeat_percent=len(rhythm)))])
    window.session.poll()
    assert (page.table.rows[0].id, page.table.cell(0, "Matter")) == ("s2", "Two decisions")
    page.table.pick("s2")
    assert "“AF, no shock (by discussion)”" in visible_text(page)
    press("3", "Return")
    assert decision_of(study, "s2").rhythm == "AF"

    enter_as(window, "Reader A")
    assert not window.workspace.conflicts.isVisible()
    enter_as(window, "Coordinator")
    assert "sample “s0”, and 1 other record" in window.workspace.conflicts.text()
    losers = study.state.log.rivals("sample", ("s0",))[0], study.state.log.rivals("settings", ())[0]

    def keep_the_first(dialog):
        click(dialog.ok)
        assert "Choose the version" in dialog.notice.text()
        assert any(text in visible_text(dialog) for text in ("site: South", "hidden repeats (%): 3"))
        dialog.choices.button(0).click()
        click(dialog.ok)

    with answering(keep_the_first, keep_the_first):
        click(window.workspace.settle)
    assert (study.state.sample("s0"), study.state.settings) == tuple(event.value for event in losers)
    assert not window.workspace.conflicts.isVisible()
