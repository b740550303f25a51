import struct
from binascii import crc_hqx

import numpy as np
import pytest
import wfdb

from ecgreview.errors import EcgReviewError
from ecgreview.importers import read_recording
from tests.importers.helpers import check_expected, fuzz

COUNTS = np.rint(400 * np.sin(np.arange(200) / 9) ** 15).astype(int)
DEFAULT = struct.pack("<H", 19999)
# Table 1: "0" is 0, "10" precedes 12 bits, "11" switches. Table 2: "0" precedes 4 bits, "1" switches back.
CUSTOM = struct.pack("<2H" + "3BhI" * 3, 2, 3, *(1, 1, 1, 0, 0), *(2, 14, 1, 0, 1), *(2, 2, 0, 2, 3))
CUSTOM += struct.pack("<H" + "3BhI" * 2, 2, *(1, 5, 1, 0, 0), *(1, 1, 0, 1, 1))


def twos(value, bits):
    return f"{value % (1 << bits):0{bits}b}"


def default_code(value):
    if abs(value) <= 8:
        return "1" * abs(value) + "0" + ("" if not value else "1" if value < 0 else "0")
    return "1111111110" + twos(value, 8) if abs(value) < 128 else "1" * 10 + twos(value, 16)


def custom_code(value):
    return "0" if not value else f"110{twos(value, 4)}1" if abs(value) < 8 else "10" + twos(value, 12)


def coded(leads, code=None, order=0, step=1000, interval=2000, bimodal=0):
    parts = []
    for counts in leads:
        stored = np.r_[counts[:order], np.diff(counts, order)].astype(int)
        if code:
            bits = "".join(map(code, stored.tolist()))
            parts.append(np.packbits(list(map(int, bits))).tobytes())
        else:
            parts.append(stored.astype("<i2").tobytes())
    return struct.pack(f"<2H2B{len(parts)}H", step, interval, order, bimodal, *map(len, parts)) + b"".join(
        parts
    )


def places(*rows, subtraction=0):
    return bytes([len(rows), subtraction]) + b"".join(struct.pack("<2IB", *row) for row in rows)


def with_crc(data):
    return struct.pack("<H", crc_hqx(data, 0xFFFF)) + data


def scp(sections):
    def section(number, body):
        body += b"\0" * (len(body) % 2)
        return with_crc(struct.pack("<HI2B6s", number, len(body) + 16, 20, 20, b"SCPECG") + body)

    pointers, rest = struct.pack("<HII", 0, 136, 7), b""
    for number in range(1, 12):
        body = section(number, sections[number]) if sections.get(number) else b""
        pointers += struct.pack("<HII", number, len(body), 143 + len(rest) if body else 0)
        rest += body
    return with_crc(struct.pack("<I", 142 + len(rest)) + section(0, pointers) + rest)


def mend_checksums(data):
    data = bytearray(data)
    for at in range(32, min(len(data) - 10, 142), 10):
        _, size, start = struct.unpack_from("<HII", data, at)
        if start > 142 and size > 2 and start + size - 1 <= len(data):
            data[start - 1 : start + size - 1] = with_crc(data[start + 1 : start + size - 1])
    return with_crc(data[2:])


def subtracted(protected=(41, 80), rhythm=None):
    """One beat, whose values 11 to 50 were taken from values 41 to 80 of the rhythm."""
    beat, rest = np.arange(60) * 3, COUNTS.copy()
    rest[40:80] -= beat[10:50]
    return {
        2: DEFAULT,
        3: places((1, 200, 2), subtraction=1),
        4: struct.pack("<3H" + "H3I" + "2I", 120, 31, 1, 0, 41, 61, 80, *protected),
        5: coded([beat], default_code, 1),
        6: rhythm or coded([rest], default_code, 2),
    }


@pytest.fixture
def read(tmp_path):
    def read(data):
        (tmp_path / "file").write_bytes(scp(data) if isinstance(data, dict) else data)
        return read_recording(tmp_path / "file")

    return read


@pytest.mark.parametrize("name", ["wfdb_test", "toolkit_example"])
def test_reference_files_agree_with_the_same_ecg_in_another_format(formats, name):
    recording = check_expected(formats, f"scp/{name}.scp")
    if name == "wfdb_test":
        truth = wfdb.rdrecord(formats / "scp/wfdb_test_truth/test")
        other = dict(zip(truth.sig_name, truth.p_signal.T, strict=True))
    else:
        leads = read_recording(formats / "dicom/toolkit_example.dcm").leads
        other = {lead.name.removeprefix("Lead "): lead.read() for lead in leads}
    for lead in recording.leads[:8]:
        np.testing.assert_allclose(lead.read(), other[lead.name], atol=1e-9)
    assert (recording.age_years, recording.sex, recording.warnings) == (49, "M", ())
    assert recording.identity == ("" if name == "wfdb_test" else "SBJ-123")


