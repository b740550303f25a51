import json

import numpy as np
import pytest
from PIL import Image
from typer.testing import CliRunner

from ecgreview.cli import app
from ecgreview.importers import read_recording
from tests.paper import Look, agreement, sheet

WAVE = 0.6 * np.sin(np.arange(900) / 12) + 0.2 * np.sin(np.arange(900) / 5)


@pytest.fixture(scope="module")
def pdf(tmp_path_factory):
    path = tmp_path_factory.mktemp("paper") / "two rows.pdf"
    sheet([-WAVE, WAVE], 250, Look(), row_mm=22).savefig(path)
    return path


def digitize(*arguments):
    return CliRunner().invoke(app, ["digitize", *map(str, arguments)])


def test_the_table_reads_back_and_the_row_is_named(pdf, tmp_path):
    out, overlay = tmp_path / "out.csv", tmp_path / "overlay.png"
    result = digitize(pdf, out, "--overlay", overlay, "--json")
    assert "Row 2 from the top" in json.loads(result.stdout)["warnings"][0]
    assert out.read_text().startswith("time_s,mV\n0.000,")
    (lead,) = read_recording(out).leads
    assert lead.fs == pytest.approx(250)
    assert agreement(lead.read(), WAVE)[0] > 0.99
    with Image.open(overlay) as image:
        assert (np.asarray(image) == (0, 110, 255)).all(axis=2).any(axis=0).mean() > 0.85


def test_nothing_is_overwritten_unasked(pdf, tmp_path):
    out = tmp_path / "out.csv"
    out.write_text("mine")
    assert digitize(pdf, out).exit_code == 2
    assert digitize(pdf, pdf, "--overwrite").exit_code == 2
    assert out.read_text() == "mine"
    assert digitize(pdf, out, "--overwrite", "--box", "0,0,2000,330").exit_code == 0
    assert agreement(np.loadtxt(out, delimiter=",", skiprows=1)[:, 1], -WAVE)[0] > 0.99


@pytest.mark.parametrize(
    ("flag", "value", "cause"),
    [
        ("--box", "1,2,3", "four numbers"),
        ("--box", "9000,0,100,100", "must cover"),
        ("--speed", "nan", "between 5 and 200"),
        ("--gain", "0", "between 1 and 100"),
        ("--page", "0", "no page 0"),
    ],
)
def test_bad_input_is_explained_and_leaves_no_file(pdf, tmp_path, flag, value, cause):
    result = digitize(pdf, tmp_path / "out.csv", flag, value)
    assert (result.exit_code, list(tmp_path.iterdir())) == (2, [])
    assert cause in result.stderr
