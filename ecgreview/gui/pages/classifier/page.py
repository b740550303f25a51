"""Puts the bench together, and keeps its parts in step."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from PySide6.QtCore import QSignalBlocker, Qt, QTimer
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QFileDialog, QSplitter, QStackedWidget

from ecgreview.actions.classifier import bench_sample, training
from ecgreview.actions.classifier.bench import MISTAKES, Bench
from ecgreview.actions.classifier.bench_features import Plane, deciding_window
from ecgreview.actions.classifier.bench_models import cautions, open_bench, trained_here
from ecgreview.actions.classifier.models import find_model
from ecgreview.actions.classifier.result import Result
from ecgreview.errors import Cancelled, EcgReviewError
from ecgreview.gui.dialogs.form import documents
from ecgreview.gui.pages.classifier.bar import BROWSE, BUILT_IN, FILE, KEPT, ModelPicker, Recipe
from ecgreview.gui.pages.classifier.commands import Commands
from ecgreview.gui.pages.classifier.results import Results
from ecgreview.gui.pages.classifier.samples import Opinions, SampleList
from ecgreview.gui.pages.classifier.scorecard import Filter, Scorecard
from ecgreview.gui.pages.classifier.shares import Why
from ecgreview.gui.pages.classifier.shocks import Measures
from ecgreview.gui.pages.page import Page
from ecgreview.gui.session import Session
from ecgreview.gui.tasks import busy, run_task
from ecgreview.gui.viewer import Viewer
from ecgreview.gui.widgets import Notice, centred, column, framed, key_action, label, row
from ecgreview.progress import Progress
from ecgreview.signal.sample import WINDOW_S
from ecgreview.storage.model_file import read_model
from ecgreview.study.minutes import Minute
from ecgreview.study.records import Model

REST_MS = 150  # how long the threshold must stand still before the trace follows the list
RESTS_ON = (
    "model",
    "sample",
    "label",
    "decision",
    "reader",
    "beats",
    "settings",
    "lock",
    "shock",
    "recording",
)
HINT = (
    "Once the readers agree on some samples, press Retrain. For data that came labelled, train on the source "
    "diagnoses.\nOr choose a built-in model, to see how it does on this study."
)
SHOCKS_HINT = "Press Retrain, to predict the shocks' outcomes from the minute before each."


class ClassifierPage(Page):
    shows_models = True

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.bench: Bench | None = None
        self.current: str | None = None  # the sample in view
        self._chosen = ""  # as the picker names it
        self._files: dict[str, Model] = {}
        self._known: set[str] = set()
        self._seen: dict[str, int] = {}  # how many events of each kind
        self.models, self.recipe, self.notice = ModelPicker(), Recipe(self._retrain), Notice()
        self.commands = Commands(self)
        self.filter, self.scorecard, self.samples = Filter(), Scorecard(), SampleList(self.commands.tag_of)
        self.opinions = Opinions(self.commands.tag, self.commands.send_back)
        self.results, self.why, self.reason = Results(), Why(), Notice()
        self.measures = Measures(self.commands.open_atrial)
        self._side = QStackedWidget()
        for part in (self.why, self.measures):
            self._side.addWidget(part)
        self.viewer = Viewer(self._side)
        self._plane: Plane | None = None
        self.mistakes, self.tuning = self.samples.table, self.results.tuning
        self._rest = QTimer(self, singleShot=True, interval=REST_MS)
        self._lay_out()
        self._connect()

    def _lay_out(self) -> None:
        self._down = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        self._down.addWidget(self.results)
        self._down.addWidget(framed(column(self.reason, self.viewer, grow=self.viewer, spacing=2)))
        self._across = QSplitter(childrenCollapsible=False)
        self._across.addWidget(
            framed(column(self.filter, self.scorecard, self.samples, self.opinions, grow=self.samples))
        )
        self._across.addWidget(self._down)
        self._dragged = False
        for splitter in (self._down, self._across):
            splitter.splitterMoved.connect(lambda: setattr(self, "_dragged", True))
        self._stack, self._hint = QStackedWidget(), label(HINT, "muted", wrap=True)
        self._stack.addWidget(centred(label("No model yet", "title"), self._hint))
        self._stack.addWidget(self._across)
        commands = self.commands
        bar = row(self.models, self.recipe, None, commands.report, commands.export, commands.more)
        bar.insertSpacing(1, 12)
        self.setLayout(column(bar, self.notice, self._stack, grow=self._stack, margin=8))
        self.main_control = self.recipe.retrain

    def resizeEvent(self, event: QResizeEvent) -> None:
        """The trace comes first on a small screen, and the plots take what a large one adds."""
        width, height = self.width(), self.height()
        self._side.setFixedWidth(round(0.3 * width))
        if not self._dragged:
            left, upper = round(0.17 * width) + 120, round(0.52 * height) - 110
            self._across.setSizes([left, width - 22 - left])
            self._down.setSizes([upper, height - 60 - upper])

    def _connect(self) -> None:
        self.viewer.bind_keys(self)
        key_action(self, "Retrain", "Ctrl+R", self._retrain)
        key_action(self, "Next sample in the list", "N", partial(self.mistakes.step, 1))
        key_action(self, "Previous sample in the list", "Shift+N", partial(self.mistakes.step, -1))
        self.models.activated.connect(lambda: self._choose(self.models.currentData()))
        self.recipe.truth_changed.connect(self._rescore)
        self.filter.chosen.connect(self.set_filter)
        for breakdown in (self.results.breakdown, self.results.shock_breakdown):
            breakdown.chosen.connect(self._narrow)
        self.mistakes.activated.connect(self.commands.open_atrial)
        self.results.matrix.chosen.connect(
            lambda cell: self._list(MISTAKES if cell == self.samples.kind else cell)
        )
        self.results.plane.chart.point_picked.connect(
            lambda at: self.pick(self.bench.ids[at]) if self.bench else None
        )
        self.results.roc.threshold_picked.connect(self.tuning.set_threshold)
        self.samples.kind_changed.connect(lambda: self._list(self.samples.kind))
        self.mistakes.picked.connect(self._show_current)
        self.tuning.threshold_moved.connect(self._threshold_moved)
        self.tuning.refitted.connect(self._display)
        self.tuning.failed.connect(lambda text: self.notice.say(text, "warn") if text else None)
        self._rest.timeout.connect(lambda: self._rest.start() if busy() else self._show_current())

    @property
    def result(self) -> Result | None:
        """As it is kept. A trial never reaches a report or an export."""
        return self.bench.stored if self.bench else None

    def refresh(self) -> None:
        state, seen = self.study.state, self._seen
        self._seen = {kind: state.versions[kind] for kind in RESTS_ON}
        if seen == self._seen:
            return
        self.recipe.offer(self.study)
        self._hint.setText(HINT if state.samples or not state.shocks else SHOCKS_HINT)
        new = [model for model in state.models if model.id not in self._known]
        self._known = {model.id for model in state.models}
        if new:
            self.recipe.follow(new[-1], kept=True)
            if self._choose(KEPT + new[-1].id):
                return
        if self._rescore(always=seen.get("lock") != self._seen["lock"]):
            return
        if self.bench:
            self.bench.regroup()
            self._display()
        self._show_state()

    def _rescore(self, always: bool = False) -> bool:
        """Scores that the study does not keep follow the labels as they are now."""
        result = self.result
        if not result or not (always or result.locked or not trained_here(self.study, result.model)):
            return False
        if not (result.locked and self._choose(self._chosen, locked=True)) and not self._choose(self._chosen):
            self.bench, self.current, self._chosen = None, None, ""
            self.tuning.display(None)
            self.viewer.clear()
            self._stack.setCurrentIndex(0)
            self.models.setCurrentIndex(-1)
        return True

    def show_locked(self) -> None:
        self._choose(self._chosen, locked=True)

    def _model(self, key: str) -> tuple[str, Model]:
        if key == BROWSE:
            path = QFileDialog.getOpenFileName(self, "Open a model", str(documents()), "Models (*.json)")[0]
            if not path:
                raise Cancelled
            key = FILE + path
            self._files[key] = read_model(Path(path))
        if key.startswith(BUILT_IN):
            return key, find_model(key.removeprefix(BUILT_IN))
        return key, self._files.get(key) or self.study.state.records("model")[key.removeprefix(KEPT)]

    def _choose(self, key: str, locked: bool = False) -> bool:
        before = self._chosen
        try:
            self._chosen, model = self._model(key)
            self.load(partial(open_bench, self.study, model, self.recipe.truth.currentData(), locked=locked))
        except (Cancelled, EcgReviewError) as error:
            self._chosen = before
            self._show_state()
            if str(error):
                self.notice.say(str(error), "warn")
            return False
        self.recipe.follow(model, trained_here(self.study, model))
        return True

    def load(self, make: Callable[[Progress], Bench]) -> None:
        def work(progress: Progress) -> tuple[Bench, Plane]:
            plane = Plane(bench := make(progress))
            with suppress(EcgReviewError):  # a missing signal: the plane says how many points it lacks
                plane.measure(plane.usual_axes, progress)
            bench.curve()  # loads scikit-learn here, where the window need not wait for it
            return bench, plane

        before, (bench, plane) = self.bench, run_task(self, "Scoring", work)
        self.bench, self._plane = bench, plane
        self._side.setCurrentWidget(self.measures if bench.stored.of_shocks else self.why)
        self.commands.atrial_key.setVisible(bench.stored.of_shocks)
        bench.set_filter(before.wanted if before else {})
        self.samples.clear()
        self.samples.set_kind(MISTAKES)
        self.results.plane.open(bench, plane)
        self._stack.setCurrentIndex(1)
        self._show_state()
        self._display(fit=True)

    def _show_state(self) -> None:
        self.models.fill(self.study, self._files, self._chosen)
        self.tuning.display(self.bench)
        warnings, notes = cautions(self.bench) if self.bench else ([], [])
        self.notice.say(" ".join([*warnings, *notes]), "warn" if warnings else "info")

    def _retrain(self) -> None:
        recipe = self.recipe
        method, truth, protocol = (
            box.currentData() for box in (recipe.method, recipe.truth, recipe.protocol)
        )
        for box in (recipe.seed, self.tuning.threshold, self.tuning.weight):
            if box.hasFocus():  # a number that is still being typed
                box.interpretText()
        settings: dict[str, float | str] = {**recipe.options.settings} if recipe.of_shocks else {}
        settings |= self.tuning.settings if self.result and self.result.model.method == method else {}
        train = partial(training.train, self.study, method, truth, recipe.seed.value())
        try:
            self.session.run(self, "Retraining", lambda progress: train(progress, protocol, **settings))
        except Cancelled:
            pass
        except EcgReviewError as error:
            self.notice.say(str(error), "warn")

    def set_filter(self, wanted: dict[str, str]) -> None:
        if self.bench:
            self.bench.set_filter(wanted)
            self._display()

    def _narrow(self, grouping: str, group: str) -> None:
        self.set_filter(self.bench.wanted | {grouping: group} if self.bench and grouping else {})

    def _list(self, kind: str) -> None:
        self.samples.set_kind(kind)
        with QSignalBlocker(self.mistakes):
            self.mistakes.set_rows([])
        self._show_threshold()
        self._show_current()

    def pick(self, name: str) -> None:
        """Show a sample, changing the filter and the list if they leave it out."""
        bench = self.bench
        if not bench or name not in bench.place:
            self.session.said.emit(f"This model has no score for {name}.")
            return
        if not bench.mask[bench.place[name]]:
            self.set_filter({})
        if not bench.where(self.samples.kind)[bench.place[name]]:
            self.samples.set_kind(MISTAKES if bench.is_mistake(name) else bench.outcome(name))
            self._show_threshold()
        with QSignalBlocker(self.mistakes):
            self.mistakes.pick(name)
        self._show_current()

    def _display(self, fit: bool = False) -> None:
        assert self.bench
        self.filter.display(self.bench)
        self.results.display(self.bench, fit)
        self._show_threshold()
        self._show_current()

    def _threshold_moved(self) -> None:
        self._show_threshold()
        self._rest.start()

    def _show_threshold(self) -> None:
        assert self.bench
        self.scorecard.display(self.bench)
        self.results.show_threshold(self.bench, self.samples.kind)
        self.samples.display(self.bench)

    def _show_current(self) -> None:
        self._rest.stop()
        bench, name = self.bench, self.mistakes.current
        if not bench:
            return
        self.current, sample = name, bench.sample(name) if name else None
        self.results.plane.mark(bench.place.get(name))
        self.opinions.display(self.study, sample)
        self.reason.say(bench_sample.reason(bench, name) if sample else "")
        self.commands.sample_shown(sample, sample is not None and bench.is_mistake(name))
        self.session.status_changed.emit()
        self.measures.display(
            self._plane.of_sample(name) if self._plane and isinstance(sample, Minute) else {}
        )
        if not sample:
            none = (
                f"No {bench.task.noun} is misclassified."
                if self.samples.kind == MISTAKES
                else "This list is empty."
            )
            self.viewer.clear(
                "The study no longer has this sample." if name else f"{none} Pick a point or a cell."
            )
            self.why.display(bench.task, bench_sample.Shares(""))
            return
        score = bench.result.scores[name]
        caption = f"{name}: {bench.true_class(name)}, called {bench.verdict(score.probability)}"
        self.show_sample(sample, caption)
        self.why.display(bench.task, bench_sample.shares(bench, sample, name))
        if score.stretch == sample.stretch and self.viewer.model.lead:
            self.viewer.set_window_notes(bench_sample.window_votes(bench, name))
            if at := deciding_window(score):
                self.viewer.set_window(at * WINDOW_S)
