import struct
from binascii import crc_hqx

import numpy as np
import pytest

from ecgreview.errors import EcgReviewError
from ecgreview.importers import ReadOptions, find_recordings, read_recording
from ecgreview.importers.base import NeedsAnswer
from tests.importers.helpers import check_expected, fuzz

COUNTS = np.arange(-300, 300).reshape(-1, 2)


def ishne(counts=COUNTS, promised=300, leads=2, rate=180, steps=(2500, 1000), offset=527):
    header = bytearray(512)
    struct.pack_into("<4Ih40s40s20s", header, 0, 5, promised, 522, offset, 1, b"Al", b"Roe", b"")
    struct.pack_into("<8h", header, 118, 2, 0, 16, 3, 1950, 15, 3, 2020)
    struct.pack_into("<3h", header, 146, leads, 1, 6)
    struct.pack_into("<2h", header, 196, *steps)
    struct.pack_into("<h", header, 262, rate)
    header += b"notes"
    return b"ISHNE1.0" + struct.pack("<H", crc_hqx(header, 0xFFFF)) + header + counts.astype("<i2").tobytes()


@pytest.fixture
def read(tmp_path):
    def read(data, **answers):
        (tmp_path / "file").write_bytes(data)
        return read_recording(tmp_path / "file", ReadOptions(**answers))

    return read


def test_the_reference_file_is_read_as_far_as_it_goes(formats):
    recording = check_expected(formats, "ishne/1-300m.ecg")
    assert [lead.name for lead in recording.leads] == ["X", "Y", "Z"]
    assert "cut short" in recording.warnings[0]
    assert find_recordings([formats / "ishne"]) == [formats / "ishne/1-300m.ecg"]


@pytest.mark.parametrize("promised", [300, 600])
def test_leads_faults_and_the_patient(read, promised):
    counts = COUNTS.copy()
    counts[7, 1] = -32768
    recording = read(ishne(counts, promised))
    assert [(lead.name, lead.fs, lead.gain) for lead in recording.leads] == [
        ("ECG 1", 180, 400),
        ("II", 180, 1000),
    ]
    np.testing.assert_allclose(recording.leads[0].read(), COUNTS[:, 0] / 400)
    np.testing.assert_allclose(recording.leads[1].read(6, 9), [-0.287, np.nan, -0.283])
    assert (recording.age_years, recording.sex, recording.identity) == (69, "F", "Roe Al 1950-03-16")
    assert recording.warnings == ()


def test_a_missing_rate_and_scale_are_asked_for(read):
    data = ishne(rate=-9, steps=(-9, 1000))
    with pytest.raises(NeedsAnswer) as error:
        read(data)
    assert error.value.missing == ("fs", "unit")
    recording = read(data, fs=128, unit="mV")
    assert [(lead.fs, lead.gain) for lead in recording.leads] == [(128, 1), (128, 1000)]
    assert "uncalibrated" in recording.warnings[0]


def test_an_edited_header_draws_a_warning(read):
    assert "checksum" in read(ishne().replace(b"notes", b"other")).warnings[0]


def test_refusals(read):
    for data, cause in [
        (ishne(leads=13), "13 leads"),
        (ishne(offset=524), "inside the header"),
        (ishne(offset=2**31), "where the signal starts"),
        (ishne()[:400], "cut short"),
        (ishne()[:528], "no signal"),
    ]:
        with pytest.raises(EcgReviewError, match=cause):
            read(data)


def test_damaged_files_are_read_or_refused(tmp_path):
    assert 0 < fuzz(ishne(), tmp_path / "a.ecg", runs=150, hot=280) < 150
