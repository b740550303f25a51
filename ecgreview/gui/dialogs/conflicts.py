"""The coordinator chooses between edits that were made at the same time."""

from PySide6.QtWidgets import QButtonGroup, QRadioButton, QWidget

from ecgreview.actions.upkeep.conflicts import Conflict, conflicts, settle
from ecgreview.errors import EcgReviewError
from ecgreview.gui.dialogs.form import FormDialog
from ecgreview.gui.session import Session
from ecgreview.gui.widgets import column, framed, label, literal

LONGEST = 600


class ConflictDialog(FormDialog):
    def __init__(self, parent: QWidget, session: Session, conflict: Conflict, waiting: int) -> None:
        intro = (
            f"Two windows changed {conflict.subject}, neither knowing of the other. "
            "Which version stands? What you leave stays in the audit trail."
        )
        super().__init__(parent, f"Conflicting edits ({waiting:,} to settle)", "Keep this version", intro)
        self._session, self._conflict = session, conflict
        self.choices = QButtonGroup(self)
        for number, version in enumerate(conflict.versions):
            in_force = version is conflict.versions[-1]
            choice = QRadioButton(literal(version.origin) + " (in use for now)" * in_force)
            choice.setAccessibleDescription(version.text)
            self.choices.addButton(choice, number)
            text = label(version.text[:LONGEST] + "…" * (len(version.text) > LONGEST), wrap=True)
            text.setIndent(26)
            self.form.addRow(framed(column(choice, text, margin=8, spacing=2), "card"))

    def submit(self) -> None:
        if self.choices.checkedId() < 0:
            raise EcgReviewError("Choose the version to keep.")
        settle(self._session.study, self._conflict, self._conflict.versions[self.choices.checkedId()])


def settle_conflicts(parent: QWidget, session: Session) -> None:
    """One after another, until none is left or the user cancels."""
    while (found := conflicts(session.study)) and ConflictDialog(parent, session, found[0], len(found)).ask():
        session.changed.emit()
    session.changed.emit()
