"""Using the window as a person does."""

from contextlib import contextmanager

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QLabel
from shiboken6 import isValid

from ecgreview.gui.tasks import TaskDialog


def press(*keys):
    """Send keys, such as "2" or "Ctrl+Z", to whatever has the focus."""
    for key in keys:
        QApplication.processEvents()
        combination = QKeySequence(key)[0]
        assert QApplication.focusWidget(), f"nothing has the focus (active: {QApplication.activeWindow()})"
        QTest.keyClick(QApplication.focusWidget(), combination.key(), combination.keyboardModifiers())
    QApplication.processEvents()


def type_text(text):
    QTest.keyClicks(QApplication.focusWidget(), text)


def activate(window):
    """With no window manager, nothing hands the focus back when a dialog closes."""
    QApplication.processEvents()
    window.activateWindow()
    QApplication.processEvents()
    QTest.qWaitForWindowActive(window)


def click(widget):
    QApplication.processEvents()
    assert widget.isVisible()
    assert widget.isEnabled()
    window = widget.window()
    QTest.mouseClick(widget, Qt.MouseButton.LeftButton)
    if isValid(window) and window.isVisible():
        activate(window)


def click_row(table, row):
    index = table.model().index(row, 0)
    table.scrollTo(index)
    QTest.mouseClick(table.viewport(), Qt.MouseButton.LeftButton, pos=table.visualRect(index).center())


def choose(combo, value):
    index = combo.findData(value)
    assert index >= 0
    combo.setCurrentIndex(index)
    combo.activated.emit(index)


def enter_as(window, name):
    activate(window)
    workspace = window.workspace
    if workspace.entered:
        click(workspace.person)
    click(workspace.who.coordinator if name == "Coordinator" else workspace.who.people[name])
    return workspace.page


def go_to(window, page):
    activate(window)
    press(f"Ctrl+{1 + ['Recordings', 'Label', 'Consensus', 'Classifier'].index(page)}")
    return window.workspace.page


def visible_text(widget):
    return "\n".join(label.text() for label in widget.findChildren(QLabel) if label.isVisible())


@contextmanager
def answering(*answers):
    """Hand each dialog that opens in the block, progress apart, to the next of `answers`."""
    waiting, errors, seen = list(answers), [], []

    def look():
        dialog = QApplication.activeModalWidget()
        if dialog is None or isinstance(dialog, TaskDialog) or any(dialog is other for other in seen):
            return
        seen.append(dialog)
        QTimer.singleShot(0, lambda: answer(dialog))

    def answer(dialog):
        try:
            assert waiting, f"an unexpected dialog: {visible_text(dialog)}"
            waiting.pop(0)(dialog)
            assert not dialog.isVisible(), f"the dialog stayed open: {visible_text(dialog)}"
        except Exception as error:
            errors.append(error)
            dialog.reject()

    timer = QTimer(interval=5)
    timer.timeout.connect(look)
    timer.start()
    try:
        yield
    finally:
        timer.stop()
    if errors:
        raise errors[0]
    assert not waiting, "a dialog did not appear"
