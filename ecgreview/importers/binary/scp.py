"""SCP-ECG (EN 1064) files: numbered sections, each with a checksum, found through a table of pointers."""

import struct
from binascii import crc_hqx
from dataclasses import replace
from datetime import date
from pathlib import Path

from ecgreview.errors import EcgReviewError
from ecgreview.importers import header_patient as patient
from ecgreview.importers.base import Format, ReadOptions, check_extent, head, require_answers
from ecgreview.importers.binary.scp_huffman import Damaged
from ecgreview.importers.binary.scp_signal import rebuild
from ecgreview.signal.recording import Lead, Recording

MAX_BYTES = 32 << 20

# The standard's lead codes, which DICOM uses too.
LEAD_NAMES = {
    code: name
    for first, names in {
        1: "I II V1 V2 V3 V4 V5 V6 V7 V2R V3R V4R V5R V6R V7R X Y Z CC5 CM5",
        61: "III aVR aVL aVF -aVR V8 V9 V8R V9R",
        91: "MCL MCL1 MCL2 MCL3 MCL4 MCL5 MCL6",
    }.items()
    for code, name in enumerate(names.split(), first)
}

_SECTION_HEAD = 16
_AGE_UNITS = {1: 1.0, 2: 1 / 12, 3: 7 / 365.25, 4: 1 / 365.25, 5: 1 / 365.25 / 24}
_LAST_NAME, _FIRST_NAME, _CODE, _AGE, _BORN, _SEX, _RECORDED, _END = 0, 1, 2, 4, 5, 8, 25, 255


def locate(path: Path) -> Path | None:
    """Not every device writes the marker; but section 0 comes first, and its first pointer is to itself."""
    start = head(path, 32)
    if len(start) < 32 or start[8:10] != b"\0\0":
        return None
    size, marker, first, first_size = struct.unpack_from("<I2x6sHI", start, 10)
    points_to_itself = first == 0 and first_size == size and 26 <= size < 4096 and size % 10 == 6
    return path if marker == b"SCPECG" or points_to_itself else None


def read(path: Path, options: ReadOptions) -> Recording:
    if path.stat().st_size > MAX_BYTES:
        raise EcgReviewError(f"It is larger than the limit of {MAX_BYTES >> 20} MB. Export it as EDF.")
    warnings: list[str] = []
    try:
        sections = _sections(path.read_bytes(), warnings)
        if 3 not in sections or len(sections.get(6, b"")) <= 6:
            raise EcgReviewError(
                "It holds no rhythm ECG in the standard's section 6, only such as a median beat or a report. "
                "Export it again with its rhythm."
            )
        signal = rebuild(sections, warnings)
    except (Damaged, struct.error) as error:
        why = error if isinstance(error, Damaged) else "a section is shorter than its contents"
        raise EcgReviewError(f"It is damaged: {why}. Export it again from the ECG machine.") from error
    fs, _ = require_answers(1e6 / signal.interval_us if signal.interval_us else options.fs, "nV")
    check_extent(fs, max(len(values) for _, values in signal.leads))
    gain = 1e6 / signal.step_nv
    leads = tuple(
        Lead.from_values(LEAD_NAMES.get(code, f"ECG {i}"), fs, values / 1e6, gain=gain)
        for i, (code, values) in enumerate(signal.leads, 1)
    )
    return _with_patient(Recording(leads, warnings=tuple(dict.fromkeys(warnings))), sections.get(1, b""))


def _sections(data: bytes, warnings: list[str]) -> dict[int, bytes]:
    """The contents of sections 1 to 6, checked against their checksums."""
    checksum, total, _, _, table_size = struct.unpack_from("<HIHHI", data)
    table = data[22 : 6 + min(table_size, 4096)]
    pointers = {
        n: (size, at - 1) for n, size, at in struct.iter_unpack("<HII", table[: len(table) // 10 * 10])
    }
    if pointers.get(0, (0, 6))[1] == 5:
        raise EcgReviewError(
            "It is in a manufacturer's own dialect of SCP-ECG (such as Heal Force's), which cannot be read "
            "safely. Export it from the maker's software as EDF or as a table."
        )
    sections = {}
    for number, (size, at) in pointers.items():
        if not (1 <= number <= 6 and size):
            continue
        section = data[at : at + size]
        if len(section) < size:
            raise Damaged("it is cut short")
        crc, own_number = struct.unpack_from("<HH12x", section)
        if own_number != number:
            raise Damaged(f"section {number} is not where it should be")
        if crc != crc_hqx(section[2:], 0xFFFF):
            if number > 1 and (crc or checksum):  # a writer that leaves checksums out leaves them all out
                raise Damaged(f"section {number}, which its signal depends on, fails its checksum")
            if number == 1 and (crc or checksum):
                warnings.append("The patient's details fail their checksum. Check the age and sex.")
        if size > _SECTION_HEAD:
            sections[number] = section[_SECTION_HEAD:]
    if checksum != crc_hqx(data[2:total], 0xFFFF):
        # The pointers say whether there is a Huffman table, so they must be sound too.
        if checksum and data[6:8] != crc_hqx(data[8 : 6 + table_size], 0xFFFF).to_bytes(2, "little"):
            raise Damaged("its table of sections fails its checksum")
        warnings.append(
            "It was edited or cut short, but the sections that hold its signal are sound."
            if checksum
            else "It has no checksum, so damage to it would not show."
        )
    return sections


def _with_patient(recording: Recording, section: bytes) -> Recording:
    fields: dict[int, bytes] = {}
    at = 0
    while at + 3 <= min(len(section), 1 << 20) and section[at] != _END:
        tag, size = struct.unpack_from("<BH", section, at)
        fields.setdefault(tag, section[at + 3 : at + 3 + size])
        at += 3 + size

    def day(tag: int) -> date | None:
        return patient.day(*struct.unpack("<HBB", fields[tag])) if len(fields.get(tag, b"")) == 4 else None

    amount, unit = struct.unpack("<HB", fields[_AGE]) if len(fields.get(_AGE, b"")) == 3 else (0, 0)
    stated = patient.plausible_age(amount * _AGE_UNITS[unit]) if amount and unit in _AGE_UNITS else None
    code, last, first = (patient.text(fields.get(tag, b"")) for tag in (_CODE, _LAST_NAME, _FIRST_NAME))
    return replace(
        recording,
        age_years=stated or patient.age_on(day(_BORN), day(_RECORDED)),
        sex={b"\1": "M", b"\2": "F"}.get(fields.get(_SEX, b"")[:1], ""),
        identity=patient.identity(code, f"{last} {first}".strip(), day(_BORN)),
    )


FORMAT = Format("SCP-ECG", ("*.scp",), locate, read)
