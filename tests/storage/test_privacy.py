"""What a header says of the patient stays out of every byte that ecgreview writes."""

import io
import zipfile

import h5py
import numpy as np
import pytest

from ecgreview.actions.export.exporting import FORMATS
from ecgreview.actions.home import home
from ecgreview.actions.reading.packets import make_packet
from ecgreview.actions.reading.replies import open_packet
from ecgreview.actions.study import Study
from ecgreview.signal.synthetic import synthetic_rhythm
from tests.storage.harm import files
from tests.support import cli_json, write_rows

PERSONAL = ("Quixote", "Dulcinea", "1961-03-27", "27/03/1961", "HN7734219")
ORIGIN = ("wardfolder", "bedfile")
HEADERS = {
    "labelled": "Patient name: Dulcinea Quixote\n# DOB: 1961-03-27\n# MRN: HN7734219\n# Age: 63\n# Sex: F",
    "one line": "<age>: 63 <sex>: F <patient>: Quixote, Dulcinea <born>: 27/03/1961 <dx>: HN7734219",
    "free text": "63 F Dulcinea Quixote HN7734219\n# born 27/03/1961",
}


def unpacked(data):
    """The bytes, and whatever an archive or HDF5's compression hides in them."""
    found = [data]
    if data.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            found += [unpacked(archive.read(name)) for name in archive.namelist()]
    if data.startswith(b"\x89HDF"):

        def visit(name, node):
            if isinstance(node, h5py.Dataset) and node.compression:
                found.append(node[()].tobytes())

        with h5py.File(io.BytesIO(data)) as file:
            file.visititems(visit)
    return b"\n".join(found)


def leaks(folder, words):
    every = {name: (name.encode() + unpacked(data)).lower() for name, data in files(folder).items()}
    assert every
    return [
        (name, word)
        for name, data in every.items()
        for word in words
        if any(word.lower().encode(code) in data for code in ("utf-8", "utf-16-le"))
    ]


@pytest.mark.parametrize(("style", "by_manifest"), [("labelled", 0), ("one line", 1), ("free text", 0)])
def test_no_personal_detail_file_name_path_or_key_gets_out(tmp_path, style, by_manifest):
    source, path, out = tmp_path / "wardfolder", tmp_path / "study", tmp_path / "out"
    source.mkdir()
    np.rint(synthetic_rhythm("vt", 180, 10, 250, seed=1)[0] * 200).astype("<i2").tofile(
        source / "bedfile.dat"
    )
    header = f"bedfile 1 250 2500\nbedfile.dat 16 200/mV 16 0 0 0 0 II\n# {HEADERS[style]}\n"
    (source / "bedfile.hea").write_text(header)
    Study.create(path).close()
    if by_manifest:
        table = write_rows(source / "list.csv", [{"file": "bedfile.hea", "start_s": 1, "end_s": 8}])
        assert cli_json("import", path, "--manifest", table)["samples"] == 1
    else:
        assert cli_json("import", path, source)["samples"] == 1
    for name, form in FORMATS.items():
        cli_json("export", path, out / (name + form.suffix), "--format", name, "--all")
    with Study.open(path) as study:
        assert study.state.samples[0].age_years == 63
        make_packet(study, "Reader A", out / "a.ecgpacket")
    open_packet(out / "a.ecgpacket").close()
    cli_json("backup", path, tmp_path / "backups/b.ecgbackup")

    for folder in (path, out, home(), tmp_path / "backups"):
        assert leaks(folder, PERSONAL) == []
    assert leaks(out, (*ORIGIN, tmp_path.name, study.state.identity.secret)) == []
    assert ("study.h5", "bedfile") in leaks(path, ORIGIN)  # the search does find what is there
