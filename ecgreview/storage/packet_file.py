"""The two files of working apart: the packet that goes to a reader, and the reply that comes back.

A packet is an uncompressed ZIP of `packet.json` and one signal file a sample. A reply is JSON.
"""

import hashlib
import re
import shutil
import zipfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgspec

from ecgreview.storage.archive import is_archive, open_archive, open_member, reading, whole_file
from ecgreview.storage.files import written_whole
from ecgreview.storage.signals import SignalFiles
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


def is_packet(path: Path) -> bool:
    return is_archive(path, PACKET_SUFFIX, _CONTENTS)


def write_packet(path: Path, packet: Packet, signals: Path) -> None:
    with zipfile.ZipFile(path, "x") as archive:
        # Entries carry no time, and go by name, so nothing tells in which order the samples were collected.
        archive.writestr(zipfile.ZipInfo(_CONTENTS), _sealed("packet", packet))
        for recording in sorted({recording.id for recording in packet.recordings}):
            archive.writestr(
                zipfile.ZipInfo(f"signals/{recording}.h5"), (signals / f"{recording}.h5").read_bytes()
            )


def read_packet(path: Path) -> Packet:
    with reading(path, "an ecgreview packet"), open_archive(path) as archive:
        with open_member(archive, _CONTENTS, MAX_JSON_BYTES) as file:
            packet = msgspec.convert(_unsealed("packet", file.read(), path), Packet)
        if packet.identity.packet_for != packet.reader.id or not re.fullmatch(
            "[0-9a-f]{8,64}", packet.reader.id
        ):
            raise ValueError("it names no reader")
        return Packet(**{**vars(packet), "events": _events(packet.events)})


def unpack_signals(path: Path, recordings: Iterable[str], folder: Path) -> None:
    """Files are named by their ids, which are hexadecimal; the names inside the archive are never used."""
    signals = SignalFiles(folder)
    with reading(path, "an ecgreview packet"), open_archive(path) as archive:
        signals.make_folder()
        for recording in recordings:
            with (
                open_member(archive, f"signals/{recording}.h5", MAX_JSON_BYTES) as source,
                written_whole(signals.path(recording)) as partial,
                partial.open("wb") as target,
            ):
                shutil.copyfileobj(source, target)


def write_reply(path: Path, reply: Reply) -> None:
    path.write_bytes(_sealed("labels", reply))


def read_reply(path: Path) -> Reply:
    with reading(path, "a file of labels from ecgreview"):
        reply = msgspec.convert(_unsealed("labels", whole_file(path, MAX_JSON_BYTES), path), Reply)
        return Reply(reply.study, reply.reader, _events(reply.events))
