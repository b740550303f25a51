from dataclasses import replace

import numpy as np
import pytest

from ecgreview.importers import read_recording
from ecgreview.signal.plausibility import doubts
from ecgreview.signal.recording import Lead


@pytest.fixture(scope="module")
def real(formats):
    return read_recording(formats / "images" / "truth" / "sel100.hea").leads[0].cut(0, 25_000)


def scaled(lead, by):
    return Lead.from_values(lead.name, lead.fs, lead.read() * by)


def test_a_wrong_unit_or_rate_is_doubted(real):
    assert doubts(real) == []
    for wrong in (scaled(real, 1000), scaled(real, 200), scaled(real, 0.001)):
        assert "the unit" in "".join(doubts(wrong))
    for fs in (25, 2500, 50_000):
        assert "the rate" in "".join(doubts(replace(real, fs=fs)))
    fine = np.interp(np.arange(0, real.length, 0.2), np.arange(real.length), real.read())
    assert doubts(Lead.from_values("II", 5 * real.fs, fine)) == []
    assert "times a minute" in "".join(doubts(Lead.from_values("II", real.fs, fine)))


def test_an_artefact_a_gap_hum_and_asystole_are_not_taken_for_a_wrong_unit(real):
    values = real.read()
    values[5000:5400], values[9000:15_000] = 90, np.nan
    hum = np.sin(2 * np.pi * 50 * np.arange(real.length) / real.fs)
    asystole = np.random.default_rng(0).normal(0, 0.01, 5000)
    for each in (values, real.read() + hum, asystole):
        assert doubts(Lead.from_values("II", real.fs, each)) == []
    assert "flat line" in doubts(Lead.from_values("II", 250, np.zeros(5000)))[0]
    assert "no values" in doubts(Lead.from_values("II", 250, np.full(5000, np.nan)))[0]


def test_little_of_a_long_recording_is_read(real):
    read = []

    def source(start, stop):
        read.append(stop - start)
        return real.read(0, stop - start)

    assert doubts(Lead("II", real.fs, 31 * 86_400 * 250, source)) == []
    assert sum(read) <= 40_000
