"""The import dialog: what each file holds, its trace, and the questions that it leaves open."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from operator import attrgetter

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QCheckBox, QFormLayout, QLineEdit, QSplitter, QWidget

from ecgreview.actions.recordings.preview import FIRST_SURFACE, PREVIEW_S, Source, newly_doubted
from ecgreview.errors import Cancelled, EcgReviewError
from ecgreview.gui.dialogs.wide import WideDialog, trace_preview
from ecgreview.gui.table import Column, RowTable
from ecgreview.gui.tasks import run_task
from ecgreview.gui.viewer.sheet import clock
from ecgreview.gui.widgets import Notice, ShortLabel, column, combo, framed, label, row
from ecgreview.importers import ReadOptions
from ecgreview.importers.tables import cells
from ecgreview.signal.recording import Recording
from ecgreview.study.text import age_text, count

TYPING_MS = 400
_WORDS = {"fs": "rate", "unit": "unit", "lead": "lead"}
_KINDS = {"ecg": "Surface leads", "intracardiac": "Intracardiac", "other": "Other channels"}
_FACTS = ("Format", "Signal", *_KINDS.values(), "Patient", "Annotations")
_NAMES_SHOWN = 16


def _wanted(source: Source) -> str:
    return " and ".join(_WORDS[name] for name in source.open).replace(" and ", ", ", len(source.open) - 2)


def _status(source: Source) -> str:
    if source.error:
        return "✕ cannot be read"
    return f"? needs {_wanted(source)}" if source.open else "⚠ has a warning" if source.warnings else "ready"


def left_out(sources: Sequence[Source]) -> list[str]:
    """Why each file that is not ready stayed out."""
    return [
        f"{source.path}: {source.error or f'It needs its {_wanted(source)}. Import it again to answer.'}"
        for source in sources
        if not source.ready
    ]


def _listed(names: Sequence[str]) -> str:
    more = len(names) - _NAMES_SHOWN
    return ", ".join(name[:30] for name in names[:_NAMES_SHOWN]) + (f" and {more} more" if more > 0 else "")


def _facts(source: Source, recording: Recording | None) -> dict[str, str]:
    facts = {"Format": source.format}
    if source.leads:
        given = source.answer.options
        rates = [given.fs] if "fs" in source.lacks else sorted({lead.fs for lead in source.leads})
        signal = f"{max(lead.length for lead in source.leads):,} values at an unknown rate"
        if (seconds := source.duration_s) is not None:
            length = clock(seconds, int(seconds < 60)) + (
                " h" if seconds >= 3600 else " min" * (seconds >= 60)
            )
            signal = f"{length} at {' and '.join(f'{fs:g}' for fs in rates)} Hz"
        facts["Signal"] = signal + (" (your answer)" if given.fs else "")
    for kind, title in _KINDS.items():
        facts[title] = _listed([lead.name for lead in source.leads if lead.kind == kind])
    if recording:
        sex = {"F": "female", "M": "male"}.get(recording.sex, "")
        facts["Patient"] = ", ".join(filter(None, [age_text(recording.age_years) or "No age given", sex]))
        marked = Counter(note.rhythm or note.text for note in recording.annotations)
        facts["Annotations"] = _listed([f"{n:,} × {text}" for text, n in marked.most_common()]) or "None"
    return facts


class ImportDialog(WideDialog):
    """It only fills in the sources' answers; the caller imports those that are `ready`."""

    def __init__(
        self, parent: QWidget, sources: Sequence[Source], verb: str = "Import", note: str = ""
    ) -> None:
        what = sources[0].path.name[:70] if len(sources) == 1 else count(len(sources), "recording")
        super().__init__(parent, f"{verb} {what}", verb)
        self._sources, self._verb, self._note = sources, verb, note
        columns = [
            Column("File", lambda source: source.path.name),
            Column("Status", _status, fits="? needs rate, unit and lead"),
        ]
        self.files = RowTable("Files", columns, attrgetter("path"))
        self.viewer = trace_preview()
        self.warning = Notice()
        self.summary = ShortLabel(role="muted")
        self.facts = {title: label(wrap=True) for title in _FACTS}
        self._found = QFormLayout(verticalSpacing=3)
        for title, value in self.facts.items():
            self._found.addRow(label(title, "muted"), value)
        right = column(self._found, self._questions(), self.warning, self.viewer, grow=self.viewer, spacing=8)
        right.setContentsMargins(6 * (len(sources) > 1), 0, 0, 0)
        splitter = QSplitter(childrenCollapsible=False)
        splitter.addWidget(self.files)
        splitter.addWidget(framed(right))
        splitter.setStretchFactor(1, 1)
        splitter.setSizes([420, 800])
        if len(sources) == 1:
            self.files.hide()
            self.summary.hide()
        body = framed(column(splitter, self.summary, grow=splitter))
        self.set_body(body, *((1400, 800) if len(sources) > 1 else (1100, 640)))
        self._typing = QTimer(self, singleShot=True, interval=TYPING_MS)
        self._typing.timeout.connect(self._show_trace)
        # What needs the user comes first, so that it is not lost among hundreds.
        self.files.set_rows(sorted(sources, key=lambda s: (not s.open, not s.error, not s.warnings)))
        self.files.pick(self.files.rows[0].path)
        self.files.picked.connect(self._picked)
        self._picked()
        asked = {"fs": self.rate, "unit": self.unit, "lead": self.lead}
        next(
            (asked[name] for name in self._source.open), self.files if len(sources) > 1 else self.ok
        ).setFocus()

    def _questions(self) -> QWidget:
        self.rate = QLineEdit(placeholderText="Hz")
        self.rate.setMaximumWidth(90)
        self.rate.setAccessibleName("Sampling rate in Hz")
        self.rate.textEdited.connect(self._rate_typed)
        units = {"mV": "mV", "uV": "µV", "V": "V"}
        self.unit = combo("Unit", units, lambda: self._give("unit", self.unit.currentData()))
        self.lead = combo("Lead to analyse", {}, lambda: self._give("lead", self.lead.currentData()))
        self.lead.setMinimumWidth(170)
        for box in (self.unit, self.lead):
            box.setPlaceholderText("Choose…")
        self.unit.setMinimumWidth(100)
        self.for_all = QCheckBox()
        self.for_all.setChecked(True)
        self._asks = label(role="strong", wrap=True)
        self._fields: dict[str, QWidget] = {}
        fields = (("fs", "&Rate (Hz)", self.rate), ("unit", "&Unit", self.unit), ("lead", "&Lead", self.lead))
        for name, title, widget in fields:
            caption = label(title)
            caption.setBuddy(widget)
            self._fields[name] = framed(row(caption, widget))
        answers = row(*self._fields.values(), None, spacing=16)
        self._card = framed(column(self._asks, answers, self.for_all, margin=10), "card")
        return self._card

    @property
    def _source(self) -> Source:
        return self.files.current or self.files.rows[0]

    def _picked(self) -> None:
        source = self._source
        given = source.answer
        self._card.setVisible(bool(source.lacks))
        for name, widget in self._fields.items():
            widget.setVisible(name in source.lacks)
        unsaid = " or ".join(_WORDS[name] for name in source.lacks if name != "lead")
        asks = [f"The file does not say its {unsaid}."] * bool(unsaid)
        self._asks.setText(
            " ".join(asks + ["It has no lead II: which is to be analysed?"] * ("lead" in source.lacks))
        )
        others = [s for s in self._sources if s is not source and any(source.shares(n, s) for n in _WORDS)]
        self.for_all.setVisible(bool(others))
        self.for_all.setText(f"Give &the same answers to {count(len(others), 'other file')} like it")
        self.rate.setText(f"{given.options.fs:.10g}" if given.options.fs else "")
        self.unit.setCurrentIndex(self.unit.findData(given.options.unit))
        self.lead.clear()
        for name in source.choices:
            self.lead.addItem(name, name)
        if others and any(lead.kind == "ecg" for lead in source.leads):
            self.lead.addItem("The first surface lead", FIRST_SURFACE)
        positions = list(source.choices.values())
        self.lead.setCurrentIndex(positions.index(given.lead) if given.lead in positions else -1)
        self.notice.say(self._note)
        self._show_trace()

    def _rate_typed(self) -> None:
        text, rate, problem = self.rate.text().strip(), None, ""
        try:
            rate = ReadOptions(cells.number(text.lower().removesuffix("hz").strip(), "")).fs
        except cells.BadCell:
            problem = f"“{text[:30]}” is no plain number. Write the rate as 500 or 128.5."
        except EcgReviewError as error:
            problem = str(error)
        self.notice.say(problem or self._note, "bad" if problem else "info")
        self._give("fs", rate)

    def _give(self, name: str, value: float | str | None) -> None:
        for source in self._sources if self.for_all.isChecked() else [self._source]:
            if self._source.shares(name, source):
                source.give(name, value)
        self._count()
        if name == "fs":
            self._typing.start()
        else:
            self._show_trace()

    def _show_trace(self) -> None:
        self._typing.stop()
        source, recording, problem = self._source, None, self._source.error
        waits = set(source.open) - {"lead"}
        self.viewer.clear("The trace appears once the rate and unit are known." if waits else "")
        if not problem and not waits:
            try:
                with suppress(Cancelled):
                    recording, lead = run_task(self, "Reading", lambda progress: source.preview())
                    caption = "The first minute" if (source.duration_s or 0) > PREVIEW_S else ""
                    self.viewer.show_recording(recording, lead, caption)
            except EcgReviewError as error:
                problem = str(error).removeprefix(f"{source.path}: ")
        more = len(source.warnings) - 4
        warnings = [*source.warnings[:4], *[f"And {more} more."] * (more > 0)]
        self.warning.say(problem or "\n".join(f"⚠ {text}" for text in warnings), "bad" if problem else "warn")
        facts = _facts(source, recording)
        for title, value in self.facts.items():
            value.setText(facts.get(title, ""))
            self._found.setRowVisible(value, bool(value.text()))
        self._count()

    def _count(self) -> None:
        sources = self._sources
        ready, unread = sum(s.ready for s in sources), sum(bool(s.error) for s in sources)
        parts = {"ready": ready, "waiting for an answer": len(sources) - ready - unread, "unreadable": unread}
        text = ", ".join(f"{number:,} {what}" for what, number in parts.items() if number)
        partly = " Only the ready ones go in." * (0 < ready < len(sources))
        self.summary.setText(f"{text}.{partly}")
        self.ok.setEnabled(bool(ready))
        self.ok.setText(f"{self._verb} {ready:,} of {len(sources):,}" if partly else self._verb)
        self.files.viewport().update()

    def submit(self) -> None:
        """A warning that an answer causes, and that has not been on screen, holds the dialog once."""
        self._typing.stop()
        if doubted := run_task(self, "Checking your answers", partial(newly_doubted, self._sources)):
            self.files.pick(doubted[0].path)
            self._picked()
            raise EcgReviewError(
                f"With these answers there is a warning about {count(len(doubted), 'file')}. "
                f"Change them, or press {self._verb} again."
            )

    def reject(self) -> None:
        self._typing.stop()
        super().reject()
