"""Trying another threshold or weight. Nothing is stored until Retrain."""

import math
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor

from PySide6.QtCore import QSignalBlocker, Qt, QTimer, Signal
from PySide6.QtWidgets import QDoubleSpinBox, QGridLayout, QSlider, QWidget

from ecgreview.actions.classifier.bench import THRESHOLDS, Bench
from ecgreview.actions.classifier.bench_models import TUNABLE, WEIGHT, refitter, settings_of, why_no_refit
from ecgreview.actions.classifier.result import Result
from ecgreview.errors import Cancelled, EcgReviewError
from ecgreview.gui.tasks import busy, run_task
from ecgreview.gui.theme import restyle
from ecgreview.gui.widgets import ShortLabel, button, column, label, row
from ecgreview.progress import Progress

OPTIMISTIC = "A setting picked on these same results flatters them. Confirm it on a locked test set."
# Not `run_task`: its dialog would take the slider from under the mouse.
_WORKER = ThreadPoolExecutor(1)


class Dial(QDoubleSpinBox):
    """A number with its name and a slider, which the owner lays out."""

    def __init__(self, name: str, limits: tuple[float, float], steps: list[float], decimals: int) -> None:
        super().__init__(decimals=decimals, minimum=limits[0], maximum=limits[1])
        self.setKeyboardTracking(False)
        self._steps = steps
        self.setFixedWidth(self.fontMetrics().horizontalAdvance("0.000") + 38)
        self.title = label(name)
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setMaximum(len(steps) - 1)
        self.slider.setPageStep(len(steps) // 20)
        self.slider.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # the number takes the keys
        self.slider.setAccessibleName(f"{name} slider")
        self.setAccessibleName(name)
        self.slider.valueChanged.connect(lambda at: self.setValue(steps[at]))
        self.valueChanged.connect(self._place_slider)

    def _place_slider(self) -> None:
        with QSignalBlocker(self.slider):
            self.slider.setValue(
                min(range(len(self._steps)), key=lambda i: abs(self._steps[i] - self.value()))
            )

    def show_value(self, value: float) -> None:
        with QSignalBlocker(self):
            self.setValue(value)
        self._place_slider()

    def offer(self, why_not: str, tip: str, visible: bool = True) -> None:
        for part in (self.title, self.slider, self):
            part.setVisible(visible)
            part.setEnabled(not why_not)
            part.setToolTip(why_not or tip)


class Tuning(QWidget):
    threshold_moved = Signal()
    refitted = Signal()
    failed = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.threshold = Dial("Threshold", THRESHOLDS, [n / 100 for n in range(1, 100)], 3)
        self.threshold.setSingleStep(0.01)
        weights = [float(f"{10 ** (n / 20):.2g}") for n in range(-20, 21)]
        self.weight = Dial(TUNABLE[WEIGHT], (0.01, 100), weights, 2)
        self.weight.setSingleStep(0.25)
        self.status, self.reset = ShortLabel(role="small"), button("Reset", self._reset, "link")
        self.reset.setAccessibleName("Back to the model's own threshold and weight")
        grid = QGridLayout()
        grid.setSpacing(4)
        grid.setColumnStretch(1, 1)
        for down, dial in enumerate((self.threshold, self.weight)):
            for across, part in enumerate((dial.title, dial.slider, dial)):
                grid.addWidget(part, down, across)
        self.setLayout(column(grid, row(self.status, self.reset, grow=self.status), spacing=2))
        self._bench: Bench | None = None
        self._refit: Callable[[float, Progress], Result] | None = None
        self._answer: Future[Result] | None = None
        self._wanted: list[float | None] = [None]  # shared with the worker, which stops when it changes
        self._weight: float | None = None  # as asked for; None while it is the model's own
        self._wait = QTimer(self, interval=30)
        self._wait.timeout.connect(self._poll)
        self.threshold.valueChanged.connect(self._move_threshold)
        self.weight.valueChanged.connect(self._move_weight)
        self.destroyed.connect(lambda _=None, wanted=self._wanted: wanted.__setitem__(0, None))

    @property
    def is_refitting(self) -> bool:
        return self._wait.isActive()

    @property
    def settings(self) -> dict[str, float]:
        """For Retrain."""
        assert self._bench
        moved = {"threshold": self._bench.threshold} | ({WEIGHT: self._weight} if self._weight else {})
        return settings_of(self._bench.stored.model) | moved

    def display(self, bench: Bench | None) -> None:
        self._refit = None  # beats may have been corrected
        if bench is not self._bench:
            self._bench = bench
            self._stop()
        if bench:
            self.threshold.show_value(bench.threshold)
            self.weight.show_value(self.settings.get(WEIGHT, 1))
            only_verdicts = "" if bench.is_graded else "This model gives verdicts, not probabilities."
            self.threshold.offer(
                only_verdicts, f"A sample is called {bench.task.positive} from this score up"
            )
            tip = f"How much the {bench.task.negative} class counts in training, against 1 for the other"
            self.weight.offer(why_no_refit(bench), tip, WEIGHT in self.settings)
            self._show_status()

    def set_threshold(self, threshold: float) -> None:
        """Rounded down, so that the sample which has this score is still called positive."""
        if self.threshold.isEnabled():
            self.threshold.setValue(math.floor(1000 * min(threshold, 1)) / 1000)

    def _move_threshold(self, threshold: float) -> None:
        if self._bench:
            self._bench.set_threshold(threshold)
            self._show_status()
            self.threshold_moved.emit()

    def _stop(self) -> None:
        self._wait.stop()
        self._answer = self._weight = self._wanted[0] = None

    def _move_weight(self, weight: float) -> None:
        assert self._bench
        self._stop()
        if weight == settings_of(self._bench.stored.model).get(WEIGHT):
            self._bench.use(self._bench.stored)
            self.refitted.emit()
        else:
            self._weight = self._wanted[0] = weight
            self._wait.start()
        self._show_status()

    def _poll(self) -> None:
        bench, weight, wanted = self._bench, self._weight, self._wanted
        if not bench or not weight or busy():
            return

        def progress(done: int, total: int, message: str) -> None:
            if wanted[0] != weight:
                raise Cancelled

        try:
            self._refit = self._refit or run_task(self, "Preparing to refit", lambda p: refitter(bench, p))
            self._answer = self._answer or _WORKER.submit(self._refit, weight, progress)
            if not self._answer.done():
                return
            self._wait.stop()
            bench.use(self._answer.result())
        except (Cancelled, EcgReviewError) as error:
            self._own_weight()
            self.failed.emit(str(error))
        self._show_status()
        self.refitted.emit()

    def _own_weight(self) -> None:
        assert self._bench
        self._stop()
        self._bench.use(self._bench.stored)
        self.weight.show_value(self.settings.get(WEIGHT, 1))

    def _reset(self) -> None:
        assert self._bench
        self._bench.set_threshold(self._bench.stored.threshold)
        self.threshold.show_value(self._bench.threshold)
        self._own_weight()
        self._show_status()
        self.refitted.emit()

    def _show_status(self) -> None:
        assert self._bench
        trial = self._bench.is_trial or self.is_refitting
        text = "⚠ Optimistic if picked here" if trial else "Nothing is stored until Retrain."
        self.status.setText("Refitting the folds…" if self.is_refitting else text)
        self.status.setToolTip(OPTIMISTIC if trial else "")
        if self.status.property("level") != (level := "warn" if trial else ""):
            restyle(self.status, level=level)
        self.reset.setEnabled(trial)
