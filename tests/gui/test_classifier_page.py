from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPointF, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QFileDialog
from sklearn.metrics import roc_auc_score

from ecgreview.actions.classifier import review, training
from ecgreview.actions.classifier.models import find_model
from ecgreview.evaluation.metrics import mistakes, per_sample
from ecgreview.storage.model_file import write_model
from ecgreview.study.events import Change
from tests.gui.driver import activate, answering, choose, click, go_to, press, type_text, visible_text
from tests.support import give_labels, state_of, write_rows


def bench_page(window, study):
    window.show_study(study, "coordinator")
    return go_to(window, "Classifier")


def click_plot(chart, x, y):
    at = chart.mapFromScene(chart.box.mapViewToScene(QPointF(x, y)))
    QTest.mouseClick(chart.viewport(), Qt.MouseButton.LeftButton, pos=at)


def cells(page):
    return {cell: int(button.text().split()[1]) for cell, button in page.results.matrix.cells.items()}


def counted(scores, threshold=0.5):
    counts = per_sample(scores, threshold)
    return {cell: getattr(counts, cell) for cell in ("tp", "fn", "fp", "tn")}


def test_the_views_are_linked_and_a_trial_is_what_retrain_keeps(window, reference, qtbot):
    page = bench_page(window, reference)
    assert "No model yet" in visible_text(page)
    choose(page.recipe.truth, "source")
    page.recipe.seed.setValue(3)
    click(page.recipe.retrain)
    model = reference.state.models[0]
    scores, wrong = model.scores, mistakes(model.scores, 0.5)
    assert cells(page) == counted(scores.values())
    area = roc_auc_score([s.truth for s in scores.values()], [s.probability for s in scores.values()])
    for text in (f"AUC {area:.3f}", "seed 3", "spectral-2008", "assuming that the rhythm is SVT or VT"):
        assert text in visible_text(page)

    assert (page.mistakes.rows, page.current) == (wrong, wrong[0])
    press("N", "N", "Shift+N")
    assert page.viewer.model.caption.startswith(wrong[1])
    assert f"fold {scores[wrong[1]].fold}" in page.why.note.text()
    assert set(page.why.bars.shares) == {"Intercept", "%Pf0", "%PHF"}

    click(page.results.matrix.cells["tn"])
    assert set(page.mistakes.rows) == {n for n, s in scores.items() if not s.truth and s.probability < 0.5}
    chart = page.results.plane.chart
    at = int(np.argmax(chart.xs))
    click_plot(chart, chart.xs[at], chart.ys[at])
    assert page.current == page.mistakes.current == page.bench.ids[at]
    # The point is the window whose spectrum is shown.
    assert page.viewer.spectrum.pf0 == pytest.approx(chart.xs[at])

    site = next(a for a in page.filter.menu().actions() if a.text() == "Site").menu().actions()[1]
    site.trigger()
    inside = [s for n, s in scores.items() if reference.state.sample(n).site == site.text().split()[0]]
    assert 0 < len(inside) == np.isfinite(chart.xs).sum() < len(scores)
    assert cells(page) == counted(inside)
    page.filter.menu().actions()[-1].trigger()

    assert "ptimistic" not in visible_text(page)
    click_plot(page.results.roc, 0, 0)
    assert page.bench.threshold > 0.9
    page.tuning.threshold.slider.setValue(29)
    assert cells(page) == counted(scores.values(), 0.3) != counted(scores.values())
    assert "Optimistic" in visible_text(page)
    page.tuning.weight.setValue(2)
    page.tuning.weight.setValue(4)
    qtbot.waitUntil(lambda: not page.tuning.is_refitting, timeout=60_000)
    tried = cells(page)
    assert tried != counted(scores.values(), 0.3)
    assert (reference.state.models, page.result.model) == ([model], model)

    activate(window)
    press("Ctrl+R")
    kept = reference.state.models[-1]
    assert (kept.parameters["settings"], kept.seed) == ({"svt_weight": 4, "threshold": 0.3}, 3)
    assert cells(page) == tried == counted(kept.scores.values(), 0.3)
    assert "optimistic" in page.notice.text()
    choose(page.models, f"kept:{model.id}")
    page.tuning.threshold.setValue(0.8)
    click(page.tuning.reset)
    assert cells(page) == counted(scores.values())


