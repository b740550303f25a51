"""Where to save a packet, a reply or a backup."""

from pathlib import Path

from ecgreview.gui.dialogs.form import SaveField


class OwnFileField(SaveField):
    """A typed name gets the suggestion's ending, without which the dialog that opens it would not list it."""

    def __init__(self, name: str, suggestion: str) -> None:
        super().__init__(name, suggestion)
        self._suffix = Path(suggestion).suffix

    @property
    def path(self) -> Path:
        path = super().path
        if path.suffix.lower() == self._suffix or path.is_dir():  # a folder is refused further on
            return path
        return path.with_name(path.name + self._suffix)
