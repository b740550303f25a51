import numpy as np
import pytest

from ecgreview.errors import EcgReviewError
from ecgreview.importers import ReadOptions, find_recordings, read_recording
from ecgreview.importers.base import NeedsAnswer
from tests.importers.helpers import check_expected, fuzz

INF = """Patient = MULLER, A
Number of Channel = 4
Points for Each Channel = 3
Data Sampling Rate = 977 points/second
Channel Number  Channel Label
2              II
13              P1
49              My catheter
75              RVa d
"""
VALUES = "0.100 80.000 1.000 2.000 \r\n-0.200 81.000 1.000 2.000 \r\n0.300 82.000 1.000 2.000 \r\n"
BARD = """[Header]
Channels exported: 3
Samples per channel: 2
Sample Rate: 2000Hz
Channel #:   1
Label: Pent 1,2
Range: .5mv
Channel #:   2
Label: aVF
Range: 5mv
Sample rate: 2000Hz
Channel #:   3
Label: LV
Range: 200mmHg

[Data]
16384,-32768,8192
0,16384,0
"""


def cardiolab(folder, inf=INF, values=VALUES, encoding="utf-8"):
    (folder / "case.INF").write_bytes(inf.encode(encoding))
    (folder / "case.txt").write_bytes(values.encode(encoding))
    return folder / "case.txt"


def bard(folder, content=BARD):
    (folder / "case.txt").write_text(content)
    return folder / "case.txt"


def test_reference_files(formats):
    prucka = check_expected(formats, "eplab/prucka.txt")
    assert [lead.kind for lead in prucka.leads] == ["ecg"] * 12 + ["intracardiac"] * 16
    assert (prucka.leads[12].name, prucka.identity, prucka.warnings) == ("ABL d", "", ())
    found = check_expected(formats, "eplab/bard-avnrt.txt")
    assert [lead.kind for lead in found.leads] == ["ecg"] * 3 + ["intracardiac"] * 8
    assert (found.choose_lead(), found.leads[0].gain, found.warnings) == (0, 32768 / 5, ())
    assert [path.name for path in find_recordings([formats / "eplab"])] == ["bard-avnrt.txt", "prucka.txt"]


@pytest.mark.parametrize(("mark", "encoding"), [(".", "utf-8"), (",", "utf-16")])
@pytest.mark.parametrize("name", ["case.txt", "case.INF"])
def test_cardiolab_opens_by_either_file(tmp_path, name, mark, encoding):
    cardiolab(tmp_path, values=VALUES.replace(".", mark), encoding=encoding)
    recording = read_recording(tmp_path / name)
    assert [lead.kind for lead in recording.leads] == ["ecg", "other", "intracardiac", "intracardiac"]
    assert recording.leads[0].read().tolist() == [0.1, -0.2, 0.3]
    assert (recording.leads[1].unit, recording.identity, recording.warnings) == ("mmHg", "MULLER, A", ())


def test_cardiolab_faults(tmp_path):
    cut = read_recording(cardiolab(tmp_path, values=VALUES[:-14]))
    assert (cut.leads[0].length, "promises 3 values" in cut.warnings[-1]) == (2, True)
    with pytest.raises(EcgReviewError, match=r"describes 4 channels, but the values in case\.txt have 3"):
        read_recording(cardiolab(tmp_path, values=VALUES.replace("2.000", "")))
    with pytest.raises(NeedsAnswer):
        read_recording(cardiolab(tmp_path, INF.replace("977", "")))
    assert read_recording(tmp_path / "case.txt", ReadOptions(500)).leads[0].fs == 500
    (tmp_path / "case.txt").unlink()
    with pytest.raises(EcgReviewError, match=r"case\.txt, are missing"):
        read_recording(tmp_path / "case.INF")


def test_labsystem_scales_each_channel_by_its_range(tmp_path):
    leads = read_recording(bard(tmp_path)).leads
    assert [(x.kind, x.unit) for x in leads] == [("intracardiac", "mV"), ("ecg", "mV"), ("other", "mmHg")]
    assert np.array([lead.read() for lead in leads]) == pytest.approx(
        np.array([[0.25, 0], [-5, 2.5], [50, 0]])
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("exported: 3", "exported: 4", "describes 3 channels but promises 4"),
        ("exported: 3", "exported: 99999", "limit is 256"),
        ("Range: 5mv", "Range: 5", "no range in volts"),
        ("rate: 2000", "rate: 1000", "different sampling rates"),
        ("[Data]", "", "no .Data. part"),
        ("0,16384,0", "0,x,0", "Row 18, column “aVF”"),
    ],
)
def test_labsystem_faults(tmp_path, old, new, message):
    with pytest.raises(EcgReviewError, match=message):
        read_recording(bard(tmp_path, BARD.replace(old, new)))


def test_damage_is_read_or_refused(tmp_path):
    assert fuzz(BARD.encode(), tmp_path / "bard.txt")
    assert fuzz(VALUES.encode(), cardiolab(tmp_path), runs=60)
    assert fuzz(INF.encode(), cardiolab(tmp_path).with_suffix(".INF"), runs=60)
