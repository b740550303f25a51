"""The top of the page: which model to look at, and how to train the next."""

from collections.abc import Callable

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QComboBox, QSpinBox, QWidget

from ecgreview.actions import training
from ecgreview.actions.models import built_in_names
from ecgreview.actions.study import Study
from ecgreview.gui.widgets import button, combo, label, row
from ecgreview.methods import METHODS
from ecgreview.study.records import Model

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
        trainable = {name: info for name, info in METHODS.items() if info.trainable}
        self.method = combo("Method", {name: name for name in trainable})
        for at, info in enumerate(trainable.values()):
            self.method.setItemData(at, info.title, Qt.ItemDataRole.ToolTipRole)
        self.method.setToolTip("\n".join(f"{name}: {info.title}" for name, info in trainable.items()))
        truths = {"consensus": "on the consensus", "source": "on source diagnoses"}
        self.truth = combo("Labels to train and score on", truths, self.truth_changed.emit)
        self.truth.setToolTip("A built-in model or a model file is scored against these labels too")
        self.protocol = combo("Validation", training.PROTOCOLS)
        self.seed = QSpinBox(maximum=2**31 - 1)
        self.seed.setAccessibleName("Seed")
        self.seed.setToolTip("The seed deals the patients into folds")
        self.seed.setFixedWidth(self.fontMetrics().horizontalAdvance("0000") + 36)
        self.setLayout(
            row(self.retrain, self.method, self.truth, self.protocol, label("seed", "muted"), self.seed)
        )

    def follow(self, model: Model, kept: bool) -> None:
        """So that Retrain repeats what is shown."""
        if (at := self.method.findData(model.method)) >= 0:
            self.method.setCurrentIndex(at)
        if kept:
            self.truth.setCurrentIndex(self.truth.findData(model.truth))
        if kept and at >= 0:
            self.protocol.setCurrentIndex(self.protocol.findData("folds" if model.folds else "half-split"))
            self.seed.setValue(max(0, min(model.seed, self.seed.maximum())))
