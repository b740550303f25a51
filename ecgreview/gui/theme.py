"""Colours, style sheet and icon, in light and dark.

Widgets ask for a look through the dynamic property `role`; resources/style.qss lists the roles.
"""

from dataclasses import asdict, dataclass
from pathlib import Path
from string import Template

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QIcon, QPalette
from PySide6.QtWidgets import QApplication, QWidget

RESOURCES = Path(__file__).resolve().parent.parent / "resources"


@dataclass(frozen=True)
class Colours:
    window: str
    panel: str
    stripe: str
    hover: str
    text: str
    muted: str
    disabled: str
    border: str
    outline: str  # of a control, which must stand out more than a panel's border
    accent: str
    on_accent: str
    accent_tint: str
    good: str
    warn: str
    warn_tint: str
    bad: str
    bad_tint: str
    paper: str
    grid_minor: str
    grid_major: str
    trace: str
    series_a: str  # two classes in a plot; they differ to colour-blind eyes too
    series_b: str


LIGHT = Colours(
    window="#f1f3f5",
    panel="#ffffff",
    stripe="#f7f8fa",
    hover="#e8ecf0",
    text="#18212b",
    muted="#566270",
    disabled="#9aa4af",
    border="#d6dbe1",
    outline="#b0b9c3",
    accent="#12629f",
    on_accent="#ffffff",
    accent_tint="#dfecf7",
    good="#1a7040",
    warn="#8a5600",
    warn_tint="#fdf2d9",
    bad="#b3261e",
    bad_tint="#fce8e6",
    paper="#fffcfb",
    grid_minor="#fae6e3",
    grid_major="#eeb7b1",
    trace="#10151b",
    series_a="#d1561c",
    series_b="#2176b8",
)
DARK = Colours(
    window="#171b21",
    panel="#20262e",
    stripe="#242b34",
    hover="#2e3742",
    text="#e5e9ee",
    muted="#9faab7",
    disabled="#646f7c",
    border="#343d49",
    outline="#526070",
    accent="#68b3f0",
    on_accent="#0b1620",
    accent_tint="#213b53",
    good="#66cc8f",
    warn="#ebb756",
    warn_tint="#3a3019",
    bad="#f58f87",
    bad_tint="#422424",
    paper="#111418",
    grid_minor="#262227",
    grid_major="#55393e",
    trace="#eaf3ee",
    series_a="#f59a5e",
    series_b="#68b3f0",
)

_current = LIGHT
_follows_system = False
_listening = False


def colours() -> Colours:
    return _current


def app_icon() -> QIcon:
    return QIcon(str(RESOURCES / "icons" / "ecgreview.svg"))


def apply_theme(app: QApplication, dark: bool | None = None) -> None:
    """Style the whole application; `None` follows the system, also when that changes later."""
    global _current, _follows_system, _listening
    hints = app.styleHints()
    if not _listening:
        _listening = True
        app.setStyle("Fusion")
        hints.colorSchemeChanged.connect(lambda: apply_theme(app) if _follows_system else None)
    _follows_system = dark is None
    if dark is None:
        dark = hints.colorScheme() == Qt.ColorScheme.Dark
    _current = DARK if dark else LIGHT
    points = app.font().pointSizeF()
    sheet = Template((RESOURCES / "style.qss").read_text(encoding="utf-8")).substitute(
        asdict(_current),
        icons=(RESOURCES / "icons").as_posix(),
        mode="dark" if dark else "light",
        small=f"{points * 0.88:.1f}pt",
        large=f"{points * 1.15:.1f}pt",
        title=f"{points * 1.7:.1f}pt",
        figure=f"{points * 2.2:.1f}pt",
    )
    if sheet != app.styleSheet():
        app.setPalette(_palette(_current))
        app.setStyleSheet(sheet)


def restyle(widget: QWidget, **properties: str) -> None:
    """Change `role` or `level` on a widget that is already shown; Qt does not notice by itself."""
    for name, value in properties.items():
        widget.setProperty(name, value)
    widget.style().unpolish(widget)
    widget.style().polish(widget)
    widget.update()


def _palette(c: Colours) -> QPalette:
    role = QPalette.ColorRole
    palette = QPalette(QColor(c.panel), QColor(c.window))
    inks = (role.WindowText, role.Text, role.ButtonText)
    for colour, roles in (
        (c.text, (*inks, role.ToolTipText)),
        (c.panel, (role.Base, role.Button, role.ToolTipBase)),
        (c.stripe, (role.AlternateBase,)),
        (c.muted, (role.PlaceholderText,)),
        (c.accent, (role.Highlight, role.Accent, role.Link, role.LinkVisited)),
        (c.on_accent, (role.HighlightedText,)),
        (c.border, (role.Mid, role.Midlight)),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in inks:
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(c.disabled))
    return palette
