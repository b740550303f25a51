"""The viewer's actions beyond moving about: the tools, what is shown, and strips."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QApplication, QToolTip, QWidget

from ecgreview.gui.tasks import explained
from ecgreview.gui.viewer import prompts
from ecgreview.gui.viewer.model import Change, ViewModel
from ecgreview.gui.viewer.sheet import USUAL_SPEED
from ecgreview.gui.viewer.strip import Strip
from ecgreview.gui.viewer.tool import Tool
from ecgreview.gui.viewer.toolbox import Toolbox
from ecgreview.gui.widgets import key_action, key_name

Test = Callable[[], bool]


class Commands:
    def __init__(self, viewer: QWidget, model: ViewModel, tools: Toolbox, strip: Callable[[], Strip]) -> None:
        self._viewer, self._model, self._tools, self._strip = viewer, model, tools, strip
        self._states: dict[QAction, tuple[Test, Test | None]] = {}
        self._saved: Path | None = None
        add, beats = self._add, tools.beats

        def long() -> bool:
            return not model.is_sample

        def spanned() -> bool:
            return bool(tools.spans.index.spans)

        cut = self._tool("Cut a sample", "Cut", "X", tools.cut)
        wrap = add(
            "Wrap a recording onto rows",
            "R",
            lambda: model.set_wrapped(not model.wrapped),
            long,
            lambda: model.wrapped,
        )
        about = [
            add("Whole recording, or back to paper", "W", self._whole, long),
            add("Next marked stretch", "J", lambda: tools.step_span(1), spanned),
            add("Previous marked stretch", "Shift+J", lambda: tools.step_span(-1), spanned),
            self._tool("Adjust the sample's edges", "Adjust", "Shift+X", tools.adjust),
        ]
        self.for_recordings = [cut, wrap, *about]
        self.buttons = [
            self._tool("Measure with calipers", "Calipers", "M", tools.calipers),
            self._tool("Correct the beats", "Beats", "B", tools.beat_tool),
            cut,
        ]
        self.menu = [
            [
                add(
                    "Show the other leads",
                    "A",
                    lambda: model.set_stacked(not model.other_leads),
                    lambda: len(model.lead_choices) > 1,
                    lambda: bool(model.other_leads),
                ),
                wrap,
                add(
                    "Show beat marks and RR",
                    "Shift+R",
                    lambda: beats.set_shown(not beats.shown),
                    checked=lambda: beats.shown,
                ),
                add(
                    "Back to automatic beats",
                    "Shift+B",
                    beats.back_to_automatic,
                    lambda: beats.editable and beats.corrected is not None,
                ),
            ],
            [
                add("Go to a time…", "G", lambda: prompts.GoToDialog(viewer, model).ask()),
                *about,
            ],
            [
                add("Copy the strip", "Ctrl+C", self._copy),
                add("Save the strip as PDF or PNG…", "Ctrl+S", self._save),
                add("Print the strip…", "Ctrl+P", self._print),
            ],
        ]
        model.listen(self._changed)
        self._changed(Change.SIGNAL)

    @property
    def actions(self) -> list[QAction]:
        return [*self.buttons, *(action for group in self.menu for action in group)]

    def _add(
        self,
        text: str,
        key: str,
        act: Callable[[], object],
        offered: Test = lambda: True,
        checked: Test | None = None,
    ) -> QAction:
        def run() -> None:
            with explained(self._viewer):
                act()

        action = key_action(self._viewer, text, key, run)
        action.setCheckable(checked is not None)
        action.setToolTip(f"{text} ({key_name(key)})")
        self._states[action] = offered, checked
        return action

    def _tool(self, text: str, short: str, key: str, tool: Tool) -> QAction:
        def toggle() -> None:
            self._tools.toggle(tool)
            self._viewer.setFocus()

        action = self._add(
            text, key, toggle, lambda: self._tools.offers(tool), lambda: self._tools.active is tool
        )
        action.setIconText(short)
        return action

    def _changed(self, change: Change) -> None:
        if change & (Change.SIGNAL | Change.PAPER | Change.MARKS):
            for action, (offered, checked) in self._states.items():
                action.setEnabled(self._model.lead is not None and offered())
                action.setChecked(bool(checked and checked()))

    def _whole(self) -> None:
        model = self._model
        if model.scale_index == len(model.scales) - 1:
            model.set_scale(model.scales.index((USUAL_SPEED, 0.0)))
        else:
            model.zoom_to_whole()

    def _copy(self) -> None:
        QApplication.clipboard().setImage(self._strip().image())
        self._say("The strip is copied.")

    def _save(self) -> None:
        if path := prompts.save_strip(self._viewer, self._strip(), self._saved):
            self._saved = path
            self._say("The strip is saved.")

    def _print(self) -> None:
        prompts.print_strip(self._viewer, self._strip())

    def _say(self, text: str) -> None:
        corner = self._viewer.mapToGlobal(self._viewer.rect().topLeft())
        corner.setX(corner.x() + self._viewer.width() // 2)
        QToolTip.showText(corner, text, self._viewer, msecShowTime=2000)
