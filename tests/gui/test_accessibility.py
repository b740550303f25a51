import re
from collections import Counter

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QAbstractButton, QApplication, QLabel, QMenu, QTabBar, QWidget

from tests.gui.driver import enter_as, go_to, press


def unnamed(window):
    """Tab stops of which a screen reader could say nothing. Hidden fields count too."""
    captioned = [label.buddy() for label in window.findChildren(QLabel)]
    return {
        f"{type(widget).__name__} in {type(widget.parent()).__name__}"
        for widget in window.findChildren(QWidget)
        if widget.focusPolicy().value & Qt.FocusPolicy.TabFocus.value
        and widget.window() is window
        and not widget.focusProxy()
        and not widget.accessibleName()
        and not (isinstance(widget, QAbstractButton) and (widget.text() or not widget.isVisible()))
        and not (isinstance(widget, QTabBar) and widget.tabText(0))
        and widget not in captioned
    }


def test_every_control_that_takes_the_focus_has_a_name(window, study):
    found = unnamed(window)
    window.show_study(study, "coordinator")
    for name in ("Recordings", "Consensus", "Classifier"):
        go_to(window, name)
        found |= unnamed(window)
    enter_as(window, "Reader A")
    assert found | unnamed(window) == set()


def test_each_menus_mnemonics_are_distinct(window):
    bar = window.menuBar()
    menus = [bar, *bar.findChildren(QMenu)]
    assert len(menus) > 4
    for menu in menus:
        texts = [action.text().replace("&&", "").lower() for action in menu.actions()]
        letters = Counter(letter for text in texts for letter in re.findall("&(.)", text))
        assert [letter for letter, times in letters.items() if times > 1] == [], texts


def tab_stops(page):
    stops = []
    while QApplication.focusWidget() not in stops:
        stops.append(QApplication.focusWidget())
        press("Tab")
    return [stop for stop in stops if page.isAncestorOf(stop)]


def test_tab_reaches_a_readers_controls_in_order_and_space_presses_them(window, study):
    window.show_study(study)
    page = enter_as(window, "Reader A")
    press("Ctrl+L")
    stops = tab_stops(page)
    assert stops[:10] == [page.viewer.trace, *page.pad.buttons.values(), page.shock]
    assert stops[-3:] == [page.own.filter, page.own.search, page.own.table]
    press("Tab", "Tab", "Space", "Space")
    assert (page.work.samples()[0].label.rhythm, page.work.done, page.work.current.number) == ("SVT", 1, 3)
    page = go_to(window, "Consensus")
    assert {page.which, page.agreement, *page.present.boxes.values()} <= set(tab_stops(page))
