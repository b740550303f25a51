"""The shortcut sheet. It is made from the actions themselves, so it cannot go stale."""

from collections.abc import Iterable

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QGridLayout, QScrollArea, QWidget

from ecgreview.gui.widgets import column, framed, label, row


def _keys(action: QAction) -> str:
    return action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)


class ShortcutSheet(QDialog):
    def __init__(self, parent: QWidget, groups: dict[str, Iterable[QAction]]) -> None:
        super().__init__(parent)
        self.setWindowTitle("Keyboard shortcuts")
        columns = row(margin=12, spacing=28)
        for title, actions in groups.items():
            grid = QGridLayout()
            grid.setVerticalSpacing(3)
            grid.setHorizontalSpacing(12)
            grid.setColumnStretch(1, 1)
            for line, action in enumerate(a for a in actions if _keys(a) and a.isVisible()):
                text = action.text().replace("&&", "\0").replace("&", "").replace("\0", "&").rstrip("…")
                grid.addWidget(label(_keys(action), "muted"), line, 0, Qt.AlignmentFlag.AlignRight)
                grid.addWidget(label(text), line, 1)
            if grid.count():
                columns.addLayout(column(label(title, "heading"), grid, None))
        sheet = framed(columns, "card")
        scroll = QScrollArea(widgetResizable=True)
        scroll.setWidget(sheet)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        buttons.rejected.connect(self.reject)
        self.setLayout(column(scroll, buttons, margin=12))
        room, needed = self.screen().availableSize(), sheet.sizeHint()
        self.resize(
            min(needed.width() + 50, room.width() - 40), min(needed.height() + 80, room.height() - 60)
        )
