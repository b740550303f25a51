"""The viewer's keys, and the manners that let them work across a whole page."""

from collections.abc import Callable

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QAction, QKeyEvent, QKeySequence
from PySide6.QtWidgets import (
    QAbstractItemView,
    QAbstractSpinBox,
    QApplication,
    QComboBox,
    QLineEdit,
    QPlainTextEdit,
    QTabBar,
    QTextEdit,
    QWidget,
)

from ecgreview.gui.viewer.model import STEP_S, ViewModel
from ecgreview.gui.viewer.toolbox import Toolbox
from ecgreview.signal.sample import WINDOW_S

KEYS: tuple[tuple[str, tuple[str, ...], Callable[[ViewModel], None]], ...] = (
    ("Move the window earlier", ("Left",), lambda m: m.step_window(-STEP_S)),
    ("Move the window later", ("Right",), lambda m: m.step_window(STEP_S)),
    ("One whole window earlier", ("Shift+Left",), lambda m: m.step_window(-WINDOW_S)),
    ("One whole window later", ("Shift+Right",), lambda m: m.step_window(WINDOW_S)),
    ("Previous page of trace", ("PgUp",), lambda m: m.scroll_by(-m.page_steps)),
    ("Next page of trace", ("PgDown",), lambda m: m.scroll_by(m.page_steps)),
    ("Go to the start", ("Home",), lambda m: m.set_window(0)),
    ("Go to the end", ("End",), lambda m: m.set_window(m.duration_s)),
    ("Next lead", ("L",), lambda m: m.step_lead(1)),
    ("Previous lead", ("Shift+L",), lambda m: m.step_lead(-1)),
    ("More gain", ("+", "="), lambda m: m.step_gain(1)),
    ("Less gain", ("-",), lambda m: m.step_gain(-1)),
    # Many keyboards have no bracket keys of their own.
    ("Faster paper, or zoom in", ("]", ".", "Ctrl++", "Ctrl+="), lambda m: m.step_speed(1)),
    ("Slower paper, or zoom out", ("[", ",", "Ctrl+-"), lambda m: m.step_speed(-1)),
    ("Raw or filtered trace", ("F",), lambda m: m.set_filtered(not m.filtered)),
)
_LIST_KEYS = (Qt.Key.Key_PageUp, Qt.Key.Key_PageDown, Qt.Key.Key_Home, Qt.Key.Key_End)


class Keys(QObject):
    def __init__(self, viewer: QWidget, model: ViewModel, tools: Toolbox, others: list[QAction]) -> None:
        """`others` are bound along with these keys, but enable themselves."""
        super().__init__(viewer)
        self._viewer, self._tools, self._others = viewer, tools, others
        self._actions = []
        for text, keys, act in KEYS:
            action = QAction(text, viewer)
            action.setShortcuts([QKeySequence(key) for key in keys])
            action.setShortcutContext(Qt.ShortcutContext.WidgetWithChildrenShortcut)
            action.triggered.connect(lambda checked=False, act=act: act(model))
            self._actions.append(action)

    def bind(self, widget: QWidget) -> None:
        widget.addActions(self._actions + self._others)
        widget.installEventFilter(self)

    def set_enabled(self, enabled: bool) -> None:
        for action in self._actions:
            action.setEnabled(enabled)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """Give a key to the active tool, or leave it to the focused widget if that has a better claim."""
        if not isinstance(event, QKeyEvent) or event.type() == QEvent.Type.KeyRelease:
            return False
        focus, asking = QApplication.focusWidget(), event.type() == QEvent.Type.ShortcutOverride
        if not _takes_text(focus) and (act := self._tools.binding(event)):
            if asking:
                self._viewer.setFocus()  # or a table or a button would take the press that follows
            else:
                act()
        elif not (asking and _claims(focus, event.key()) and self._is_bound(event)):
            return False
        event.accept()
        return True

    def _is_bound(self, event: QKeyEvent) -> bool:
        pressed = QKeySequence(event.keyCombination())
        return any(pressed in action.shortcuts() for action in self._actions + self._others)


def _claims(widget: QWidget | None, key: int) -> bool:
    if isinstance(widget, QAbstractItemView):
        return key in _LIST_KEYS
    if isinstance(widget, QTabBar):
        return key in (Qt.Key.Key_Left, Qt.Key.Key_Right)
    return _takes_text(widget)


def _takes_text(widget: QWidget | None) -> bool:
    if isinstance(widget, QComboBox):
        return widget.isEditable()
    return isinstance(widget, QLineEdit | QTextEdit | QPlainTextEdit | QAbstractSpinBox)
