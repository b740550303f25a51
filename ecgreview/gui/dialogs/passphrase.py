"""Giving and setting a passphrase."""

from PySide6.QtWidgets import QLineEdit, QWidget

from ecgreview.actions.settings import set_passphrase
from ecgreview.actions.study import Study
from ecgreview.errors import EcgReviewError
from ecgreview.gui.dialogs.form import FormDialog
from ecgreview.gui.session import Session
from ecgreview.gui.widgets import combo


def _hidden_field() -> QLineEdit:
    return QLineEdit(echoMode=QLineEdit.EchoMode.Password)


class EnterDialog(FormDialog):
    def __init__(self, parent: QWidget, study: Study, person: str) -> None:
        help_ = "If you have forgotten it, the coordinator can remove it."
        super().__init__(parent, f"Enter as {study.state.person_name(person)}", "Enter", help_)
        self._study, self._person = study, person
        self.passphrase = _hidden_field()
        self.form.addRow("&Passphrase", self.passphrase)

    def submit(self) -> None:
        self.passphrase.selectAll()
        self._study.enter(self._person, self.passphrase.text())


class PassphraseDialog(FormDialog):
    def __init__(self, parent: QWidget, session: Session) -> None:
        intro = (
            "A passphrase keeps someone from opening the wrong person's "
            "view. It encrypts nothing: anyone who "
            "can read the study's files can read the labels. Leave it empty to remove it."
        )
        super().__init__(parent, "Passphrase", "Save", intro)
        self._session = session
        study = session.study
        others = [reader.id for reader in study.state.active_readers] if study.is_coordinator else []
        self.person = combo("Person", {one: study.state.person_name(one) for one in (study.person, *others)})
        self.person.setEnabled(bool(others))
        self.passphrase, self.again = _hidden_field(), _hidden_field()
        self.form.addRow("&For", self.person)
        self.form.addRow("&New passphrase", self.passphrase)
        self.form.addRow("&Again", self.again)

    def submit(self) -> None:
        text = self.passphrase.text()
        if text != self.again.text():
            raise EcgReviewError("The two differ. Type the same passphrase twice.")
        set_passphrase(self._session.study, self.person.currentData(), text)
        self._session.said.emit(
            f"The passphrase of {self.person.currentText()} is {'set' if text else 'removed'}."
        )
