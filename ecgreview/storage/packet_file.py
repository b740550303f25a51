"""The two files of working apart: the packet that goes to a reader, and the reply that comes back.

A packet is an uncompressed ZIP of `packet.json` and one signal file a sample. A reply is JSON.
"""

import hashlib
import re
import shutil
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgspec

from ecgreview.errors import EcgReviewError, cause
from ecgreview.storage.files import written_whole
from ecgreview.storage.version import FORMAT_VERSION, require_known
from ecgreview.study.events import Event, decode
from ecgreview.study.records import HexId, Identity, Passphrase, Reader, RecordingInfo, Sample, Settings

PACKET_SUFFIX = ".ecgpacket"
REPLY_SUFFIX = ".ecglabels"
MAX_JSON_BYTES = 256 << 20
_CONTENTS = "packet.json"


@dataclass(frozen=True)
class Packet:
    """A study for one reader. Its samples are named by that reader's tokens."""

    identity: Identity
    number: int  # a later packet for the same reader has a higher one
    reader: Reader
    passphrase: Passphrase | None
    settings: Settings
    recordings: tuple[RecordingInfo, ...]
    samples: tuple[Sample, ...]
    events: tuple[Any, ...]  # the reader's own labels and beats so far


@dataclass(frozen=True)
class Reply:
    study: HexId
    reader: HexId
    events: tuple[Any, ...]


class _Envelope(msgspec.Struct):
    format: str
    format_version: int
    sha256: str
    content: Any


def _checksum(content: Any) -> str:
    """Of the content, not of its bytes, so that a mail program may change the line ends."""
    return hashlib.sha256(msgspec.json.encode(content, order="sorted")).hexdigest()


def _sealed(kind: str, content: Packet | Reply) -> bytes:
    plain = msgspec.json.decode(msgspec.json.encode(content))
    return msgspec.json.encode(_Envelope(f"ecgreview-{kind}", FORMAT_VERSION, _checksum(plain), plain))


def _unsealed(kind: str, text: bytes, path: Path) -> Any:
    envelope = msgspec.json.decode(text.removeprefix(b"\xef\xbb\xbf"), type=_Envelope)
    if envelope.format != f"ecgreview-{kind}":
        raise ValueError(f"its format is “{envelope.format[:40]}”")
    require_known(envelope.format_version, path)
    if _checksum(envelope.content) != envelope.sha256:
        raise ValueError("it has been changed since it was written")
    return envelope.content


def _events(plain: Iterable[Any]) -> tuple[Event, ...]:
    return tuple(decode(msgspec.json.encode(event)) for event in plain)


@contextmanager
def _reading(path: Path, what: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise EcgReviewError(f"{path} cannot be opened: {cause(error)}.") from None
    except (ValueError, KeyError, EOFError, RuntimeError, zipfile.BadZipFile, msgspec.MsgspecError) as error:
        raise EcgReviewError(
            f"{path} is not {what}, or is damaged ({cause(error)}). Ask for it again."
        ) from None


def is_packet(path: Path) -> bool:
    """By content, since mail programs rename files; by name, so that a damaged one is explained."""
    if path.suffix.lower() == PACKET_SUFFIX:
        return True
    try:
        with path.open("rb") as file:
            start = file.read(30 + len(_CONTENTS))
    except OSError:
        return False
    return start.startswith(b"PK") and start.endswith(_CONTENTS.encode())


def write_packet(path: Path, packet: Packet, signals: Path) -> None:
    with zipfile.ZipFile(path, "x") as archive:
        # Entries carry no time, and go by name, so nothing tells in which order the samples were collected.
        archive.writestr(zipfile.ZipInfo(_CONTENTS), _sealed("packet", packet))
        for recording in sorted({recording.id for recording in packet.recordings}):
            archive.writestr(
                zipfile.ZipInfo(f"signals/{recording}.h5"), (signals / f"{recording}.h5").read_bytes()
            )


def _open_member(archive: zipfile.ZipFile, name: str) -> Any:
    entry = archive.getinfo(name)
    if entry.compress_type != zipfile.ZIP_STORED or entry.file_size > MAX_JSON_BYTES:
        raise ValueError(f"{name} is compressed, or larger than {MAX_JSON_BYTES >> 20} MB")
    return archive.open(entry)


def read_packet(path: Path) -> Packet:
    with _reading(path, "an ecgreview packet"), zipfile.ZipFile(path) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > path.stat().st_size:
            raise ValueError("it would unpack to more than its own size")
        with _open_member(archive, _CONTENTS) as file:
            packet = msgspec.convert(_unsealed("packet", file.read(), path), Packet)
        if packet.identity.packet_for != packet.reader.id or not re.fullmatch(
            "[0-9a-f]{8,64}", packet.reader.id
        ):
            raise ValueError("it names no reader")
        return Packet(**{**vars(packet), "events": _events(packet.events)})


def unpack_signals(path: Path, recordings: Iterable[str], folder: Path) -> None:
    """Files are named by their ids, which are hexadecimal; the names inside the archive are never used."""
    with _reading(path, "an ecgreview packet"), zipfile.ZipFile(path) as archive:
        folder.mkdir(exist_ok=True)
        for recording in recordings:
            with (
                _open_member(archive, f"signals/{recording}.h5") as source,
                written_whole(folder / f"{recording}.h5") as partial,
                partial.open("wb") as target,
            ):
                shutil.copyfileobj(source, target)


def write_reply(path: Path, reply: Reply) -> None:
    path.write_bytes(_sealed("labels", reply))


def read_reply(path: Path) -> Reply:
    with _reading(path, "a file of labels from ecgreview"):
        if path.stat().st_size > MAX_JSON_BYTES:
            raise ValueError(f"it is larger than {MAX_JSON_BYTES >> 20} MB")
        reply = msgspec.convert(_unsealed("labels", path.read_bytes(), path), Reply)
        return Reply(reply.study, reply.reader, _events(reply.events))
