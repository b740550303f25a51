"""The Classifier page: retrain, see the figures, and look at the mistakes."""

from PySide6.QtWidgets import QGridLayout, QSplitter, QStackedWidget

from ecgreview.actions import training
from ecgreview.actions.models import SCOPE, estimator, find_model
from ecgreview.actions.training import Result
from ecgreview.errors import Cancelled, EcgReviewError
from ecgreview.evaluation.metrics import mistakes
from ecgreview.gui.dialogs.export import ExportDialog
from ecgreview.gui.pages.page import Page
from ecgreview.gui.session import Session
from ecgreview.gui.table import Column, RowTable
from ecgreview.gui.tasks import run_task
from ecgreview.gui.viewer import Viewer
from ecgreview.gui.widgets import (
    Notice,
    button,
    centred,
    column,
    combo,
    empty_layout,
    framed,
    key_action,
    label,
    row,
)
from ecgreview.methods import METHODS
from ecgreview.study.truth import VT_TASK


class ClassifierPage(Page):
    shows_models = True

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.result: Result | None = None
        self.published: Result | None = None
        self.retrain = button("Retrain", self._retrain, "primary")
        self.truth = combo(
            "Labels to train on", {"consensus": "on the consensus", "source": "on the source diagnoses"}
        )
        methods = {name: f"{name}: {info.title}" for name, info in METHODS.items() if info.trainable}
        self.method = combo("Method", methods)
        self.protocol = combo("Validation", training.PROTOCOLS)
        self.why = label(wrap=True)
        self.export = button("Export dataset…", lambda: ExportDialog(self, session).ask())
        self.notice = Notice()
        self._figures = QGridLayout()
        self._figures.setContentsMargins(12, 10, 12, 10)
        self._figures.setVerticalSpacing(2)
        self.heading = label(role="heading")
        self.mistakes = RowTable(
            "Misclassified samples",
            [
                Column("Sample", str),
                Column("Is", lambda sample: self._class(sample, wrong=False)),
                Column("Called", lambda sample: self._class(sample, wrong=True)),
                Column("P", lambda sample: f"{self._probability(sample):.2f}", self._probability),
            ],
            str,
        )
        self.mistakes.picked.connect(self._picked)
        self.viewer = Viewer()
        self.viewer.bind_keys(self)
        splitter = QSplitter(childrenCollapsible=False)
        splitter.addWidget(
            framed(column(framed(self._figures, "card"), self.heading, self.mistakes, grow=self.mistakes))
        )
        splitter.addWidget(framed(column(self.why, self.viewer, grow=self.viewer)))
        splitter.setStretchFactor(1, 1)
        splitter.setSizes([470, 880])
        self._stack = QStackedWidget()
        self._stack.addWidget(splitter)
        hint = "Once the readers agree on some SVT and VT samples, press Retrain."
        hint += " For data that came labelled, train on the source diagnoses."
        self._stack.addWidget(centred(label("No model yet", "title"), label(hint, "muted", wrap=True)))
        bar = row(self.retrain, self.method, self.truth, self.protocol, None, self.export)
        self.setLayout(column(bar, self.notice, self._stack, grow=self._stack, margin=8))
        self.setFocusProxy(self.retrain)
        key_action(self, "Retrain", "Ctrl+R", self._retrain)

    def _class(self, sample: str, wrong: bool) -> str:
        assert self.result
        task = self.result.task
        return task.positive if self.result.scores[sample].truth != wrong else task.negative

    def _probability(self, sample: str) -> float:
        assert self.result
        return self.result.scores[sample].probability or 0

    def refresh(self) -> None:
        models = self.study.state.models
        self._stack.setCurrentIndex(0 if models else 1)
        if not models:
            return
        model = models[-1]
        if not self.result or self.result.model != model:
            self.mistakes.set_rows([])
            self.result = Result.of_training(model)
            self.truth.setCurrentIndex(self.truth.findData(model.truth))
            self.method.setCurrentIndex(self.method.findData(model.method))
            self.published = self._published()
            self._show_figures(self.result)
            self.mistakes.set_rows(mistakes(self.result.scores, self.result.threshold))
            self.heading.setText(f"Misclassified, worst first ({len(self.mistakes.rows)})")
        if drift := training.model_drift(self.study, model):
            self.notice.say(f"{model.name} is out of date (samples: {drift}). Press Retrain.", "warn")
        else:
            self.notice.say(" ".join(model.notes))

    def _published(self) -> Result | None:
        assert self.result
        model = self.result.model
        reference = find_model(METHODS[model.method].reference)
        try:
            return run_task(
                self,
                "Scoring",
                lambda progress: training.score_beside(self.study, reference, model, progress),
            )
        except (Cancelled, EcgReviewError):
            return None

    def _show_figures(self, result: Result) -> None:
        grid = self._figures
        empty_layout(grid)
        grid.addWidget(label(f"Sensitivity ({result.task.positive})", "muted"), 0, 1)
        grid.addWidget(label(f"Specificity ({result.task.negative})", "muted"), 0, 2)
        for place, shown in enumerate(filter(None, (result, self.published))):
            how = f"{shown.model.folds} folds by patient" if shown.cross_validated else "as it stands"
            grid.addWidget(label(shown.model.name, "heading"), 1 + 2 * place, 0)
            grid.addWidget(label(how, "muted"), 2 + 2 * place, 0)
            for at, share in enumerate((shown.per_sample.sensitivity, shown.per_sample.specificity), 1):
                grid.addWidget(label(share.percent, "figure"), 1 + 2 * place, at)
                grid.addWidget(
                    label(f"{share.hits}/{share.total} ({share.interval_text})", "muted"), 2 + 2 * place, at
                )
        left_out = result.per_sample.unanalysable
        note = "Per sample, with 95 % intervals." + (f" Not analysable: {left_out}." if left_out else "")
        note += f" Verdicts are given {SCOPE}." if result.task == VT_TASK else ""
        note += " " + " ".join(self.published.notes) if self.published else ""
        grid.addWidget(label(note, "muted", wrap=True), 5, 0, 1, 3)

    def _picked(self, sample_id: str | None) -> None:
        if not sample_id or not self.result:
            self.viewer.clear("No sample is misclassified.")
            return
        sample, score = self.study.state.sample(sample_id), self.result.scores[sample_id]
        self.show_sample(
            sample, f"{sample_id}: {self._class(sample_id, False)}, called {self._class(sample_id, True)}"
        )
        shares = sorted(
            estimator(self.result.model).explain(self.study.sample_signal(sample)).items(),
            key=lambda s: -abs(s[1]),
        )
        self.why.setText(" ".join([score.reason, *(f"{name} {share:+.1f};" for name, share in shares[:5])]))
        if score.stretch == sample.stretch:
            self.viewer.set_window_notes(
                [
                    "not analysable" if p is None else f"P({self.result.task.positive}) {p:.2f}"
                    for p in score.windows
                ]
            )

    def _retrain(self) -> None:
        method, truth, protocol = (box.currentData() for box in (self.method, self.truth, self.protocol))
        try:
            self.session.run(
                self,
                "Retraining",
                lambda progress: training.train(self.study, method, truth, 0, progress, protocol),
            )
        except Cancelled:
            pass
        except EcgReviewError as error:
            self.notice.say(str(error), "warn")
