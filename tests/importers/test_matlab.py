"""MAT-files of every version."""

import struct
import zlib

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

from ecgreview.errors import EcgReviewError
from ecgreview.importers import ReadOptions, read_recording
from ecgreview.importers.base import NeedsAnswer
from tests.importers.helpers import capped, check_expected, fuzz

ANSWERS = ReadOptions(500, "mV")
X = np.random.default_rng(0).normal(size=(3, 400))
T = np.arange(400) / 360


def put(group, name, value):
    """As MATLAB lays out version 7.3: transposed, with text as UTF-16 and cells as references."""

    def references(items):
        pool = group.file.require_group("#refs#")
        return np.array([[put(pool, str(len(pool)), item).ref] for item in items], h5py.ref_dtype)

    if isinstance(value, dict):
        node, kind = group.create_group(name), "struct"
        for field, item in value.items():
            put(node, field, item)
    elif isinstance(value, str):
        node, kind = group.create_dataset(name, data=np.array([[ord(c)] for c in value], "<u2")), "char"
    elif (value := np.atleast_2d(value)).dtype.names:
        node, kind = group.create_group(name), "struct"
        for field in value.dtype.names:
            node[field] = references(value[field].ravel())
    elif value.dtype == object:
        node, kind = group.create_dataset(name, data=references(value.ravel())), "cell"
    else:
        node = group.create_dataset(name, data=value.T, compression="gzip")
        kind = value.dtype.name.replace("float64", "double")
    node.attrs["MATLAB_class"] = np.bytes_(kind)
    return node


def save(path, version, variables, more=lambda file: None):
    if version != "7.3":
        savemat(path, variables, format=min(version, "5"), do_compression=version == "7")
        return path
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
        more(file)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return path


def cell(*items):
    return np.array(items, object)


@pytest.fixture(params=["7", "7.3"])
def read(request, tmp_path):
    def read(variables, options=ANSWERS, member=""):
        return read_recording(save(tmp_path / "a.mat", request.param, variables) / member, options)

    return read


def values(recording):
    return [lead.read() for lead in recording.leads]


def test_the_reference_files(formats):
    recording = check_expected(formats, "mat/cpsc2018_A1980.mat", ANSWERS, lead="II")
    assert (recording.age_years, recording.sex, recording.choose_lead()) == (52, "M", 1)
    check_expected(formats, "mat/cpsc2019_00014.mat", ANSWERS)
    with pytest.raises(NeedsAnswer, match="rate or its unit"):
        read_recording(formats / "mat/cpsc2019_00014.mat")


def test_a_wfdb_signal_file_without_its_header(formats, tmp_path):
    with_header = check_expected(formats, "mat/kardia/A00001.mat", lead="ECG")
    (tmp_path / "alone").write_bytes((formats / "mat/kardia/A00001.mat").read_bytes())
    alone = read_recording(tmp_path / "alone", ReadOptions(300, "uV"))
    assert_allclose(values(alone), values(with_header))
    assert ".hea" in alone.warnings[0]


@pytest.mark.parametrize("version", ["4", "5", "7", "7.3"])
@pytest.mark.parametrize("turn", [np.asarray, np.transpose])
def test_every_version_either_way_round(tmp_path, version, turn):
    counts = (X * 1000).astype(np.int16)
    path = save(tmp_path / "a.mat", version, {"sig": turn(counts), "Fs": 250.0, "units": "uV"})
    recording = read_recording(path, ANSWERS)
    assert_allclose(values(recording), counts / 1000)
    assert_allclose(recording.leads[1].read(7, 9), counts[1, 7:9] / 1000)
    assert {(lead.fs, lead.gain) for lead in recording.leads} == {(250, 1000)}
    assert "does not name" in recording.warnings[0]


def test_a_struct_that_says_everything(read):
    header = {"sample_rate": 128, "labels": cell("ABP", "II", "His d"), "units": cell("mmHg", "V", "mV")}
    gapped = np.where(np.arange(400) == 5, np.nan, X)
    person = {"age": "6 months", "Gender": "female", "patient_id": "A17"}
    recording = read({"fs": 1, "rec": {"data": gapped, "header": header, **person}}, ReadOptions())
    assert [(x.name, x.kind, x.unit, x.fs) for x in recording.leads] == [
        ("ABP", "other", "mmHg", 128),
        ("II", "ecg", "mV", 128),
        ("His d", "intracardiac", "mV", 128),
    ]
    assert_allclose(recording.leads[1].read(), gapped[1] * 1000)
    assert (recording.age_years, recording.sex, recording.identity) == (0.5, "F", "A17")


@pytest.mark.parametrize(
    ("variables", "fs"),
    [
        ({"x": X[0], "t": T.round(3), "peaks": np.arange(120) ** 2}, 360),
        ({"x": np.c_[T, X[0]]}, 360),
        ({"x": X[0], "time_ms": T * 1000}, 360),
        ({"x": X[0], "t": T * 1000}, 500),  # in no stated unit
        ({"x": X[0], "isi": 4, "isi_units": "ms"}, 250),
        ({"x": X[0], "fs": 100, "srate": 200}, 500),
        ({"ecg": X[0], "resp": X[1], "fs": 25, "fs_ecg": 200}, 200),
        ({"ecg": X[0], "resp": {"data": X[1], "fs": 25}}, 500),
    ],
)
def test_where_the_rate_comes_from(read, variables, fs):
    (lead,) = read(variables).leads
    assert lead.fs == fs
    assert_allclose(lead.read(), X[0])


