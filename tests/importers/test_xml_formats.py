"""HL7 aECG, GE MUSE and Philips XML, and the reader under them."""

import base64
import re
import struct
import zlib

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ecgreview.errors import EcgReviewError
from ecgreview.importers import ReadOptions, find_recordings, read_recording
from ecgreview.importers.base import NeedsAnswer
from tests.importers.helpers import capped, check_expected, fuzz

TWELVE = ["I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6"]
ONE, TWO = np.random.default_rng(0).integers(-300, 300, (2, 200))
LIMBS = np.array([ONE, TWO, TWO - ONE, -(ONE + TWO) // 2, ONE - TWO // 2, TWO - ONE // 2])


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", member="", **answers):
        (tmp_path / "ecg").write_bytes(text.encode(encoding))
        return read_recording(tmp_path / "ecg" / member, ReadOptions(**answers))

    return read


def lead(recording, name):
    return recording.leads[recording.choose_lead(name)]


def b64(data):
    return base64.encodebytes(data).decode()


def tags(**values):
    return "".join(f"<{name}>{value}</{name}>" for name, value in values.items())


def muse(patient="", kind="Rhythm", rate=(25, 1), **changes):
    def data(name, counts):
        raw = counts.astype("<i2").tobytes()
        facts = {"LeadID": name, "LeadSampleCountTotal": len(counts), "LeadDataCRC32": zlib.crc32(raw)}
        facts |= {"LeadAmplitudeUnitsPerBit": "4,88", "LeadAmplitudeUnits": "MICROVOLTS"}
        return tags(LeadData=tags(**facts | {"WaveFormData": b64(raw)} | changes))

    def wave(kind, *leads):
        return tags(
            Waveform=tags(WaveformType=kind, SampleBase=rate[0], SampleExponent=rate[1]) + "".join(leads)
        )

    waves = wave(kind, data("I", ONE), data("II", TWO)) + wave("Median", data("II", np.ones(300)))
    dates = tags(PatientDemographics=patient, TestDemographics=tags(AcquisitionDate="03-04-2020"))
    return '<!DOCTYPE RestingECG SYSTEM "restecg.dtd">\n' + tags(RestingECG=dates + waves)


def sequence_set(
    head='value="20200304100000"', step='value="4" unit="ms"', scale='value="5" unit="uV"', **leads
):
    rows = [f'<code code="TIME_ABSOLUTE"/><value><head {head}/><increment {step}/></value>']
    rows += [
        f'<code code="MDC_ECG_LEAD_{name}"/><value><origin value="0.1" unit="mV"/><scale {scale}/>'
        f"<digits>{' '.join(map(str, counts))}</digits></value>"
        for name, counts in leads.items()
    ]
    return tags(component=tags(sequenceSet="".join(tags(component=tags(sequence=row)) for row in rows)))


def aecg(*series, kind="RHYTHM"):
    start = f'<code code="{kind}"/><effectiveTime><low value="20200304100000"/></effectiveTime>'
    return tags(AnnotatedECG="".join(tags(component=tags(series=start + body)) for body in series))


def philips(text, form='dataencoding="Base64"', patient="", ms=400):
    waves = (
        f'<parsedwaveforms {form} leadlabels="I II III aVR aVL aVF" durationperchannel="{ms}" '
        f'samplespersecond="500" resolution="2.5">{text}</parsedwaveforms>'
    )
    acquired = f'<dataacquisition date="2020-03-04">{tags(signalcharacteristics=tags(samplingrate=1000))}'
    body = tags(patient=tags(generalpatientdata=patient), waveforms=waves)
    return tags(restingecgdata=f"{acquired}</dataacquisition>{body}")


def xli_chunk(codes, first=0):
    bits = "".join(f"{code:010b}" for code in [*codes, 1023])
    data = int(bits + "0" * (-len(bits) % 8), 2).to_bytes(-(-len(bits) // 8))
    return struct.pack("<Ihh", len(data), 1, first) + data


def xli(rows):
    chunks = []
    for row in rows:
        errors = -np.diff(row, 2)
        words = np.array([*row[:2], *(errors[1:] + 64), 0]).astype(">i2")
        chunks.append(xli_chunk(words.view(np.uint8).reshape(-1, 2).T.ravel().tolist(), errors[0]))
    return b64(b"".join(chunks))


XLI = 'dataencoding="Base64" compression="XLI"'
RESIDUALS = [ONE, TWO, *np.zeros((4, 200), int)]


def test_the_reference_aecg(formats):
    recording = check_expected(formats, "aecg/hl7_example.xml")
    assert [x.name for x in recording.leads] == TWELVE
    assert (recording.age_years, recording.sex) == (49, "M")
    assert [(a.start_s, a.end_s, a.rhythm) for a in recording.annotations] == [(0, 10, "NSR")]
    assert "SBJ-123" in recording.identity
    assert lead(recording, "II").gain == 400


def test_the_reference_muse(formats):
    recording = check_expected(formats, "muse/example1.xml")
    assert [x.name for x in recording.leads] == TWELVE
    assert not recording.warnings


@pytest.mark.parametrize(("name", "age", "pulse_s"), [("v1_03", 50, 10.528), ("v1_04_demo", 60, 10.6)])
def test_the_reference_philips_equals_the_library_in_every_lead(formats, name, age, pulse_s):
    import sierraecg

    recording = check_expected(formats, f"sierra/{name}.xml")
    theirs = sierraecg.read_file(str(formats / f"sierra/{name}.xml")).leads
    for ours, other in zip(recording.leads, theirs, strict=True):
        assert ours.name == other.label
        assert_allclose(ours.read(), other.samples * 0.005)
    assert (round(recording.age_years), recording.sex) == (age, "M")
    assert [(a.start_s, a.end_s, a.text) for a in recording.annotations] == [
        (pulse_s, 11, "Calibration pulse")
    ]


@pytest.mark.parametrize(
    ("encoding", "declared"),
    [
        *[(name, "UTF-8") for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")],
        *[("utf-8", name) for name in ("UTF-16", "ISO-8859-1", "no-such", "hex")],
        ("cp1250", "windows-1250"),
        ("gbk", "GB2312"),
    ],
)
def test_any_encoding_even_if_wrongly_declared(read, encoding, declared):
    text = f'\n<?xml version="1.0" encoding="{declared}"?><!-- <a> -->' + muse(
        tags(PatientID="Müller", Note="\1")
    )
    recording = read(text + "\0", encoding)
    assert recording.identity == "Müller"
    assert_allclose(lead(recording, "II").read(), TWO * 0.00488)


def test_muse_derives_the_limb_leads(read):
    recording = read(muse())
    assert [(x.name, x.fs) for x in recording.leads] == [(name, 250) for name in TWELVE[:6]]
    assert_allclose([x.read() / 0.00488 for x in recording.leads], LIMBS, atol=0.501)
    assert not recording.warnings


@pytest.mark.parametrize(
    ("patient", "age"),
    [
        ({"PatientAge": 6, "AgeUnits": "MONTHS"}, 0.5),
        ({"DateofBirth": "09-20-2019", "PatientAge": 0}, 166 / 365.25),
        ({"DateofBirth": "01-01-1970", "PatientAge": 7}, 7),
        ({"DateofBirth": "01-03-2020"}, None),  # one month or two, by the order of day and month
        ({"DateofBirth": "XX", "PatientAge": 999}, None),
    ],
)
def test_muse_age(read, patient, age):
    recording = read(muse(tags(PatientID="000000000", Gender="FEMALE", **patient)))
    assert (recording.age_years, recording.sex, recording.identity) == (age, "F", "")


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        ({"LeadDataCRC32": 5}, "checksum"),
        ({"LeadSampleCountTotal": 10**12}, "promises"),
        ({"LeadOff": "TRUE"}, "off"),
        ({"LeadOffsetFirstSample": 1250}, "different times"),
    ],
)
def test_muse_warns(read, change, warning):
    assert warning in read(muse(**change)).warnings[0]


def test_an_answer_counts_only_where_the_file_is_silent(read):
    for text in (
        muse(rate=("", ""), LeadAmplitudeUnits=""),
        aecg(sequence_set(step="", scale='value="4.88"', II=TWO)),
    ):
        with pytest.raises(NeedsAnswer) as asked:
            read(text)
        assert asked.value.missing == ("fs", "unit")
        found = lead(read(text, fs=100, unit="uV"), "II")
        assert (found.fs, np.ptp(found.read())) == (100, pytest.approx(np.ptp(TWO) * 0.00488))
    assert lead(read(muse(), fs=100, unit="V"), "II").fs == 250


def test_aecg_with_prefixes_an_origin_and_a_missing_value(read):
    text = aecg(sequence_set(step='value="0.0027778" unit="s"', aVR=[2, -32768, -4]))
    (found,) = read(re.sub(r"<(/?)", r"<\1hl7:", text)).leads
    assert (found.name, found.fs, found.gain) == ("aVR", 360, 200)
    assert_allclose(found.read(), [0.11, np.nan, 0.08])


def test_aecg_sets_share_a_time_axis(read):
    recording = read(
        aecg(
            sequence_set(I=ONE, II=TWO[:50])
            + sequence_set('value="20200304100001.000+0100"', I=TWO, V1=ONE)
            + sequence_set('value="0" unit="s"', II=TWO)
        )
    )
    assert [x.name for x in recording.leads] == ["I", "II", "V1", "II (2)"]
    assert_allclose(lead(recording, "I").read(190), 0.1 + 0.005 * np.r_[ONE[190:], [np.nan] * 50, TWO])
    assert np.isnan(lead(recording, "V1").read()).sum() == 250
    assert lead(recording, "II").length == 200


def test_each_aecg_series_can_be_named(read):
    text = aecg(sequence_set(I=ONE), sequence_set(II=TWO))
    assert "2 rhythm series" in read(text).warnings[0]
    assert [x.name for x in read(text, member="2").leads] == ["II"]
    with pytest.raises(EcgReviewError, match="1 to 2"):
        read(text, member="3")


def test_aecg_keeps_coded_rhythms_and_no_free_text(read):
    times = (
        '<code code="TIME_RELATIVE"/><value><low value="200" unit="ms"/><high value="9" unit="s"/></value>'
    )
    region = tags(support=tags(supportingROI=tags(component=tags(boundary=times))))
    notes = [f'<value code="MDC_ECG_RHY_V_TACHY"/>{region}', '<value code="Mr Doe">Mr Doe</value>']
    notes = tags(subjectOf=tags(annotationSet="".join(tags(component=tags(annotation=n)) for n in notes)))
    (note,) = read(aecg(sequence_set(II=TWO) + notes)).annotations
    assert (note.start_s, note.end_s, note.rhythm) == (0.2, 0.8, "VT")


@pytest.mark.parametrize(
    ("text", "form"),
    [
        (xli([*RESIDUALS, ONE]), XLI),
        (b64(LIMBS.astype("<i2").tobytes()), 'dataencoding="Base64"'),
        (b64(np.array(RESIDUALS, "<i2").tobytes()), 'compressflag="False" compressmethod="XLI"'),
        (b64((LIMBS + 40000).astype("<u2").tobytes()), 'signalsigned="False" signaloffset="40000"'),
        (" ".join(map(str, LIMBS.ravel())), 'dataencoding="Plain"'),
    ],
    ids=["xli", "base64", "residuals", "unsigned", "plain"],
)
def test_philips_encodings(read, text, form):
    recording = read(philips(text, form, '<age defaultage="50"><days>73</days></age>'))
    assert_allclose([x.read() * 400 for x in recording.leads], LIMBS, atol=1.001)
    assert (recording.leads[0].fs, recording.age_years, recording.annotations) == (500, 73 / 365.25, ())


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (muse(kind="Median"), "no rhythm ECG"),
        (muse()[:-400], "cut short"),
        (muse(WaveFormData="AA\0AAAA=="), "Base64"),
        (muse(LeadAmplitudeUnitsPerBit=""), "one count"),
        (muse(rate=(500, 400)), "sampling rate"),
        (aecg(sequence_set(II=TWO), kind="REPRESENTATIVE_BEAT"), "no rhythm ECG"),
        (aecg(sequence_set(II=["1", "2,3"])), "not a number"),
        (aecg(sequence_set(II=TWO) + sequence_set('value="20200314100000"', II=TWO)), "far apart"),
        (aecg(sequence_set(**{f"X{n}": [1] for n in range(300)})), "limit is 256"),
        (philips(""), "no rhythm ECG"),
        (philips(b64(LIMBS[:, 9:].astype("<i2").tobytes())), "cut short"),
        (philips(xli(RESIDUALS[:5]), XLI), "cut short"),
        (philips("AAAA", 'compression="Huffman"'), "other than XLI"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals_name_the_cause(read, text, cause):
    with pytest.raises(EcgReviewError, match=cause):
        read(text)


def test_other_xml_is_passed_over(tmp_path):
    (tmp_path / "a.xml").write_text("<notes><RestingECG/></notes>")
    (tmp_path / "b.txt").write_text(muse())
    assert find_recordings([tmp_path]) == [tmp_path / "b.txt"]


def test_bombs_are_refused_under_a_memory_cap(tmp_path):
    (tmp_path / "secret").write_text("secret")
    (tmp_path / "own.dtd").write_text('<!ENTITY who "secret">')
    laughs = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))
    defaults = f'<!ATTLIST a b CDATA "{"x" * 500_000}">'
    outside = f'<!ENTITY e SYSTEM "{(tmp_path / "secret").as_uri()}">'
    bombs = {
        f'<!DOCTYPE RestingECG [<!ENTITY e0 "ha">{laughs}]><RestingECG>&e12;</RestingECG>': "entities",
        f"<!DOCTYPE a:AnnotatedECG [{outside}]><a>&e;</a>": "entities",
        f"<!DOCTYPE RestingECG [{defaults}]><RestingECG>{'<a/>' * 100_000}": "256 MB of them",
        "<restingecgdata>" + "<a>" * 100_000: "nested",
        f'<RestingECG a="{"x" * 3_000_000}"/>': "more than 1 MB",
        philips(b64(xli_chunk([0, *range(256, 1023), *[1022] * 100_000])), XLI): "unpacks to more",
        "<AnnotatedECG>": "limit of 256 MB",
    }
    paths = [tmp_path / f"{n}.xml" for n in range(len(bombs))]
    for path, text in zip(paths, bombs, strict=True):
        path.write_text(text)
    with paths[-1].open("ab") as file:
        file.truncate(257 << 20)
    for result, cause in zip(capped(*paths), bombs.values(), strict=True):
        assert result.startswith("refused") and cause in result
    paths[0].write_text(
        muse(tags(PatientID="k&who;")).replace("restecg.dtd", (tmp_path / "own.dtd").as_uri())
    )
    assert read_recording(paths[0]).identity == "k?"


SEEDS = [
    muse(tags(PatientAge=5)),
    aecg(sequence_set(I=ONE[:9]) + sequence_set(II=TWO[:9])),
    philips(xli(RESIDUALS), XLI),
]


@pytest.mark.parametrize("text", SEEDS, ids=["muse", "aecg", "philips"])
def test_fuzz(tmp_path, text):
    assert 0 < fuzz(text.encode(), tmp_path / "ecg.xml", runs=100) < 100
