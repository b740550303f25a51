"""A sortable, searchable table of plain objects. Cells are worked out only when they are drawn."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

from PySide6.QtCore import (
    QAbstractTableModel,
    QItemSelection,
    QItemSelectionModel,
    QModelIndex,
    QPersistentModelIndex,
    Qt,
    QTimer,
    Signal,
)
from PySide6.QtWidgets import QAbstractItemView, QHeaderView, QTableView

Index = QModelIndex | QPersistentModelIndex
_ROOT = QModelIndex()
_MEASURED_ROWS = 60
_WIDEST = 220
_IDLE_ROWS = 500


@dataclass(frozen=True)
class Column:
    title: str
    text: Callable[[Any], str]
    number: Callable[[Any], float | None] | None = None  # sorts by this, and aligns to the right
    fits: str = ""  # a text to leave room for, which the first rows may lack
    fixed: bool = False  # the text depends on the row's object alone, so a search may remember it

    def sort_key(self, item: Any) -> Any:
        if self.number is None:
            return self.text(item).casefold()
        value = self.number(item)
        return (value is None, value or 0)


class _Model(QAbstractTableModel):
    def __init__(self, columns: Sequence[Column]) -> None:
        super().__init__()
        self.columns = columns
        self.rows: list[Any] = []

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.rows)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return len(self.columns)

    def _alignment(self, column: int) -> Qt.AlignmentFlag:
        side = Qt.AlignmentFlag.AlignRight if self.columns[column].number else Qt.AlignmentFlag.AlignLeft
        return side | Qt.AlignmentFlag.AlignVCenter

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if role == Qt.ItemDataRole.DisplayRole:
            return self.columns[index.column()].text(self.rows[index.row()])
        return self._alignment(index.column()) if role == Qt.ItemDataRole.TextAlignmentRole else None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        if orientation != Qt.Orientation.Horizontal:
            return None
        if role == Qt.ItemDataRole.DisplayRole:
            return self.columns[section].title
        return self._alignment(section) if role == Qt.ItemDataRole.TextAlignmentRole else None


class RowTable(QTableView):
    picked = Signal(object)  # the current row's object, or None
    selection_changed = Signal()  # by the user, or by `pick`

    def __init__(
        self, name: str, columns: Sequence[Column], key: Callable[[Any], Hashable], many: bool = False
    ) -> None:
        """`key` names a row, so that the selection outlives a refresh."""
        super().__init__()
        self._model, self._key = _Model(columns), key
        self._all: list[Any] = []
        self._words: list[str] = []
        self._haystack: list[str] | None = None
        self._remembered: dict[int, tuple[Any, str]] = {}
        self._fixed = [column.text for column in columns if column.fixed]
        self._prepared = 0
        self._idle = QTimer(self, interval=5)
        self._idle.timeout.connect(self._prepare_search)
        self._quiet = self._sized = False
        self.setAccessibleName(name)
        self.setModel(self._model)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        modes = QAbstractItemView.SelectionMode
        self.setSelectionMode(modes.ExtendedSelection if many else modes.SingleSelection)
        self.setAlternatingRowColors(True)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.verticalHeader().hide()
        self.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)
        header = self.horizontalHeader()
        header.setStretchLastSection(True)
        header.setHighlightSections(False)
        header.setSectionsClickable(True)
        header.setSortIndicatorShown(True)
        header.setSortIndicatorClearable(True)
        header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        header.sortIndicatorChanged.connect(lambda: self._arrange())
        # A header that shares the selection asks about every selected row each time that it is painted.
        header.setSelectionModel(QItemSelectionModel(self._model, self))
        self.selectionModel().currentRowChanged.connect(self._current_changed)
        self.selectionModel().selectionChanged.connect(self._selection_changed)

    @property
    def rows(self) -> list[Any]:
        """As shown: searched and sorted."""
        return self._model.rows

    @property
    def current(self) -> Any:
        index = self.currentIndex()
        return self.rows[index.row()] if index.isValid() else None

    @property
    def selected(self) -> list[Any]:
        selection = self.selectionModel().selection()
        ranges = (selection.at(i) for i in range(selection.count()))
        return [self.rows[i] for i in sorted({i for r in ranges for i in range(r.top(), r.bottom() + 1)})]

    def cell(self, row: int, title: str) -> str:
        return next(column for column in self._model.columns if column.title == title).text(self.rows[row])

    def set_rows(self, rows: Sequence[Any]) -> None:
        """Keeps the selection. If the current row has gone, the one that took its place is current."""
        self._all, self._haystack = list(rows), None
        self._prepared = 0
        if len(self._remembered) > 2 * len(rows):
            self._remembered = {}
        if self._fixed and len(rows) > _IDLE_ROWS:
            self._idle.start()
        self._arrange()
        if rows and not self._sized:
            self._sized = True
            self._size_columns()

    def size_again(self) -> None:
        """The next rows are of another sort, so fit the columns to them."""
        self._sized = False

    def search(self, text: str) -> None:
        """Show the rows that hold every word."""
        self._words = text.casefold().split()
        self._arrange()

    def pick(self, key: Hashable) -> bool:
        row = next((i for i, item in enumerate(self.rows) if self._key(item) == key), None)
        if row is not None:
            self._select(row, [row])
            self.scrollTo(self.currentIndex())
        return row is not None

    def step(self, by: int) -> None:
        if self.rows:
            self.pick(self._key(self.rows[max(0, min(self.currentIndex().row() + by, len(self.rows) - 1))]))

    def _fixed_text(self, item: Any) -> str:
        if id(item) not in self._remembered:
            # The object is kept beside its text, so that its id stays its own.
            self._remembered[id(item)] = item, "\n".join([text(item) for text in self._fixed])
        return self._remembered[id(item)][1]

    def _prepare_search(self) -> None:
        """A little at a time, so that the first letter typed into a long table need not wait."""
        for item in self._all[self._prepared : self._prepared + _IDLE_ROWS]:
            self._fixed_text(item)
        self._prepared += _IDLE_ROWS
        if self._prepared >= len(self._all):
            self._idle.stop()

    def _texts(self) -> list[str]:
        texts = [self._fixed_text, *(column.text for column in self._model.columns if not column.fixed)]
        parts = [map(text, self._all) for text in texts]
        return ["\n".join(cells).casefold() for cells in zip(*parts, strict=True)]

    def _shown(self) -> list[Any]:
        rows, columns = self._all, self._model.columns
        if self._words:
            if self._haystack is None:
                self._haystack = self._texts()
            pairs = list(zip(rows, self._haystack, strict=True))
            for word in self._words:
                pairs = [pair for pair in pairs if word in pair[1]]
            rows = [item for item, _ in pairs]
        header = self.horizontalHeader()
        if 0 <= header.sortIndicatorSection() < len(columns):
            descending = header.sortIndicatorOrder() == Qt.SortOrder.DescendingOrder
            rows = sorted(rows, key=columns[header.sortIndicatorSection()].sort_key, reverse=descending)
        return rows

    def _arrange(self) -> None:
        before, place = self.current, max(self.currentIndex().row(), 0)
        chosen = {self._key(item) for item in self.selected}
        scrolled = self.verticalScrollBar().value()
        self._quiet = True
        self._model.beginResetModel()
        self._model.rows = self._shown()
        self._model.endResetModel()
        if self.rows:
            places = {self._key(item): i for i, item in enumerate(self.rows)}
            row = places.get(None if before is None else self._key(before), min(place, len(self.rows) - 1))
            self._select(row, sorted(places[key] for key in chosen if key in places) or [row])
            self.verticalScrollBar().setValue(scrolled)
        self._quiet = False
        if self.current != before:
            self.picked.emit(self.current)

    def _select(self, current: int, rows: list[int]) -> None:
        selection, last = QItemSelection(), len(self._model.columns) - 1
        starts = [row for i, row in enumerate(rows) if i == 0 or rows[i - 1] != row - 1]
        ends = [row for i, row in enumerate(rows) if i == len(rows) - 1 or rows[i + 1] != row + 1]
        for start, end in zip(starts, ends, strict=True):
            selection.select(self._model.index(start, 0), self._model.index(end, last))
        flags = QItemSelectionModel.SelectionFlag
        self.selectionModel().select(selection, flags.ClearAndSelect)
        self.selectionModel().setCurrentIndex(self._model.index(current, 0), flags.NoUpdate)

    def _size_columns(self) -> None:
        self.ensurePolished()
        measured = self._all[:: max(len(self._all) // _MEASURED_ROWS, 1)]
        width = self.fontMetrics().horizontalAdvance
        for number, column in enumerate(self._model.columns):
            cells = max(map(width, [column.fits, *map(column.text, measured)])) + 18
            self.setColumnWidth(number, min(max(cells, width(column.title) + 26), _WIDEST))

    def _current_changed(self) -> None:
        if not self._quiet:
            self.picked.emit(self.current)

    def _selection_changed(self) -> None:
        if not self._quiet:
            self.selection_changed.emit()
