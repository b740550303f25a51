"""Crafted files. Each points at a sound file outside the study, so following it would succeed."""

import json
import os
import pickle
import shutil
import sys
import zipfile
import zlib
from dataclasses import replace

import h5py
import pytest

from ecgreview.actions.classifier.models import BUILT_IN, estimator
from ecgreview.actions.reading.packets import make_packet
from ecgreview.actions.study import Study
from ecgreview.actions.upkeep import recovery
from ecgreview.errors import EcgReviewError
from ecgreview.storage import hdf
from ecgreview.storage.database import read_database
from ecgreview.storage.model_file import read_model
from ecgreview.storage.packet_file import read_packet, read_reply
from ecgreview.storage.signals import SignalFiles
from ecgreview.study.events import Change
from tests.storage.harm import files, first_signal
from tests.support import add_samples, small_study

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs symbolic links and pipes")


@pytest.fixture
def path(tmp_path):
    small_study(tmp_path / "study", ["VT"]).close()
    shutil.copytree(tmp_path / "study", tmp_path / "outside")
    return tmp_path / "study"


def external_link(file, name, data, outside):
    file[name] = h5py.ExternalLink(str(outside), name)


def soft_link(file, name, data, outside):
    file["door"] = h5py.ExternalLink(str(outside), "/")
    file[name] = h5py.SoftLink(f"/door/{name}")


def external_storage(file, name, data, outside):
    data.tofile(raw := outside.with_suffix(".raw"))
    file.create_dataset(name, data.shape, data.dtype, external=str(raw))


def virtual(file, name, data, outside):
    layout = h5py.VirtualLayout(data.shape, data.dtype)
    layout[:] = h5py.VirtualSource(str(outside), name, data.shape)
    file.create_virtual_dataset(name, layout)


def plug_in(file, name, data, outside):
    made = file.create_dataset(
        name, data.shape, data.dtype, chunks=data.shape, compression=32001, allow_unknown_filter=True
    )
    made.id.write_direct_chunk((0,), data.tobytes())


def endless(file, name, data, outside):
    file.create_dataset(name, (1 << 40,), data.dtype, chunks=(1024,), **hdf.PACKED)


def huge_chunk(file, name, data, outside):
    file.create_dataset(name, (1 << 28,), data.dtype, chunks=(1 << 28,), **hdf.PACKED)


def bomb(file, name, data, outside):
    made = file.create_dataset(name, data.shape, data.dtype, chunks=data.shape, **hdf.PACKED)
    made.id.write_direct_chunk((0,), zlib.compress(bytes(200 * data.nbytes)) + bytes(4))


CRAFTS = {
    external_link: "link to somewhere else",
    soft_link: "link to somewhere else",
    external_storage: "in another file",
    virtual: "in another file",
    plug_in: "does not use",
    endless: "index of chunks",
    huge_chunk: "larger than 1 MB",
    bomb: "wrong size",
}


def rewrite(target, name, craft, outside):
    with h5py.File(target, "r+") as file:
        data, about = file[name][()], dict(file[name].attrs)
        del file[name]
        craft(file, name, data, outside)
        if isinstance(file.get(name, getlink=True), h5py.HardLink):
            file[name].attrs.update(about)


@pytest.mark.parametrize("craft", CRAFTS)
def test_crafted_hdf5_is_refused(path, tmp_path, craft):
    signal = first_signal(path)
    rewrite(signal, "leads/0/values", craft, first_signal(tmp_path / "outside"))
    with pytest.raises(EcgReviewError, match=CRAFTS[craft]):
        SignalFiles(signal.parent).read(signal.stem).leads[0].read(0, 100)
    rewrite(path / "study.h5", "event_log", craft, tmp_path / "outside/study.h5")
    with pytest.raises(ValueError, match=CRAFTS[craft]):
        read_database(path / "study.h5")


def test_an_event_log_that_inflates_too_far_is_refused(path):
    def zeros(file, name, data, outside):
        made = file.create_dataset(name, (64 << 20,), "u1", chunks=(1 << 20,), **hdf.PACKED)
        packed = zlib.compress(bytes(1 << 20)) + bytes(4)
        for number in range(64):
            made.id.write_direct_chunk((number << 20,), packed)

    rewrite(path / "study.h5", "event_log", zeros, None)
    with pytest.raises(ValueError, match="times the file's size"):
        read_database(path / "study.h5")


