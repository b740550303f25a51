"""Philips XML (SierraECG 1.03 and PhilipsECG 1.04), from PageWriter, HeartStart and IntelliSpace."""

import struct
from itertools import islice
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from ecgreview.errors import EcgReviewError
from ecgreview.importers import text_patient
from ecgreview.importers.base import Format, ReadOptions, check_channels, require_answers
from ecgreview.importers.xml.safe_xml import AGAIN, attribute_at, number, read_xml, root_name, text_at
from ecgreview.importers.xml.xml_signal import (
    NO_RHYTHM,
    TWELVE_LEADS,
    counted_lead,
    from_base64,
    from_digits,
    lead_name,
)
from ecgreview.signal.recording import Annotation, Lead, Recording

MAX_PACKED_VALUES = 2_000_000  # 30 times a resting ECG; they are unpacked byte by byte

_DAMAGED = f"Its waveform is damaged or cut short. {AGAIN}"
_CHUNK_HEADER = struct.Struct("<Ihh")  # packed size, a code, and the first prediction error
_TWELVE_LEAD_SETS = ("STD-12", "10-WIRE", "MASON-LIKAR", "MOD-12")

Counts = NDArray[Any]


def locate(path: Path) -> Path | None:
    return path if root_name(path) == "restingecgdata" else None


def read(path: Path, options: ReadOptions) -> Recording:
    root = read_xml(path)
    waves = root.find("waveforms/parsedwaveforms")
    if waves is None or not waves.text or waves.text.isspace():
        raise EcgReviewError(NO_RHYTHM)

    def fact(*names: str) -> str:
        """As the waveform has it (1.04), else as it was acquired (1.03)."""
        texts = [waves.get(name, "").strip() for name in names]
        texts += [text_at(root, f"dataacquisition/signalcharacteristics/{name}") for name in names]
        return next(filter(None, texts), "")

    fs = number(fact("samplespersecond", "samplingrate"), "sampling rate")
    fs, unit = require_answers(fs or options.fs, "uV")
    stated = number(fact("numberofleads", "numberchannelsallocated"), "number of leads")
    names = _names(fact("leadlabels"), int(stated or 0), fact("acquisitiontype", "leadset"))
    promised = (number(fact("durationperchannel"), "duration") or 0) * fs / 1000

    packing = fact("compression", "compressmethod").upper()
    packed = fact("compressflag").lower() != "false" and packing not in ("", "UNCOMPRESSED", "NONE")
    if packed and packing != "XLI":
        raise EcgReviewError("Its waveform is compressed by a method other than XLI. Export it uncompressed.")
    if packed:
        counts = _unpack(from_base64(waves.text), len(names))
    elif fact("dataencoding").lower() == "plain":
        counts = _split(from_digits(waves.text), len(names), promised)
    else:
        raw = from_base64(waves.text)
        if fact("bitspersample", "nbitspersample") not in ("", "16") or len(raw) % 2:
            raise EcgReviewError(f"Its waveform is not made of 16-bit values. {AGAIN}")
        kind = "<u2" if fact("signalsigned").lower() == "false" else "<i2"
        counts = _split(np.frombuffer(raw, kind), len(names), promised)
    _restore_limb_leads(names, counts, packed)

    step = number(fact("resolution", "signalresolution"), "resolution")
    origin = -(number(fact("signaloffset"), "offset") or 0) * (step or 0)
    leads = tuple(counted_lead(n, fs, c, step, unit, origin) for n, c in zip(names, counts, strict=True))
    warnings = []
    if promised and abs(leads[0].length - promised) > 1:
        warnings.append(f"It lasts {leads[0].duration_s:g} s, where the file promises {promised / fs:g} s.")
    person = "patient/generalpatientdata"
    ids = (text_at(root, f"{person}/{tag}") for tag in ("patientid", "mrn", "uniquepatientid"))
    code = next(filter(text_patient.identity, ids), "")
    name = " ".join(text_at(root, f"{person}/name/{part}") for part in ("lastname", "firstname"))
    return Recording(
        leads,
        _calibration(leads),
        age_years=_age(root, f"{person}/age"),
        sex=text_patient.sex(text_at(root, f"{person}/sex")),
        identity=text_patient.identity(code, name, text_at(root, f"{person}/age/dateofbirth")),
        warnings=tuple(warnings),
    )


