from PySide6.QtWidgets import QFileDialog

from ecgreview.actions.recordings.importing import Importer
from ecgreview.actions.study import Study
from ecgreview.signal.synthetic_shocks import synthetic_shocks
from ecgreview.study.minutes import UNPROVEN
from tests.gui.driver import activate, answering, choose, click, go_to, press, visible_text
from tests.support import write_rows


def test_a_shock_is_marked_edited_analysed_and_removed(window, study):
    made, importer = synthetic_shocks(1)[0], Importer(study)
    importer.add(info := importer.store(made.recording, "af.hea", patient="P"), [])
    window.show_study(study, "coordinator")
    assert go_to(window, "Classifier").recipe.method.findData("cardioversion") < 0
    page = go_to(window, "Recordings")
    assert not page.tabs.isTabVisible(page.tabs.indexOf(page.shocks))
    page.recordings.pick(info.id)

    def mark(dialog):
        dialog.time.setValue(30)
        click(dialog.ok)
        assert "outcome" in dialog.notice.text()
        choose(dialog.outcome, "failure")
        click(dialog.ok)

    with answering(mark):
        window.menus.commands["Mark a shock"].trigger()
    ((name, shock),) = study.state.shocks.items()
    assert (shock.time_s, shock.energy_j, shock.success) == (30, None, False)
    assert "only 30 s" in visible_text(page.shocks)
    assert page.viewer.tools.spans.selected.mark == "Shock: energy unknown, failure"

    def edit(dialog):
        dialog.time.setValue(made.time_s)
        dialog.energy.setValue(120)
        click(dialog.ok)

    def look(dialog):
        assert abs(dialog.view.result.daff_l_hz - made.atrial_hz) < 0.3
        assert dialog.view.result.beats_s.tolist() == list(beats)
        dialog.reject()

    with answering(edit):
        click(page.shocks.edit_button)
    assert (study.state.shocks[name].energy_j, page.shocks.notice.text()) == (120, "")
    page.stage.alone.click()
    beats = tuple(round(time, 4) for time in page.viewer.beats_s[1:])
    page.viewer.beats_edited.emit(beats)
    with answering(look):
        click(page.shocks.atrial)
    page.shocks.setFocus()
    press("Del")
    assert not study.state.shocks
    assert not page.shocks.isVisible()
    page.steps.undo()
    assert list(study.state.shocks) == [name]


def test_imported_shocks_train_on_the_classifier_page(window, data, tmp_path, monkeypatch):
    rows = [
        {"file": data / "aftdb" / f"{kind}0{n}.hea", "time_s": 60, "lead": 1, "outcome": outcome}
        for kind, outcome in (("n", "failure"), ("t", "success"))
        for n in (1, 2, 3)
    ]
    table = write_rows(tmp_path / "shocks.csv", rows)
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(table), ""))
    window.show_study(study := Study.create(tmp_path / "study"), "coordinator")
    with answering():
        window.menus.commands["Import shocks"].trigger()
    assert len(window.workspace.page.shocks.table.rows) == 6

    page = go_to(window, "Classifier")
    choose(page.recipe.options.boxes["features"], "daff")
    choose(page.recipe.protocol, "leave-one-out")
    click(page.recipe.retrain)
    model = study.state.models[0]
    assert (model.method, model.folds, model.parameters["settings"]["features"]) == (
        "cardioversion",
        6,
        "daff",
    )
    assert UNPROVEN in page.notice.text()
    assert page.results.plane.axes == ("daff_l_hz", "mean_rr_s")
    assert list(page.bench.groups) == ["energy", "age", "site"]
    page.pick(name := page.bench.ids[2])

    def look(dialog):
        assert dialog.view.result.daff_l_hz == page.results.plane.chart.xs[page.bench.place[name]]
        dialog.reject()

    activate(window)
    page.mistakes.setFocus()
    with answering(look):
        press("Shift+A")
