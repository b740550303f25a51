"""What the dialogs share."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QStandardPaths
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QFileDialog, QFormLayout, QLineEdit, QWidget

from ecgreview.errors import Cancelled, EcgReviewError
from ecgreview.gui.tasks import confirm
from ecgreview.gui.widgets import Item, Notice, button, column, label, row


def documents() -> Path:
    folder = Path(QStandardPaths.writableLocation(QStandardPaths.StandardLocation.DocumentsLocation))
    return folder if folder.is_dir() else Path.home()


class FormDialog(QDialog):
    """A form that does its work in `submit`. If that fails it stays open, and shows the cause."""

    def __init__(self, parent: QWidget, title: str, verb: str, intro: str = "") -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setMinimumWidth(540)
        self.form = QFormLayout()
        self.form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        self.form.setVerticalSpacing(8)
        self.notice = Notice()
        self.buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.ok = self.buttons.addButton(verb, QDialogButtonBox.ButtonRole.AcceptRole)
        self.ok.setProperty("role", "primary")
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        top: list[Item] = [label(title, "heading"), *([label(intro, "muted", wrap=True)] if intro else [])]
        self._column = column(*top, self.form, self.notice, grow=self.form, margin=16, spacing=12)
        self.setLayout(self._column)

    def submit(self) -> None:
        raise NotImplementedError

    def accept(self) -> None:
        try:
            self.submit()
        except Cancelled:
            return
        except EcgReviewError as error:
            self.notice.say(str(error), "bad")
            self.resize(self.width(), max(self.height(), self.heightForWidth(self.width())))
            return
        super().accept()

    def ask(self) -> bool:
        """Show the dialog until it is answered. True if its work was done."""
        # Added last, so that the focus starts in the first field and Tab ends on the buttons.
        self._column.addWidget(self.buttons)
        self.ok.setDefault(True)
        accepted = self.exec() == QDialog.DialogCode.Accepted
        # Some window managers hand the focus to no one when a progress dialog closes at the same moment.
        if parent := self.parentWidget():
            parent.activateWindow()
        self.deleteLater()
        return accepted


class PathField(QWidget):
    """A path to type or browse for. `browse` is given the present one, and returns "" if cancelled."""

    def __init__(self, name: str, path: Path, browse: Callable[[str], str] | None = None) -> None:
        super().__init__()
        self.edit = QLineEdit(str(path))
        self.edit.setAccessibleName(name)
        self._browse = browse or (lambda start: QFileDialog.getExistingDirectory(self, name, start))
        self.setLayout(row(self.edit, button("Browse…", self._choose), grow=self.edit))
        self.setFocusPolicy(self.edit.focusPolicy())  # or its label's Alt key would pass it by
        self.setFocusProxy(self.edit)

    @property
    def path(self) -> Path:
        text = self.edit.text().strip()
        path = Path.home() / text[2:] if text[:2] in ("~", "~/") else Path(text)
        if not path.is_absolute():
            raise EcgReviewError("Give the whole path, or choose the place with Browse.")
        return path

    def _choose(self) -> None:
        if chosen := self._browse(self.edit.text()):
            self.edit.setText(str(Path(chosen)))


class SaveField(PathField):
    """Where to write a file or folder."""

    def __init__(self, name: str, suggestion: str) -> None:
        super().__init__(name, documents() / suggestion, self._browse_to_save)

    def _browse_to_save(self, start: str) -> str:
        no_question = QFileDialog.Option.DontConfirmOverwrite  # `confirmed` asks, for a typed name too
        return QFileDialog.getSaveFileName(self, self.edit.accessibleName(), start, options=no_question)[0]

    def confirmed(self) -> Path:
        """The path, which may now be overwritten."""
        path = self.path
        if path.is_file() and not confirm(self, f"{path.name} already exists. Replace it?", "Replace"):
            raise Cancelled
        return path