@posix
@pytest.mark.parametrize("name", ["study.h5", "journal", "signals", "one signal", "one journal", "damaged"])
def test_a_symbolic_link_is_reported_and_nothing_goes_through_it(path, tmp_path, name):
    outside = tmp_path / "outside"
    (outside / "damaged").mkdir()
    if name.startswith("one"):
        name = min(path.glob("signals/*" if "signal" in name else "journal/*")).relative_to(path)
    if (path / name).exists():
        (path / name).rename(tmp_path / "gone")
    (path / name).symlink_to(outside / name)
    before = files(outside)
    assert any("link to somewhere else" in finding.problem for finding in recovery.check(path).damage)
    with Study.open(path) as study:
        lacking = recovery.back_up(study, tmp_path / "backup").lacking
        assert bool(lacking) == ("signals" in str(name))
        if name == "signals":
            with pytest.raises(EcgReviewError, match="link to somewhere else"):
                add_samples(study, ["SVT"], first=1)
    assert {finding.kind for finding in recovery.repair(path).damage} <= {"signal"}
    assert files(outside) == before


@posix
def test_a_pipe_is_not_waited_for(path):
    for file in (path / "study.h5", first_signal(path)):
        file.unlink()
        os.mkfifo(file)
    assert ["not an ordinary file" in finding.problem for finding in recovery.check(path).damage] == [
        True
    ] * 2
    for read in (read_model, read_reply, read_packet, recovery.describe_backup):
        with pytest.raises(EcgReviewError, match="not an ordinary file"):
            read(path / "study.h5")


def test_a_recordings_key_is_never_a_path(path, tmp_path):
    key = f"../../outside/signals/{first_signal(path).stem}"
    with Study.open(path) as study:
        study.commit([Change("recording", (key,), *study.state.recordings.values())])
        with pytest.raises(EcgReviewError, match="no recording can have"):
            study.recording(key)
        assert recovery.back_up(study, tmp_path / "backup").lacking
    with h5py.File(path / "study.h5") as file:
        assert list(file["signals"]) == [first_signal(path).stem]
    before = files(tmp_path / "outside")
    with zipfile.ZipFile(tmp_path / "backup", "a") as archive:
        for name in (f"signals/{key}.h5", "../escaped", str(tmp_path / "absolute"), "journal/../../escaped"):
            archive.writestr(name, b"x")
    new = recovery.restore(tmp_path / "backup", tmp_path / "new").path
    assert len(recovery.repair(new, tmp_path / "backup").damage) == 1
    assert files(tmp_path / "outside") == before
    assert {p.name for p in tmp_path.iterdir()} == {"study", "outside", "backup", "new"}
    assert b"x" not in files(new).values()


@pytest.mark.parametrize("kind", ["packet", "backup"])
def test_a_compressed_or_overlapping_archive_is_refused(path, tmp_path, kind):
    sound, bad = tmp_path / "sound", tmp_path / "bad"
    with Study.open(path) as study:
        make_packet(study, "Reader A", sound) if kind == "packet" else recovery.back_up(study, sound)
    for how, why in ((zipfile.ZIP_DEFLATED, "compressed|own size"), (zipfile.ZIP_STORED, "own size")):
        with zipfile.ZipFile(sound) as source, zipfile.ZipFile(bad, "w", how) as archive:
            for name in source.namelist():
                archive.writestr(name, source.read(name))
            if how == zipfile.ZIP_STORED:
                archive.filelist += archive.filelist[-1:] * 50
        with pytest.raises(EcgReviewError, match=why):
            read_packet(bad) if kind == "packet" else recovery.restore(bad, tmp_path / "new")


def test_a_model_or_reply_is_only_ever_data(tmp_path):
    class Trap:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    file = tmp_path / "file"
    nested = b'{"format":"ecgreview-model","format_version":1,"content":' + b"[" * 100_000
    for data in (pickle.dumps(Trap()), nested, json.dumps({"format": "x"}).encode()):
        file.write_bytes(data)
        for read in (read_model, read_reply):
            with pytest.raises(EcgReviewError, match="is not a"):
                read(file)
    assert not (tmp_path / "ran").exists()
    with pytest.raises(EcgReviewError, match="There is no method"):
        estimator(replace(read_model(BUILT_IN / "spectral-2008.json"), method="os"))
