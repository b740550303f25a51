"""Working apart: making a packet, sending labels back, and merging them."""

from datetime import date
from pathlib import Path

from PySide6.QtWidgets import QFileDialog, QWidget

from ecgreview.actions.reading.packets import make_packet, merge_packet
from ecgreview.actions.reading.replies import save_reply
from ecgreview.errors import EcgReviewError
from ecgreview.gui.dialogs.form import FormDialog
from ecgreview.gui.dialogs.own_file import OwnFileField
from ecgreview.gui.dialogs.report_lines import show_lines
from ecgreview.gui.session import Session
from ecgreview.gui.tasks import explained, run_task, tell
from ecgreview.gui.widgets import combo
from ecgreview.progress import Progress, tracked
from ecgreview.storage.packet_file import PACKET_SUFFIX, REPLY_SUFFIX
from ecgreview.study.text import count, file_name

PACKETS = f"Packets (*{PACKET_SUFFIX});;All files (*)"
REPLIES = f"Labels from readers (*{REPLY_SUFFIX});;All files (*)"


class PacketDialog(FormDialog):
    def __init__(self, parent: QWidget, session: Session) -> None:
        intro = (
            "One file, for a reader who cannot reach the study's folder. It "
            "holds their samples and their own "
            "labels, and no diagnosis, file name or other label. It is not encrypted."
        )
        super().__init__(parent, "Make a packet", "Make packet", intro)
        self._session = session
        self.reader = combo("Reader", {r.name: r.name for r in session.study.state.active_readers})
        self.out = OwnFileField("Save the packet as", self._suggestion())
        self._suggested = self._suggestion()
        self.form.addRow("&For", self.reader)
        self.form.addRow("&Save as", self.out)
        self.reader.currentIndexChanged.connect(self._rename)

    def _suggestion(self) -> str:
        return (
            file_name(f"{self._session.study.state.identity.name} for {self.reader.currentData()}")
            + PACKET_SUFFIX
        )

    def _rename(self) -> None:
        self.out.edit.setText(self.out.edit.text().replace(self._suggested, self._suggestion()))
        self._suggested = self._suggestion()

    def submit(self) -> None:
        study, reader, out = self._session.study, self.reader.currentData(), self.out.confirmed()
        number = run_task(
            self, "Making the packet", lambda progress: make_packet(study, reader, out, True, progress)
        )
        self._session.said.emit(f"Packed {count(number, 'sample')} for {reader} into {out}")


class ReplyDialog(FormDialog):
    def __init__(self, parent: QWidget, session: Session) -> None:
        intro = (
            "This saves one small file for you to send to the coordinator. It holds all your labels so far, "
            "so you can send another whenever you have done more."
        )
        super().__init__(parent, "Send back labels", "Save", intro)
        self._study = study = session.study
        name = f"{study.state.identity.name} from {study.state.person_name(study.person)} {date.today()}"
        self.out = OwnFileField("Save the labels as", file_name(name) + REPLY_SUFFIX)
        self.form.addRow("&Save as", self.out)

    def submit(self) -> None:
        out = self.out.confirmed()
        number = save_reply(self._study, out, overwrite=True)
        tell(
            self,
            f"Saved {count(number, 'label')}. Now send this file to the coordinator:\n\n{out}",
            problem=False,
        )


def merge_replies(parent: QWidget, session: Session) -> None:
    paths = [Path(name) for name in QFileDialog.getOpenFileNames(parent, "Merge labels", "", REPLIES)[0]]

    def work(progress: Progress) -> tuple[int, list[str]]:
        total, lines = 0, []
        for path in tracked(paths, progress, "Merging"):
            try:
                merged = merge_packet(session.study, path)
                total += merged.labels
                lines.append(f"{path.name}: {merged}")
            except EcgReviewError as error:
                lines.append(str(error))
        return total, lines

    if paths:
        with explained(parent):
            total, lines = session.run(parent, "Merging labels", work)
            show_lines(parent, "Merge labels", f"Merged {count(total, 'new label')}.", lines)
