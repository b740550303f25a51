import io
import struct
import sys
import zlib

import numpy as np
import pydicom
import pytest
from pydicom import uid
from pydicom.dataset import Dataset, FileMetaDataset

from ecgreview.errors import EcgReviewError
from ecgreview.importers import ReadOptions, read_recording
from ecgreview.importers.base import NeedsAnswer
from ecgreview.signal.recording import Annotation
from tests.importers.helpers import capped, check_expected, fuzz

COUNTS = np.arange(600).reshape(-1, 2) % 100


def item(**elements):
    dataset = Dataset()
    for keyword, value in elements.items():
        setattr(dataset, keyword, value)
    return dataset


def channel(name="Lead II", unit="uV", code="", **more):
    return item(
        ChannelSourceSequence=[item(CodeValue=code, CodeMeaning=name)],
        ChannelSensitivityUnitsSequence=[item(CodeValue=unit)] if unit else [],
        **{"ChannelSensitivity": 5} | more,
    )


def group(channels=None, counts=COUNTS, dtype="<i2", coding="SS", padding=None, **more):
    made = item(
        NumberOfWaveformChannels=2,
        NumberOfWaveformSamples=len(counts),
        ChannelDefinitionSequence=channels or [channel("Lead I"), channel()],
        WaveformBitsAllocated=8 * np.dtype(dtype).itemsize,
        WaveformSampleInterpretation=coding,
        **{"SamplingFrequency": 100} | more,
    )
    made.add_new("WaveformData", "OW", counts.astype(dtype).tobytes())
    if padding is not None:
        made.add_new("WaveformPaddingValue", "OW", np.array(padding, dtype).tobytes())
    return made


def dicom(*groups, syntax=uid.ExplicitVRLittleEndian, open_ended=False, **more):
    dataset = item(SOPInstanceUID="1.2.3", **{"SOPClassUID": uid.GeneralECGWaveformStorage} | more)
    dataset.WaveformSequence = list(groups)
    dataset["WaveformSequence"].is_undefined_length = open_ended
    for each in groups:
        each.is_undefined_length_sequence_item = open_ended
    dataset.file_meta = FileMetaDataset(item(TransferSyntaxUID=syntax))
    pydicom.dcmwrite(out := io.BytesIO(), dataset, enforce_file_format=True)
    return out.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(data, **answers):
        (tmp_path / "file").write_bytes(data)
        return read_recording(tmp_path / "file", ReadOptions(**answers))

    return read


@pytest.mark.parametrize(
    ("name", "age", "sex"), [("mortara_waveform_ecg", 42, "F"), ("toolkit_example", 49, "M")]
)
def test_reference_files(formats, name, age, sex):
    recording = check_expected(formats, f"dicom/{name}.dcm")
    other = pydicom.dcmread(formats / f"dicom/{name}.dcm").waveform_array(0)
    np.testing.assert_allclose([lead.read() for lead in recording.leads], other.T / 1000)
    assert (recording.age_years, recording.sex, recording.warnings) == (age, sex, ())


@pytest.mark.parametrize("open_ended", [False, True])
@pytest.mark.parametrize(
    "syntax",
    [
        uid.ImplicitVRLittleEndian,
        uid.ExplicitVRLittleEndian,
        uid.DeflatedExplicitVRLittleEndian,
        uid.ExplicitVRBigEndian,
    ],
)
def test_the_rhythm_is_found_behind_a_median_beat(read, syntax, open_ended):
    dtype = "<i2" if syntax.is_little_endian else ">i2"
    beat = group(counts=COUNTS[:120] + 1, dtype=dtype)
    recording = read(dicom(beat, group(dtype=dtype, padding=99), syntax=syntax, open_ended=open_ended))
    assert [lead.name for lead in recording.leads] == ["Lead I", "Lead II"]
    np.testing.assert_allclose(recording.leads[1].read(), np.where(COUNTS == 99, np.nan, COUNTS)[:, 1] / 200)


def test_a_file_without_its_preamble(read):
    data = dicom(group(), syntax=uid.ImplicitVRLittleEndian)
    for start in (132, data.index(b"\x08\0\x16\0")):
        np.testing.assert_allclose(read(data[start:]).leads[0].read(), COUNTS[:, 0] / 200)


