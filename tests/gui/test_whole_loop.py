"""Real samples through the real widgets. The readers are simulated: they copy the source, or differ."""

import h5py
import numpy as np
from PySide6.QtWidgets import QFileDialog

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
from tests.support import read_rows, write_rows

KEYS = {"SVT": ["2"], "VT": ["4", "S"]}


def one_sample_a_patient(data, rhythm, number):
    rows = {row["patient"]: row for row in read_rows(data / "samples.csv") if row["diagnosis"] == rhythm}
    return [{**row, "file": data / row["file"]} for row in list(rows.values())[:number]]


def sample_on_screen(page):
    """Told by its values, since the page does not know it."""
    cut = page.work.excerpt(page.work.current.token)
    values = cut.recording.leads[cut.lead].read(cut.start, cut.stop)
    return next(
        s for s in page.study.state.samples if np.array_equal(page.study.lead(s).read(), values, True)
    )


def test_import_label_agree_retrain_export_and_reopen(window, data, tmp_path, monkeypatch):
    rows = one_sample_a_patient(data, "SVT", 10) + one_sample_a_patient(data, "VT", 10)
    manifest = write_rows(tmp_path / "manifest.csv", rows)
    differing = {rows[0]["sample"], rows[1]["sample"], rows[10]["sample"]}

    def name_it(dialog):
        dialog.name.setText("Loop")
        dialog.place.edit.setText(str(tmp_path))
        click(dialog.ok)

    with answering(name_it):
        click(window.start.new)
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(manifest), ""))
    click(window.workspace.page.import_manifest)
    state = window.workspace.study.state
    assert len(state.samples) == 20

    for reader in ("Reader A", "Reader B", "Reader C"):
        page = enter_as(window, reader)
        while page.work.current:
            sample, before = sample_on_screen(page), page.work.done
            assert sample.id not in visible_text(window)
            other = {"SVT": "VT", "VT": "SVT"}[sample.diagnosis]
            press(*KEYS[other if reader == "Reader C" and sample.id in differing else sample.diagnosis])
            assert page.work.done == before + 1
        assert "You have labelled all 20 samples." in visible_text(window)
    assert state.state_counts() == {"pending": 0, "agreed": 17, "disputed": 3, "decided": 0, "discarded": 0}

    enter_as(window, "Coordinator")
    panel = go_to(window, "Consensus")
    assert {sample.id for sample in panel.table.rows} == differing
    decided = panel.table.current
    assert [shown[1].split(",")[0] for shown in panel.cards.shown].count(decided.diagnosis) == 2
    press(*KEYS[decided.diagnosis], "Return")
    discarded = panel.table.current
    click(panel.form.discard)
    assert "Give a reason" in visible_text(panel)
    type_text("Two rhythms")
    press("Return")
    assert state.state_counts() == {"pending": 0, "agreed": 17, "disputed": 1, "decided": 1, "discarded": 1}

    classifier = go_to(window, "Classifier")
    click(classifier.recipe.retrain)
    first = state.models[-1]
    assert (len(first.scores), first.folds) == (18, 10)
    assert discarded.id not in first.scores
    shown = visible_text(classifier)
    assert classifier.result.per_sample.sensitivity.interval_text in shown
    assert "spectral-2008" in shown
    assert "out of date" not in shown

    panel = go_to(window, "Consensus")
    choose(panel.which, "decided")
    assert panel.table.current == decided
    panel.table.setFocus()
    press(*KEYS[{"SVT": "VT", "VT": "SVT"}[decided.diagnosis]], "Return")
    classifier = go_to(window, "Classifier")
    assert "out of date (samples: 1 changed)" in visible_text(classifier)
    click(classifier.recipe.retrain)
    second = state.models[-1]
    assert second.parameters["coefficients"] != first.parameters["coefficients"]
    assert second.scores[decided.id].truth != first.scores[decided.id].truth
    assert "out of date" not in visible_text(classifier)

    last = len(classifier.mistakes.rows) - 1
    click_row(classifier.mistakes, last)
    assert classifier.viewer.model.caption.startswith(classifier.mistakes.cell(last, "Sample"))

    def export_it(dialog):
        dialog.out.edit.setText(str(tmp_path / "dataset.h5"))
        click(dialog.ok)

    with answering(export_it):
        click(classifier.commands.export)

    window.commands["Close"].trigger()
    with h5py.File(tmp_path / "Loop" / "study.h5") as file:
        assert (len(file["samples"]), len(file["labels"]), len(file["models"])) == (20, 60, 2)
        assert sorted(file["decisions"]["outcome"]) == [b"discarded", b"discussion"]
        row = file["samples"][0]
        assert len(file["signals"][row["recording"]]["leads"][str(row["lead_index"])]["values"]) > 800
    with h5py.File(tmp_path / "dataset.h5") as file:
        assert {name.decode() for name in file["samples"]["sample"]} == set(second.scores)
        assert all(len(file[name]) >= 800 for name in file["samples"]["signal"])

    window.start.recent.setFocus()
    window.start.recent.activated.emit(window.start.recent.currentIndex())
    reopened = window.workspace.study.state
    assert (reopened.state_counts(), reopened.models) == (state.state_counts(), [first, second])
