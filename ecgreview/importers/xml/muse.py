"""GE MUSE XML: the rhythm waveform, with the limb leads that it leaves out."""

import zlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from ecgreview.errors import EcgReviewError
from ecgreview.importers import text_patient
from ecgreview.importers.base import Format, ReadOptions, check_channels, require_answers
from ecgreview.importers.channels import per_millivolt
from ecgreview.importers.xml.safe_xml import AGAIN, number, read_xml, root_name, text_at
from ecgreview.importers.xml.xml_signal import NO_RHYTHM, counted_lead, from_base64, in_usual_order, lead_name
from ecgreview.signal.recording import Array, Lead, Recording

_FROM_I_AND_II = {"III": (-1, 1), "aVR": (-0.5, -0.5), "aVL": (1, -0.5), "aVF": (-0.5, 1)}


def locate(path: Path) -> Path | None:
    return path if root_name(path) == "restingecg" else None


def read(path: Path, options: ReadOptions) -> Recording:
    root = read_xml(path)
    strips = [w for w in root.findall("waveform") if text_at(w, "waveformtype").lower() == "rhythm"]
    strip = max(strips, key=lambda w: sum(len(d.text or "") for d in w.iter("waveformdata")), default=None)
    stored = [] if strip is None else strip.findall("leaddata")
    if strip is None or not stored:
        raise EcgReviewError(NO_RHYTHM)
    check_channels(len(stored))
    warnings = [f"It holds {len(strips)} rhythm waveforms; the largest is read."] if strips[1:] else []

    # ECGSampleBase, among the measurements, is the median beat's rate and can differ from this one.
    fs = number(text_at(strip, "samplebase"), "sampling rate")
    exponent = number(text_at(strip, "sampleexponent"), "sampling rate") or 0
    fs = fs * 10 ** min(exponent, 9) if fs else options.fs
    leads = [_lead(data, i, fs, options, warnings) for i, data in enumerate(stored, 1)]
    if any(_starts_late(data) for data in stored):
        warnings.append("Its leads start at different times, and each is shown from its own start.")
    else:
        leads += _limb_leads(leads)
    leads = [lead for lead in leads if lead.length]
    if not leads:
        raise EcgReviewError(NO_RHYTHM)
    tags = ("patientid", "patientlastname", "patientfirstname", "dateofbirth")
    code, last, first, born = (text_at(root, f"patientdemographics/{tag}") for tag in tags)
    return Recording(
        in_usual_order(leads),
        age_years=_age(root),
        sex=text_patient.sex(text_at(root, "patientdemographics/gender")),
        identity=text_patient.identity(code, f"{last} {first}", born),
        warnings=tuple(dict.fromkeys(warnings)),
    )


def _lead(data: Element, position: int, fs: float | None, options: ReadOptions, warnings: list[str]) -> Lead:
    name, unit = lead_name(text_at(data, "leadid"), position), text_at(data, "leadamplitudeunits")
    fs, unit = require_answers(fs, unit if per_millivolt(unit) else options.unit)
    raw = from_base64(data.findtext("waveformdata") or "")
    size = number(text_at(data, "leadsamplesize"), "sample size") or 2
    if size not in (1, 2, 4) or len(raw) % size:
        raise EcgReviewError(f"Lead {name} is not made of whole values of 1, 2 or 4 bytes. {AGAIN}")
    counts = np.frombuffer(raw, f"<i{size:g}")
    promised = number(text_at(data, "leadsamplecounttotal"), "number of values")
    checksum = number(text_at(data, "leaddatacrc32"), "checksum")  # 0 where a writer works none out
    if promised not in (None, len(counts)):
        warnings.append(f"Lead {name} holds {len(counts):,} values, where the file promises {promised:,.0f}.")
    elif checksum and checksum % 2**32 != zlib.crc32(raw):
        warnings.append(f"Lead {name} fails its checksum: it was changed or damaged after export.")
    if text_at(data, "leadoff").lower() == "true":
        warnings.append(f"The recorder found an electrode of lead {name} to be off.")
    step = number(text_at(data, "leadamplitudeunitsperbit"), "resolution")
    return counted_lead(name, fs, counts, step, unit)


def _starts_late(data: Element) -> bool:
    return any(number(text_at(data, tag), "offset") for tag in ("leadtimeoffset", "leadoffsetfirstsample"))


def _limb_leads(leads: list[Lead]) -> Iterator[Lead]:
    named = {lead.name: lead for lead in leads}
    if "I" in named and "II" in named:
        for name in [name for name in _FROM_I_AND_II if name not in named]:
            yield _derived(name, named["I"], named["II"])


def _derived(name: str, one: Lead, two: Lead) -> Lead:
    of_one, of_two = _FROM_I_AND_II[name]

    def source(start: int, stop: int) -> Array:
        return of_one * one.source(start, stop) + of_two * two.source(start, stop)

    gain = 2 * one.gain if one.gain and one.gain == two.gain else None  # they come in half counts
    return replace(one, name=name, length=min(one.length, two.length), source=source, gain=gain)


def _age(root: Element) -> float | None:
    amount, unit = (text_at(root, f"patientdemographics/{tag}") for tag in ("patientage", "ageunits"))
    stated = text_patient.stated_age(amount, unit or "years")
    dates = (
        text_at(root, "patientdemographics/dateofbirth"),
        text_at(root, "testdemographics/acquisitiondate"),
    )
    # MUSE writes the month first unless it is set otherwise, and a file does not say which.
    ages = [age for order in ("mdy", "dmy") if (age := text_patient.age_between(*dates, order)) is not None]
    if not ages or max(ages) > 1.1 * min(ages):
        return stated
    # The stated age wins, since anonymisers make up dates. For a baby, "0 years" says too little.
    return ages[0] if stated is None or (stated == 0 and ages[0] < 1) else stated


FORMAT = Format("GE MUSE XML", ("*.xml",), locate, read)
