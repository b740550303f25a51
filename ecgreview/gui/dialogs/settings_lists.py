"""The two editable lists of the study settings: rhythms and readers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from PySide6.QtWidgets import QComboBox, QFrame, QGridLayout, QLineEdit, QScrollArea, QWidget

from ecgreview.gui.widgets import button, column, combo, framed, label, row
from ecgreview.study.readers import MAX_READERS, Seat
from ecgreview.study.records import Reader, Rhythm
from ecgreview.study.settings import MAX_RHYTHMS, NEEDED, RHYTHM_KEYS
from ecgreview.study.state import StudyState

_PRESETS = {"no shock": False, "shock": True, "reader decides": None}


def _field(name: str, text: str = "", hint: str = "") -> QLineEdit:
    field = QLineEdit(text, placeholderText=hint)
    field.setAccessibleName(name)
    return field


class _List(QWidget):
    def __init__(self, titles: Sequence[str], note: str, verb: str, add: Callable[[], object]) -> None:
        super().__init__()
        self._grid = QGridLayout()
        self._grid.setVerticalSpacing(4)
        self._grid.setHorizontalSpacing(10)
        for place, title in enumerate(titles):
            self._grid.addWidget(label(title, "muted"), 0, place)
        scroll = QScrollArea(widgetResizable=True)
        scroll.setFrameShape(QFrame.Shape.NoFrame)
        scroll.setWidget(framed(column(self._grid, None)))
        scroll.setMinimumHeight(310)
        scroll.verticalScrollBar().rangeChanged.connect(lambda low, high: self._reveal(scroll))
        self.add = button(verb, add)
        about = label(note, "muted", wrap=True)
        self.setLayout(column(scroll, row(self.add, about, grow=about, spacing=12), margin=12))

    def _reveal(self, scroll: QScrollArea) -> None:
        if focused := self.focusWidget():
            scroll.ensureWidgetVisible(focused)

    def _add_line(self, *widgets: QWidget) -> None:
        line = self._grid.rowCount()
        for place, widget in enumerate(widgets):
            self._grid.addWidget(widget, line, place)
        if self.isVisible():
            widgets[0].setFocus()


@dataclass(eq=False)
class RhythmLine:
    code: QLineEdit
    name: QLineEdit
    key: QComboBox
    preset: QComboBox


class RhythmList(_List):
    def __init__(self, rhythms: Sequence[Rhythm]) -> None:
        note = "A rhythm that is in use cannot be removed."
        super().__init__(("Code", "Name", "Key", "Shock preset"), note, "Add a rhythm", self._add_new)
        self._grid.setColumnStretch(1, 1)
        self.lines: list[RhythmLine] = []
        for rhythm in rhythms:
            self._add(rhythm)

    def rhythms(self) -> tuple[Rhythm, ...]:
        return tuple(
            Rhythm(
                line.code.text(),
                line.name.text(),
                line.key.currentData(),
                _PRESETS[line.preset.currentData()],
            )
            for line in self.lines
            if line.code.text().strip() or line.name.text().strip()
        )

    def _add_new(self) -> None:
        taken = {line.key.currentData() for line in self.lines}
        self._add(Rhythm("", "", next(key for key in RHYTHM_KEYS if key not in taken), False))

    def _add(self, rhythm: Rhythm) -> None:
        line = RhythmLine(
            _field("Code", rhythm.code),
            _field("Name", rhythm.name),
            combo("Key", {key: key for key in RHYTHM_KEYS}),
            combo("Shock preset", {preset: preset for preset in _PRESETS}),
        )
        line.code.setFixedWidth(90)
        line.key.setCurrentText(rhythm.key)
        line.preset.setCurrentIndex(list(_PRESETS.values()).index(rhythm.shock))

        def take_out() -> None:
            self.lines.remove(line)
            for widget in widgets:
                widget.hide()
            self.add.setEnabled(True)

        remove = button("Remove", take_out)
        widgets = (line.code, line.name, line.key, line.preset, remove)
        for fixed in (line.code, remove):
            fixed.setEnabled(rhythm.code not in NEEDED)
        self.lines.append(line)
        self._add_line(*widgets)
        self.add.setEnabled(len(self.lines) < MAX_RHYTHMS)


class ReaderList(_List):
    def __init__(self, state: StudyState) -> None:
        note = (
            "A new reader labels every sample that is still pending; no consensus is undone. "
            "A replacement labels only what the reader who left had not, whose labels still count."
        )
        super().__init__(("Name", "Labels", "Replace with"), note, "Add a reader", lambda: self._add(None))
        self._labels = state.label_counts()
        self.lines: list[tuple[str, QLineEdit, QLineEdit]] = []
        for reader in state.active_readers:
            self._add(reader)

    def seats(self) -> list[Seat]:
        return [
            Seat(reader, name.text(), successor.text().strip())
            for reader, name, successor in self.lines
            if reader or name.text().strip()
        ]

    def _add(self, reader: Reader | None) -> None:
        name = _field("Name", reader.name if reader else "", "The new reader's name")
        successor = _field("Replace with", hint="Only if this reader is leaving")
        successor.setEnabled(reader is not None)
        self.lines.append((reader.id if reader else "", name, successor))
        self._add_line(name, label(f"{self._labels[reader.id]:,}" if reader else ""), successor)
        self.add.setEnabled(len(self.lines) < MAX_READERS)
