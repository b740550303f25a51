"""Beside the panel's queue: who is present, and the opinions that are held back."""

import html
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QCheckBox, QFrame, QGridLayout, QSizePolicy, QWidget

from ecgreview.actions.reading.panel import ask_models
from ecgreview.actions.study import Study
from ecgreview.errors import EcgReviewError
from ecgreview.gui.widgets import (
    ShortLabel,
    button,
    column,
    empty_layout,
    follow_in_tab_order,
    key_action,
    label,
    literal,
    row,
)
from ecgreview.study.panel import case_code, may_show_models
from ecgreview.study.readers import MAX_READERS
from ecgreview.study.records import Reader, Sample
from ecgreview.study.text import shock_word

PER_ROW = 3
# Not `run_task`: its dialog would swallow the keys meant for the next sample.
_WORKER = ThreadPoolExecutor(1)


class Present(QFrame):
    """Stays as it is from sample to sample."""

    def __init__(self, page: QWidget, tab_after: QWidget) -> None:
        super().__init__()
        self._tab_after = tab_after
        self.setProperty("role", "card")
        self.boxes: dict[str, QCheckBox] = {}
        self._readers: list[Reader] = []
        self._grid = QGridLayout()
        self._grid.setSpacing(0)
        self.setLayout(column(label("Present", "muted"), self._grid, margin=8, spacing=2))
        self._keys = [key_action(page, "", [], partial(self._toggle, place)) for place in range(MAX_READERS)]

    def _toggle(self, place: int) -> None:
        list(self.boxes.values())[place].toggle()

    @property
    def readers(self) -> tuple[str, ...]:
        return tuple(reader for reader, box in self.boxes.items() if box.isChecked())

    def set_readers(self, readers: Sequence[Reader]) -> None:
        if list(readers) == self._readers:
            return
        absent = self.boxes.keys() - set(self.readers)
        self._readers, self.boxes = list(readers), {}
        empty_layout(self._grid)
        for place, reader in enumerate(readers):
            box = self.boxes[reader.id] = QCheckBox(literal(reader.name))
            box.setChecked(reader.id not in absent)
            box.setAccessibleName(f"{reader.name} is present")
            box.setToolTip(f"<p>{html.escape(reader.name)}</p>")
            box.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            self._grid.addWidget(box, place // PER_ROW, place % PER_ROW)
        follow_in_tab_order(self._tab_after, *self.boxes.values())
        for place, key in enumerate(self._keys):
            key.setText(literal(f"{readers[place].name} present or absent") if place < len(readers) else "")
            key.setShortcut(f"Alt+{place + 1}" if place < len(readers) else "")


class HeldBack(QFrame):
    """The source diagnosis, on request; and the models' opinions, once the panel has decided."""

    def __init__(self, page: QWidget, study: Study) -> None:
        super().__init__()
        self.setProperty("role", "card")
        self._study = study
        self._sample: Sample | None = None
        self._asked: tuple[object, ...] = ()
        self._answer: Future[list[str]] | None = None
        self._wait = QTimer(self, interval=30)
        self._wait.timeout.connect(self._show_answer)
        self.show_source = button("V  Show source", self._display_source)
        self.show_source.setCheckable(True)
        self.source = ShortLabel()
        self.models_title = ShortLabel(role="muted")
        self.models = ShortLabel(), ShortLabel()
        top = row(self.show_source, self.source, grow=self.source, spacing=8)
        top.setContentsMargins(0, 0, 0, 4)
        self.setLayout(column(top, self.models_title, *self.models, margin=8, spacing=2))
        key_action(page, "Show or hide the source diagnosis", "V", self.show_source.click)

    def display(self, sample: Sample | None, last_decided: Sample | None) -> None:
        """Deciding moves the queue on, so the models speak of the last decision until there is another."""
        if (sample and sample.id) != (self._sample and self._sample.id):
            self.show_source.setChecked(False)
        self._sample = sample
        self.show_source.setEnabled(sample is not None)
        self._display_source()
        state = self._study.state
        decided = [s for s in (sample, last_decided) if s and may_show_models(state.consensus(s))]
        if not decided:
            self._asked, self._answer = (), None
            self._say("Models", ["Hidden until the panel has decided."])
            return
        about, consensus = decided[0], state.consensus(decided[0])
        which = "this case" if about is sample else f"the last case, {case_code(state, about)}"
        title = f"Models on {which} ({consensus.rhythm}, {shock_word(consensus.shock)})"
        asked = (title, about, state.versions["model"], state.versions["beats"], state.settings)
        if asked != self._asked:
            if self._answer:
                self._answer.cancel()
            self._asked, self._answer = asked, None
            try:
                self._answer = _WORKER.submit(ask_models(self._study, about))
                self._say(title, ["…"])
                self._wait.start()
            except EcgReviewError as error:
                self._say(title, [str(error)])

    def _show_answer(self) -> None:
        if self._answer and not self._answer.done():
            return
        self._wait.stop()
        try:
            if self._answer:
                self._say(self.models_title.text(), self._answer.result())
        except EcgReviewError as error:
            self._say(self.models_title.text(), [str(error)])

    def _say(self, title: str, lines: list[str]) -> None:
        self.models_title.setText(title)
        for shown, text in zip(self.models, [*lines, "", ""], strict=False):
            shown.setText(text)
            shown.setToolTip(f"<p>{html.escape(text)}</p>" if text else "")

    def _display_source(self) -> None:
        sample, text = self._sample, ""
        if sample and self.show_source.isChecked():
            text = f"{sample.diagnosis}, {shock_word(sample.shock)}" if sample.diagnosis else "No diagnosis"
            if not sample.diagnosis and sample.source_label:
                text = sample.source_label
        self.source.setText(text)
        self.source.setToolTip(f"<p>{html.escape(text)}</p>" if text else "")
