"""The top of the page: which model to look at, and how to train the next."""

from collections.abc import Callable

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QComboBox, QSpinBox, QWidget

from ecgreview.actions.classifier import training
from ecgreview.actions.classifier.bench_models import options_of
from ecgreview.actions.classifier.models import built_in_names, protocol_of
from ecgreview.actions.study import Study
from ecgreview.gui.pages.classifier.shocks import Options
from ecgreview.gui.widgets import button, combo, label, row
from ecgreview.methods import METHODS, task_of
from ecgreview.study.records import Model
from ecgreview.study.truth import CARDIOVERSION_TASK

KEPT, BUILT_IN, FILE, BROWSE = "kept:", "built-in:", "file:", "browse"


class ModelPicker(QComboBox):
    """An item's data is one of the prefixes above, then an id, a name or a path."""

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Model")
        self.setPlaceholderText("Choose a model")
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(20)
        self.setMaxVisibleItems(24)

    def fill(self, study: Study, files: dict[str, Model], chosen: str) -> None:
        kept = {
            KEPT + model.id: model.name + (" (out of date)" if training.model_drift(study, model) else "")
            for model in reversed(study.state.models)
        }
        built_in = {BUILT_IN + name: f"{name} (built in)" for name in built_in_names()}
        opened = {key: f"{model.name} (file)" for key, model in files.items()}
        self.clear()
        for group in filter(None, (kept, built_in, opened | {BROWSE: "Open a model file…"})):
            if self.count():
                self.insertSeparator(self.count())
            for key, text in group.items():
                self.addItem(text, key)
        self.view().setMinimumWidth(min(self.view().sizeHintForColumn(0) + 24, 600))
        self.setCurrentIndex(self.findData(chosen) if chosen else -1)


class Recipe(QWidget):
    truth_changed = Signal()

    def __init__(self, retrain: Callable[[], object]) -> None:
        super().__init__()
        self.retrain = button("Retrain", retrain, "primary")
        trainable = {
            name: info
            for name, info in METHODS.items()
            if info.trainable and info.task != CARDIOVERSION_TASK.name
        }

        self.method = combo("Method", {name: name for name in trainable})
        for at, info in enumerate(trainable.values()):
            self.method.setItemData(at, info.title, Qt.ItemDataRole.ToolTipRole)
        self.method.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.options = Options()
        truths = {"consensus": "on the consensus", "source": "on source diagnoses"}
        self.truth = combo("Labels to train and score on", truths, self.truth_changed.emit)
        self.truth.setToolTip("A built-in model or a model file is scored against these labels too")
        self.protocol = combo("Validation", training.PROTOCOLS)
        self.protocol.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.seed = QSpinBox(maximum=2**31 - 1)
        self.seed.setAccessibleName("Seed")
        self.seed.setToolTip("The seed deals the patients into folds")
        self.seed.setFixedWidth(self.fontMetrics().horizontalAdvance("0000") + 36)
        self.setLayout(
            row(
                self.retrain,
                self.method,
                self.truth,
                self.options,
                self.protocol,
                label("seed", "muted"),
                self.seed,
            )
        )
        self.options.hide()
        self.method.currentIndexChanged.connect(self._method_changed)

    @property
    def of_shocks(self) -> bool:
        return task_of(self.method.currentData()) == CARDIOVERSION_TASK.name

    def offer(self, study: Study) -> None:
        """Cardioversion only where there are shocks, and first where there is nothing else."""
        state, box, at = study.state, self.method, self.method.findData(CARDIOVERSION_TASK.name)
        if bool(state.shocks) != (at >= 0):
            if state.shocks:
                box.addItem(CARDIOVERSION_TASK.name, CARDIOVERSION_TASK.name)
                box.setCurrentIndex(box.currentIndex() if state.samples else box.count() - 1)
            else:
                box.removeItem(at)
        names = map(box.itemData, range(box.count()))
        box.setToolTip("\n".join(f"{name}: {METHODS[name].title}" for name in names))

    def _method_changed(self) -> None:
        self.truth.setVisible(not self.of_shocks)
        self.options.setVisible(self.of_shocks)
        chosen = self.protocol.currentData()
        self.protocol.clear()
        for value, text in training.protocols(self.method.currentData()).items():
            self.protocol.addItem(text, value)
        self.protocol.setCurrentIndex(max(self.protocol.findData(chosen), 0))

    def follow(self, model: Model, kept: bool) -> None:
        """So that Retrain repeats what is shown."""
        if (at := self.method.findData(model.method)) >= 0:
            self.method.setCurrentIndex(at)
        self.options.follow(options_of(model))
        if kept:
            self.truth.setCurrentIndex(self.truth.findData(model.truth))
        if kept and at >= 0:
            self.protocol.setCurrentIndex(max(self.protocol.findData(protocol_of(model)), 0))
            self.seed.setValue(max(0, min(model.seed, self.seed.maximum())))