def test_a_variable_a_lead(read):
    recording = read({"lead_I": X[0], "lead_II": X[1], "avf": X[2]})
    assert {lead.name: lead.read()[0] for lead in recording.leads} == dict(
        zip(["I", "II", "aVF"], X[:, 0], strict=True)
    )


def test_twelve_unrelated_rows_get_no_lead_names_and_a_variable_lends_none(read):
    assert read({"x": np.random.default_rng(1).normal(size=(12, 400))}).leads[1].name == "Signal 2"
    assert read({"JaneDoe": X[0]}).leads[0].name == "Signal 1"


def test_several_candidates_are_refused_until_one_is_named(read):
    records = np.array([(X[0], 100), (X[1], 200)], [("data", object), ("fs", object)])
    for variables, member, fs in [
        ({"ecg": X[0], "ecg_filtered": X[1]}, "ecg_filtered", 500),
        ({"ecg_features": X[0], "y": X[1]}, "y", 500),
        ({"p": records}, "p(2).data", 200),
    ]:
        with pytest.raises(EcgReviewError, match="Several") as refused:
            read(variables)
        assert member in str(refused.value)
        (lead,) = read(variables, member=member).leads
        assert (lead.fs, lead.read()[0]) == (fs, X[1, 0])


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"fs": 1, "cube": np.ones((200, 2, 2)), "z": X[0] * 1j}, "no plain vector"),
        ({"x": np.resize(X, (257, 300))}, "limit is 256"),
        ({"x": X[0], "t": T + (T > 0.5)}, "not evenly spaced"),
        ({"data": X[0], "datastart": [1, 201]}, "end to end"),
    ],
)
def test_refusals_name_the_cause(read, variables, cause):
    with pytest.raises(EcgReviewError, match=cause):
        read(variables)


def test_links_are_never_followed(tmp_path):
    other = str(save(tmp_path / "other.mat", "7.3", {"x": X}))
    layout = h5py.VirtualLayout((400, 3), "f8")
    layout[:] = h5py.VirtualSource(other, "x", (400, 3))
    for link in [
        lambda file: file.update(x=h5py.ExternalLink(other, "x")),
        lambda file: file.update(x=h5py.SoftLink("/y")),
        lambda file: file.create_dataset("x", (200,), "u1", external=[(other, 0, 200)]),
        lambda file: file.create_virtual_dataset("x", layout),
    ]:
        with pytest.raises(EcgReviewError, match="never followed"):
            read_recording(save(tmp_path / "a.mat", "7.3", {}, link), ANSWERS)


def test_bombs_are_refused_under_a_memory_cap(tmp_path):
    def array(kind, rows, rest):
        body = struct.pack("<8I", 6, 8, kind, 0, 5, 8, rows, 1) + b"\1\0\1\0x\0\0\0" + rest
        return struct.pack("<2I", 14, len(body)) + body

    def v5(name, body):
        packed = zlib.compress(body)
        start = b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\1IM" + struct.pack("<2I", 15, len(packed))
        (tmp_path / name).write_bytes(start + packed)
        return tmp_path / name

    def chunks(rows, count, size):
        def write(file):
            data, packed = (
                file.create_dataset("x", (rows * count,), "u1", chunks=(rows,), compression="gzip"),
                zlib.compress(bytes(size)),
            )
            for n in range(count):
                data.id.write_direct_chunk((n * rows,), packed)

        return write

    def hollow(file):
        file.create_dataset("x", (10**9,), "f8", chunks=True)

    nested = array(6, 0, struct.pack("<2I", 9, 0))
    for _ in range(500):
        nested = array(1, 1, nested)
    (tmp_path / "v4").write_bytes(struct.pack("<5I", 0, 2**30, 12, 0, 2) + b"x\0" + bytes(99))
    bombs = {
        tmp_path / "v4": "512 MB",
        v5("zeros", array(6, 4 * 10**8, struct.pack("<2I", 9, 32 * 10**8) + bytes(1 << 20))): "512 MB",
        v5("cells", array(1, 2 * 10**9, b"")): "cut short",
        v5("text", array(4, 2 * 10**9, struct.pack("<2I", 16, 0))): "512 MB",
        v5("type", array(6, 1, struct.pack("<4I", 200, 8, 0, 0))): "damaged",
        v5("nested", nested): "deep",
        save(tmp_path / "hollow", "7.3", {}, hollow): "claims more",
        save(tmp_path / "packed", "7.3", {}, chunks(1 << 20, 400, 1 << 20)): "times its size",
        save(tmp_path / "chunk", "7.3", {}, chunks(1000, 1, 1 << 20)): "damaged",
        save(tmp_path / "loop", "7.3", {"s": {}}, lambda f: f["s"].update(s=f["s"])): "deep",
    }
    for result, cause in zip(capped(*bombs, fs=500, unit="mV"), bombs.values(), strict=True):
        assert result.startswith("refused") and cause in result


def seed(path, version):
    nested = {} if version == "4" else {"h": {"labels": cell("I", "II"), "age": 3}}
    return save(path, version, {"fs": 250.0, "unit": "mV", **nested, "x": X[:2, :100]}).read_bytes()


@pytest.mark.parametrize("version", ["4", "5", "7"])
def test_fuzz(tmp_path, version):
    assert fuzz(seed(tmp_path / "a.mat", version), tmp_path / "a.mat", hot=700, options=ANSWERS) < 100
