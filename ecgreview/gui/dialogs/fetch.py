"""Downloading public ECG into a study."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLineEdit, QWidget

from ecgreview.actions.recordings.fetching import REFERENCE, credit, default_address, fetch, name_and_version
from ecgreview.errors import Cancelled, EcgReviewError
from ecgreview.gui.dialogs.form import FormDialog, PathField, documents
from ecgreview.gui.tasks import run_task, tell
from ecgreview.gui.widgets import combo, label
from ecgreview.study.text import count

CHOICES = {REFERENCE: "The reference study: 683 samples, 134 MB", "named": "Another PhysioNet database"}
SHOWN = 5  # problems


class FetchDialog(FormDialog):
    study: Path

    def __init__(self, parent: QWidget) -> None:
        intro = "Nothing of yours is sent. You can cancel, and go on later from where it stopped."
        super().__init__(parent, "Download real ECG", "Download", intro)
        self.setMinimumWidth(680)
        self.choice = combo("Data", CHOICES, self._chosen)
        self.database = QLineEdit(placeholderText="As in the address of its page: mitdb, or ptb-xl/1.0.3")
        self.records = QLineEdit(placeholderText="All, or a pattern such as 10*")
        self.place = PathField("Folder for the study", documents())
        self.address = QLineEdit(default_address())
        self.credit = label(role="muted")
        self.credit.setContentsMargins(0, 5, 0, 0)  # level with its label
        self.credit.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.form.addRow("&Data", self.choice)
        self.form.addRow("&Name", self.database)
        self.form.addRow("&Records", self.records)
        self.form.addRow("&Study", self.place)
        self.form.addRow("&From", self.address)
        self.form.addRow("Please cite", self.credit)
        self._suggested = self.place.edit.text()
        self.database.textChanged.connect(self._describe)
        self._chosen()

    @property
    def _named(self) -> bool:
        return bool(self.choice.currentData() != REFERENCE)

    @property
    def _name(self) -> str:
        return self.database.text() if self._named else REFERENCE

    def _chosen(self) -> None:
        for field in (self.database, self.records):
            self.form.setRowVisible(field, self._named)
        self.notice.say("")
        self._describe()

    def _describe(self) -> None:
        try:
            name, lines = name_and_version(self._name)[0], credit(self._name)
        except EcgReviewError:
            name, lines = "physionet", ["The database's authors, and PhysioNet"]
        self.credit.setText("\n".join(lines))
        if self.place.edit.text() == self._suggested:
            self._suggested = str(documents() / f"{name}-study")
            self.place.edit.setText(self._suggested)

    def submit(self) -> None:
        if not self._name.strip():
            raise EcgReviewError("Give the database's name, such as mitdb.")
        self.study = self.place.path
        pattern = (self._named and self.records.text().strip()) or "*"
        self.notice.say("")
        work = partial(fetch, self._name, self.study, pattern, self.address.text(), None)
        try:
            result = run_task(self, "Downloading", work)
        except Cancelled:
            self.notice.say("Stopped. What has arrived is kept, and Download goes on from there.")
            raise
        if problems := result.problems:
            head = f"The study is incomplete: it lacks {count(len(problems), 'record')}."
            again = ["", "Download again into the same study to add what did not arrive."] * bool(
                result.failures
            )
            more = [f"And {len(problems) - SHOWN:,} more."] * (len(problems) > SHOWN)
            tell(self, "\n".join([head, "", *problems[:SHOWN], *more, *again]))