def _names(labels: str, count: int, lead_set: str) -> list[str]:
    names = labels.split()
    count = count or len(names)
    check_channels(count)
    if count < 1:
        raise EcgReviewError(f"It does not say how many leads it has. {AGAIN}")
    if not names and lead_set.upper() in _TWELVE_LEAD_SETS:
        names = list(TWELVE_LEADS)
    return [lead_name(names[i] if i < len(names) else "", i + 1) for i in range(count)]


def _split(values: Counts, count: int, promised: float) -> list[Counts]:
    """The leads lie end to end, so with a wrong total no one can tell where each starts."""
    length = len(values) // count
    if not length or len(values) % count or (promised and abs(length - promised) > 1):
        raise EcgReviewError(_DAMAGED)
    return list(values.reshape(count, length))


def _unpack(data: bytes, count: int) -> list[Counts]:
    """XLI: a chunk a lead, each holding second differences packed by LZW."""
    from sierraecg.lzw import LzwDecoder  # sierraecg.read_file would unpack to any size

    leads: list[Counts] = []
    at, room = 0, 2 * MAX_PACKED_VALUES // count
    try:
        for _ in range(count):  # spare chunks may follow
            size, _, first = _CHUNK_HEADER.unpack_from(data, at)
            at += _CHUNK_HEADER.size + size
            plain = bytes(islice(iter(LzwDecoder(data[at - size : at], bits=10).read, -1), room + 1))
            if len(plain) > room:
                raise EcgReviewError(f"It unpacks to more than {MAX_PACKED_VALUES:,} values. Export a part.")
            high, low = np.frombuffer(plain + bytes(len(plain) % 2), np.uint8).reshape(2, -1)
            words = (high.view(np.int8).astype(np.int64) << 8) | low
            slopes = np.cumsum([words[1] - words[0], -first, *(64 - words[2:-1])])
            leads.append(np.cumsum([words[0], *slopes]))
    except (struct.error, IndexError) as error:
        raise EcgReviewError(_DAMAGED) from error
    if at > len(data) or any(len(lead) != len(leads[0]) or np.abs(lead).max() > 2**15 for lead in leads):
        raise EcgReviewError(_DAMAGED)
    return leads


def _restore_limb_leads(names: list[str], counts: list[Counts], packed: bool) -> None:
    """XLI keeps only what III, aVR, aVL and aVF differ by from their formulas. Some converters do too."""
    limbs = list(TWELVE_LEADS[:6])
    if not set(limbs) <= set(names):
        return
    places = [names.index(name) for name in limbs]
    one, two, three, right, left, foot = (counts[place].astype(np.float32) for place in places)
    if (packed and names[:6] == limbs) or 4 * np.median(np.abs(three)) < np.median(np.abs(two - one)):
        three = two - one - three
        restored = three, -right - (one + two) // 2, (one - three) // 2 - left, (two + three) // 2 - foot
        for place, values in zip(places[2:], restored, strict=True):
            counts[place] = values


def _calibration(leads: tuple[Lead, ...]) -> tuple[Annotation, ...]:
    """A closing stretch that is exactly zero in every lead, but for one square pulse."""
    lead = leads[0]
    first = max(lead.length - lead.index(2), 0)
    tails = np.array([each.read(first) for each in leads])
    tails = tails[tails.any(axis=1)]  # an unused channel has no pulse
    if not tails.size:
        return ()
    edges = np.flatnonzero(np.diff(tails).any(axis=0))[-3:] + 1
    if len(edges) < 3 or np.diff(edges).min() < 0.02 * lead.fs or tails[:, edges[::2]].any():
        return ()
    return (Annotation((first + int(edges[0])) / lead.fs, lead.duration_s, "Calibration pulse", "NOISE"),)


def _age(root: Element, age: str) -> float | None:
    """The attribute `defaultage` is what the cart assumes, and is no one's age."""
    born, recorded = text_at(root, f"{age}/dateofbirth"), attribute_at(root, "dataacquisition", "date")
    ages = [text_patient.age_between(born, recorded)]
    ages += [text_patient.stated_age(x.text or "", x.tag) for x in root.findall(f"{age}/*")]
    return next((years for years in ages if years is not None), None)


FORMAT = Format("Philips XML", ("*.xml",), locate, read)
