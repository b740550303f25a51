"""Bard LabSystem Pro text exports: [Header], a block for each channel, then [Data] with rows of counts."""

import re
from pathlib import Path

from ecgreview.errors import EcgReviewError
from ecgreview.importers.base import Format, ReadOptions, require_answers
from ecgreview.importers.channels import lab_kind, per_millivolt
from ecgreview.importers.columns import lab_text
from ecgreview.importers.columns.preamble import stated_rate
from ecgreview.importers.tables import cells, text
from ecgreview.signal.recording import Recording

FULL_SCALE = 32768  # counts at a channel's range

_PADDING = ' \t,;"'  # as a spreadsheet leaves it around a line


def locate(path: Path) -> Path | None:
    content = "\n".join(text.top(path, 4096)[0]).casefold()
    return path if "[header]" in content and re.search(r"channels exported|channel #", content) else None


def read(path: Path, options: ReadOptions) -> Recording:
    lines, encoding = text.top(path, 1 << 18)
    start = next((i for i, line in enumerate(lines, 1) if line.strip(_PADDING).casefold() == "[data]"), None)
    if start is None:
        raise EcgReviewError("It is a LabSystem Pro export with no [Data] part. Export it again.")
    blocks: list[dict[str, str]] = [{}]
    for line in lines[:start]:
        name, _, value = line.strip(_PADDING).partition(":")
        if cells.key(name) == "channel":
            blocks.append({})
        blocks[-1][cells.key(name)] = value.strip(_PADDING)
    said, *described = blocks
    channels = [_channel(block, number) for number, block in enumerate(described, 1)]
    lab_text.check_count(said.get("channelsexported", ""), channels)
    rates = {stated_rate(block.get("samplerate", "")) for block in blocks} - {None}
    if len(rates) > 1:
        raise EcgReviewError("Its channels have different sampling rates. Export channels of one rate.")
    fs, _ = require_answers(next(iter(rates), options.fs), "mV")
    promised = said.get("samplesperchannel", "")
    leads, warnings = lab_text.read_leads(path, lines, encoding, start, channels, fs, promised)
    return Recording(leads, warnings=warnings)


def _channel(block: dict[str, str], number: int) -> lab_text.Channel:
    name = block.get("label") or f"Channel {number}"
    found = re.fullmatch(r"[±+/ -]*(\d{0,6}[.,]?\d{1,6}) ?(\D.*)?", block.get("range", ""))
    size, unit = (float(found[1].replace(",", ".")), found[2] or "") if found else (0, "")
    factor = per_millivolt(unit)
    if lab_kind(name, "mV") == "ecg" and not (size and factor):
        raise EcgReviewError(
            f"Channel {number} has no range in volts, so its scale is unknown. Export it again."
        )
    if not size:
        return lab_text.Channel(name, "other", "counts", 1.0)
    return lab_text.Channel(
        name, lab_kind(name, unit), "mV" if factor else unit, FULL_SCALE * (factor or 1) / size
    )


FORMAT = Format("Bard LabSystem Pro", ("*.txt",), locate, read)