def test_a_dialect_is_refused(formats):
    with pytest.raises(EcgReviewError, match="dialect"):
        read_recording(formats / "scp/healforce_62.SCP")


@pytest.mark.parametrize("order", [0, 1, 2])
@pytest.mark.parametrize(("table", "code"), [(None, None), (DEFAULT, default_code), (CUSTOM, custom_code)])
def test_every_coding(read, table, code, order):
    rhythm = coded([COUNTS, -COUNTS[50:]], code, order, step=2500, interval=4000)
    first, second = read({2: table, 3: places((1, 200, 61), (51, 200, 200)), 6: rhythm}).leads
    assert (first.name, first.fs, first.gain, second.name) == ("III", 250, 400, "ECG 2")
    np.testing.assert_allclose(first.read(), COUNTS / 400)
    np.testing.assert_allclose(second.read(), np.r_[[np.nan] * 50, -COUNTS[50:] / 400])


def test_the_reference_beat_is_added_back(read):
    np.testing.assert_allclose(read(subtracted()).leads[0].read(), COUNTS / 1000)


def test_bimodal_compression(read):
    ramp = np.arange(200) * 2
    kept = np.r_[ramp[:40].reshape(-1, 4).mean(1), ramp[40:80], ramp[80:].reshape(-1, 4).mean(1)]
    rhythm = coded([kept], default_code, 2, interval=8000, bimodal=1)
    recording = read(subtracted(rhythm=rhythm))
    ramp[40:80] += np.arange(10, 50) * 3
    assert recording.leads[0].fs == 500 and "bimodal" in recording.warnings[0]
    np.testing.assert_allclose(recording.leads[0].read()[2:-2], ramp[2:-2] / 1000)
    for protected, cause in [((42, 80), "cannot be undone"), ((41, 120), "does not decode")]:
        with pytest.raises(EcgReviewError, match=cause):
            read(subtracted(protected, rhythm))


def test_an_age_in_months(read):
    fields = b"\4\3\0\6\0\2" + b"\x08\1\0\2" + b"\0\4\0Roe\0" + b"\xff\0\0"
    recording = read(subtracted() | {1: fields})
    assert (recording.age_years, recording.sex, recording.identity) == (0.5, "F", "Roe")


def test_checksums(read):
    data = scp(subtracted() | {1: b"\0\4\0Roe\0"})
    assert "patient's details" in read(data.replace(b"Roe", b"xxx")).warnings[0]
    with pytest.raises(EcgReviewError, match=r"section 6.*checksum"):
        read(data[:-9] + bytes([data[-9] ^ 1]) + data[-8:])
    with pytest.raises(EcgReviewError, match="table of sections"):
        read(data[:44] + bytes(4) + data[48:])  # as if there were no Huffman table
    with pytest.raises(EcgReviewError, match="cut short"):
        read(data[:-20])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({6: None}, "no rhythm ECG"),
        ({5: None}, "reference beat that it does not hold"),
        ({4: None}, "where they are"),
        ({5: coded([np.arange(20)], default_code)}, "beyond the reference beat"),
        ({3: places((1, 2**32 - 1, 2))}, "limit"),
        ({3: places((1, 400, 2))}, "does not decode"),
        ({3: places((1, 100, 2))}, "does not decode"),
        ({2: struct.pack("<2H" + "3BhI" * 2, 1, 2, *(1, 1, 1, 0, 0), *(2, 2, 1, 1, 2))}, "ambiguous"),
        ({2: struct.pack("<2H3BhI", 1, 1, 0, 0, 0, 1, 0)}, "makes no sense"),
    ],
)
def test_refusals(read, change, cause):
    with pytest.raises(EcgReviewError, match=cause):
        read(subtracted() | change)


def test_damaged_files_are_read_or_refused(tmp_path):
    custom = {2: CUSTOM, 3: places((1, 200, 1)), 6: coded([COUNTS], custom_code, 1)}
    for sections in (subtracted(), custom):
        assert 0 < fuzz(scp(sections), tmp_path / "a.scp", runs=150, repair=mend_checksums) < 150