@pytest.mark.parametrize(("dtype", "coding"), [("i1", "SB"), ("u1", "UB"), ("<u2", "US"), ("<i4", "SL")])
def test_each_channel_has_its_own_scale(read, dtype, coding):
    channels = [
        channel("Ableitung zwei", "mV", "2:2", ChannelBaseline=-3, ChannelSensitivityCorrectionFactor=1.1),
        channel("Aortic pressure waveform", "mm[Hg]"),
    ]
    data = dicom(group(channels, dtype=dtype, coding=coding))
    leads = read(data).leads
    assert [(x.name, x.kind, x.unit) for x in leads] == [
        ("Lead II", "ecg", "mV"),
        ("Aortic pressure waveform", "other", "mmHg"),
    ]
    other = pydicom.dcmread(io.BytesIO(data)).waveform_array(0)
    np.testing.assert_allclose([lead.read() for lead in leads], other.T)


def test_groups_keep_their_place_in_time(read):
    column = group(MultiplexGroupTimeOffset=2500)
    recording = read(dicom(column, group(counts=np.tile(COUNTS, (2, 1)))))
    assert recording.leads[recording.choose_lead()].length == 600
    np.testing.assert_allclose(recording.leads[3].read(248, 252), [np.nan, np.nan, 0.005, 0.015])


def test_unnamed_channels_of_an_electrophysiology_study_are_intracardiac(read):
    study = group([channel("Coronary sinus"), channel()])
    leads = read(dicom(study, SOPClassUID=uid.CardiacElectrophysiologyWaveformStorage)).leads
    assert [lead.kind for lead in leads] == ["intracardiac", "ecg"]


def test_the_patient_and_annotations(read):
    notes = [
        item(TemporalRangeType="SEGMENT", ReferencedSamplePositions=[51, 251], UnformattedTextValue="VT"),
        item(TemporalRangeType="POINT", ReferencedTimeOffsets=1, UnformattedTextValue="Mr Roe coughs"),
        item(UnformattedTextValue="Confirmed by a doctor"),
    ]
    recording = read(
        dicom(group(), PatientName="Roe^Al", PatientAge="006M", WaveformAnnotationSequence=notes)
    )
    assert recording.annotations == (Annotation(0.5, 2.5, "VT", "VT"), Annotation(1, 1, "Mr … coughs"))
    assert (recording.identity, recording.age_years) == ("Roe Al", 0.5)


def test_a_missing_unit_is_asked_for(read):
    data = dicom(group([channel(unit=""), channel("Lead V1")]))
    with pytest.raises(NeedsAnswer):
        read(data)
    assert [lead.gain for lead in read(data, unit="mV").leads] == [0.2, 200]


@pytest.mark.parametrize("open_ended", [False, True])
def test_a_cut_file_is_read_as_far_as_it_goes(read, open_ended):
    data = dicom(group(), open_ended=open_ended)
    recording = read(data[: data.index(COUNTS.astype("<i2").tobytes()) + 601])
    assert recording.leads[0].length == 150 and "50 %" in recording.warnings[0]


def test_refusals(read):
    for data, cause in [
        (dicom(), "no waveform"),
        (dicom(group(MultiplexGroupLabel="MEDIAN BEAT")), "only a median beat"),
        (dicom(group(dtype="u1", coding="MB")), "coded in a way"),
        (dicom(group([channel("Resp"), channel("Flow")])), "no ECG among"),
        (dicom(group([channel()])), "damaged"),
    ]:
        with pytest.raises(EcgReviewError, match=cause):
            read(data)


@pytest.mark.skipif(sys.platform == "win32", reason="the file would not be sparse")
def test_large_files_and_claims_need_little_memory(tmp_path):
    long = group()
    long.NumberOfWaveformSamples, long.SamplingFrequency = 600_000_000, 1000
    data = dicom(long, open_ended=True)
    at = data.index(COUNTS.astype("<i2").tobytes())
    with (tmp_path / "long").open("wb") as file:
        file.write(data[: at - 4] + struct.pack("<I", 2_400_000_000))
        file.truncate(at + 2_400_000_000)
    at = data.index(b"\x3a\0\0\2SQ") + 8
    (tmp_path / "claim").write_bytes(data[:at] + struct.pack("<I", 4_000_000_000) + data[at + 4 :])
    data, packer = dicom(syntax=uid.DeflatedExplicitVRLittleEndian), zlib.compressobj(wbits=-15)
    megabyte = packer.compress(bytes(1 << 20)) + packer.flush(zlib.Z_FULL_FLUSH)
    (tmp_path / "bomb").write_bytes(data[: 144 + data[140]] + megabyte * 3000)
    long, claim, bomb = capped(*(tmp_path / name for name in ("long", "claim", "bomb")))
    assert long == "read" and "header is damaged" in claim and "unpacks to more" in bomb


def test_damaged_files_are_read_or_refused(tmp_path):
    assert 0 < fuzz(dicom(group(), open_ended=True), tmp_path / "a.dcm", runs=150, hot=900) < 150