def test_a_shock_model_has_the_aha_table_and_reasons(window, reference):
    rest = [sample for at, sample in enumerate(reference.state.samples) if at % 8]  # for speed
    reference.commit(Change("sample", (s.id,), replace(s, withdrawn=True)) for s in rest)
    page = bench_page(window, reference)
    choose(page.models, "built-in:bands")
    assert "nothing to score yet" in page.notice.text()
    choose(page.recipe.truth, "source")
    choose(page.models, "built-in:bands")
    expected = training.score(reference, find_model("bands"), "source")
    page.results.tabs.setCurrentWidget(page.results.aha)
    table = expected.aha(reference)["all_samples"]
    assert page.results.aha.table.rows == [*table.rows, *table.intermediate]
    assert page.reason.text() == expected.scores[page.current].reason != ""
    assert "assuming that" not in visible_text(page)
    assert not page.tuning.threshold.isEnabled()
    assert not page.tuning.weight.isVisible()

    page.results.tabs.setCurrentWidget(page.results.breakdown)
    parts = page.results.breakdown.table
    assert {p.group: p.counts for p in parts.rows if p.grouping == "age"} == expected.by_age(reference)
    parts.pick(("rhythm", "VF"))
    parts.activated.emit(parts.currentIndex())
    assert {reference.state.sample(name).diagnosis for name in page.mistakes.rows} == {"VF"}


def test_labels_appear_only_once_frozen_and_a_sample_can_go_back(window, study):
    give_labels(study, "s0", "AF", "AF", None)
    give_labels(study, "s1", "VT", "VT", "NSR")
    page = bench_page(window, study)
    choose(page.recipe.truth, "source")
    choose(page.models, "built-in:spectral-2008")
    page.pick("s0")
    assert "AF" not in visible_text(page)
    assert not page.commands.send_back.isEnabled()
    page.pick("s1")
    assert "NSR, no shock" in visible_text(page)
    assert study.state.consensus(study.state.sample("s1")).frozen

    def give_reason(dialog):
        click(dialog.ok)
        assert "Give a reason" in visible_text(dialog)
        dialog.text.setFocus()
        type_text("Doubtful")
        click(dialog.ok)

    activate(window)
    with answering(give_reason):
        press("S")
    assert state_of(study, "s1") == "pending"
    page.pick("s1")
    assert "NSR" not in visible_text(page)


def test_a_model_file_is_scored_and_a_bad_one_changes_nothing(window, study, tmp_path, monkeypatch):
    path = tmp_path / "model.json"
    write_model(path, find_model("harmonic-2012"))
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *arguments: (str(path), ""))
    page = bench_page(window, study)
    choose(page.recipe.truth, "source")
    choose(page.models, "browse")
    assert (page.models.currentText(), sum(cells(page).values())) == ("harmonic-2012 (file)", 4)
    plane = page.results.plane
    assert (plane.axes, plane.chart.line.isVisible()) == (("p1", "ph"), True)
    choose(plane.up, "qrs_width")
    assert (np.isfinite(plane.chart.ys).sum(), plane.chart.line.isVisible()) == (4, False)
    path.write_text("{}")
    choose(page.models, "browse")
    assert "model.json is not an ecgreview model file" in page.notice.text()
    assert page.models.currentText() == "harmonic-2012 (file)"


def test_an_outside_algorithm_is_reviewed_compared_and_tested(window, study, tmp_path):
    said = {"s0": 0.9, "s1": 0.8, "s2": 0.1, "s3": 0.4}
    table = write_rows(tmp_path / "firmware.csv", [{"sample": s, "prediction": p} for s, p in said.items()])
    page = bench_page(window, study)
    commands = page.commands

    def score_it(dialog):
        dialog.table.edit.setText(str(table))
        click(dialog.ok)

    with answering(score_it):
        commands.actions["Score an outside algorithm"].trigger()
    assert (page.models.currentText(), page.mistakes.rows) == ("firmware", ["s0", "s3"])
    assert "AUC 0.500" in visible_text(page)
    assert np.isfinite(page.results.plane.chart.xs).all()
    assert review.relabelled(study.state, "source").shown == 1

    commands.tag.menu().aboutToShow.emit()
    commands.tag.menu().actions()[0].trigger()
    assert page.mistakes.cell(0, "Tag") == review.tag_of(study.state, "s0") == review.TAGS[0]

    with answering(lambda dialog: dialog.accept()):
        commands.actions["Compare with another model"].trigger()
    assert page.current in ("s0", "s3")

    def lock_first(dialog):
        click(dialog.lock)
        click(dialog.ok)

    commands.actions["Score on the locked test set"].trigger()
    assert "No patient is locked" in page.notice.text()
    with answering(lock_first):
        commands.actions["Lock a test set"].trigger()
    assert page.bench.ids == ["s1", "s2", "s3"]
    commands.actions["Score on the locked test set"].trigger()
    assert page.bench.ids == ["s0"]
    assert "on the locked test set" in page.notice.text()
    assert "needs both classes" in visible_text(page)
