"""Exporting the labelled dataset."""

from collections.abc import Collection
from dataclasses import replace

from PySide6.QtWidgets import QCheckBox, QLineEdit, QWidget

from ecgreview.actions.export.dataset import ExportOptions, chosen
from ecgreview.actions.export.exporting import FORMATS, export, telling_names
from ecgreview.gui.dialogs.form import FormDialog, SaveField
from ecgreview.gui.session import Session
from ecgreview.gui.tasks import run_task
from ecgreview.gui.widgets import column, combo, label
from ecgreview.study.text import MAX_COMMENT, count, file_name

_LEFT_OUT = {
    "consensus": "Include &pending, disputed and discarded samples",
    "source": "Include discarded sam&ples, and those with no source diagnosis",
}


class ExportDialog(FormDialog):
    def __init__(
        self, parent: QWidget, session: Session, shown: Collection[str] | None = None, truth: str = ""
    ) -> None:
        """`shown` holds the ids of the samples in a page's current filter, and `truth` its labels."""
        intro = "Patients go out under pseudonyms. Readers' names and comments go out as written."
        super().__init__(parent, "Export the dataset", "Export", intro)
        self._session, self._shown, state = session, shown, session.study.state
        total = len(state.samples) + len(state.minutes)
        scopes = {"study": f"The whole study ({total:,})"}
        if shown is not None:
            listed = len(chosen(state, ExportOptions(everything=True, only=shown)))
            if listed < total:
                scopes = {"shown": f"Those in the current filter ({listed:,})", **scopes}
        self.scope = combo("Samples", scopes)
        self.scope.setEnabled(len(scopes) > 1)
        self.truth = combo(
            "Labels", {"consensus": "The readers' consensus", "source": "The source diagnoses"}
        )
        self.format = combo("Format", {name: form.title for name, form in FORMATS.items()})
        self.rate = combo("Rate", {"own": "Each signal's own", "250": "Resampled to 250 Hz"})
        self.everything = QCheckBox()
        self.signals = QCheckBox("Include the si&gnals")
        self.hide_names = QCheckBox("Give the samples pseudo&nyms too")
        self.credit = QLineEdit(
            maxLength=MAX_COMMENT, placeholderText="Optional: who is owed credit for the data"
        )
        self.credit.setAccessibleName("Credit")
        self.out = SaveField(
            "Export to", file_name(state.identity.name) + " dataset" + FORMATS["hdf5"].suffix
        )
        self.amount = label(role="muted", wrap=True)
        self.form.addRow("&Format", self.format)
        self.form.addRow("&Samples", self.scope)
        self.form.addRow("&Labels", self.truth)
        self.form.addRow("&Rate", self.rate)
        self.form.addRow("", column(self.everything, self.signals, self.hide_names))
        self.form.addRow("Cre&dit", self.credit)
        self.form.addRow(to := label("Export &to"), self.out)
        to.setBuddy(self.out.edit)
        self.form.addRow(self.amount)
        self.setMinimumWidth(600)
        self.truth.setCurrentIndex(self.truth.findData(truth or self._likely_truth()))
        self.format.currentIndexChanged.connect(self._format_changed)
        for box in (self.scope, self.truth):
            box.currentIndexChanged.connect(self._update)
        for check in (self.everything, self.signals, self.hide_names):
            check.toggled.connect(self._update)
        self._format_changed()

    @property
    def _options(self) -> ExportOptions:
        return ExportOptions(
            truth=self.truth.currentData(),
            everything=self.everything.isChecked(),
            only=self._shown if self.scope.currentData() == "shown" else None,
            resample=self.rate.currentData() == "250" and self.signals.isChecked(),
            signals=self.signals.isChecked(),
            hide_names=self.hide_names.isChecked(),
            credit=self.credit.text(),
        )

    def _likely_truth(self) -> str:
        state, options = self._session.study.state, self._options
        only_source = not chosen(state, options) and chosen(state, replace(options, truth="source"))
        return "source" if only_source else "consensus"

    def _format_changed(self) -> None:
        form = FORMATS[self.format.currentData()]
        text = self.out.edit.text().strip()
        for each in FORMATS.values():
            text = text.removesuffix(each.suffix)
        self.out.edit.setText(text + form.suffix)
        self.signals.setEnabled(form.signals_optional)
        self.signals.setChecked(not form.signals_optional)
        self._update()

    def _update(self) -> None:
        state, options = self._session.study.state, self._options
        samples = chosen(state, options)
        left_out = len(chosen(state, replace(options, everything=True))) - len(samples)
        shocks = sum(sample.id in state.shocks for sample in samples)
        text = count(len(samples) - shocks, "sample") + f" and {count(shocks, 'shock')}" * bool(shocks)
        text += f" of {count(len({s.patient for s in samples}), 'patient')}."
        self.amount.setText(text + (f" Left out: {left_out:,}." if left_out else ""))
        self.everything.setText(_LEFT_OUT[options.truth])
        telling = [] if options.hide_names else telling_names(state, samples)
        warning = "Sample names such as “{:.40}” give away their patient or file. Pseudonyms would hide them."
        self.notice.say(warning.format(telling[0]) if telling else "")
        self.rate.setEnabled(options.signals)
        self.ok.setEnabled(bool(samples))

    def submit(self) -> None:
        study, name, options = self._session.study, self.format.currentData(), self._options
        out = self.out.confirmed() if FORMATS[name].suffix else self.out.path
        overwrite = out.is_file()
        samples = run_task(
            self, "Exporting", lambda progress: export(study, out, name, options, overwrite, progress)
        )
        self._session.said.emit(f"Exported {count(len(samples), 'sample')} to {out}")
