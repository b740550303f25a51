"""What the window remembers on this computer: its size, its dividers and its appearance."""

from PySide6.QtCore import QByteArray, QSettings
from PySide6.QtWidgets import QApplication, QSplitter, QWidget

from ecgreview.actions.home import home
from ecgreview.gui.theme import apply_theme

APPEARANCES = {"As the system": None, "Light": False, "Dark": True}
_ROOMY = (1500, 920)


def _stored() -> QSettings:
    return QSettings(str(home() / "window.ini"), QSettings.Format.IniFormat)


def _bytes(key: str) -> QByteArray:
    value = _stored().value(key)
    return value if isinstance(value, QByteArray) else QByteArray()


def show_as_last_time(window: QWidget) -> None:
    """Qt brings it back onto a screen if its own is gone."""
    if window.restoreGeometry(_bytes("geometry")):
        window.show()
        return
    room = window.screen().availableSize()
    window.resize(min(room.width(), _ROOMY[0]), min(room.height(), _ROOMY[1]))
    if room.height() < _ROOMY[1]:
        window.showMaximized()
    else:
        window.show()


def remember_size(window: QWidget) -> None:
    _stored().setValue("geometry", window.saveGeometry())


def remember_dividers(page: QWidget, name: str) -> None:
    """Only one that the user has moved is kept; the others go on fitting themselves to the window."""
    for number, splitter in enumerate(page.findChildren(QSplitter)):
        key = f"dividers/{name}-{number}-of-{splitter.count()}"
        splitter.restoreState(_bytes(key))
        splitter.splitterMoved.connect(lambda *_, k=key, s=splitter: _stored().setValue(k, s.saveState()))


def appearance() -> str:
    name = str(_stored().value("appearance"))
    return name if name in APPEARANCES else next(iter(APPEARANCES))


def set_appearance(name: str) -> None:
    _stored().setValue("appearance", name)
    app = QApplication.instance()
    assert isinstance(app, QApplication)
    apply_theme(app, APPEARANCES[name])
