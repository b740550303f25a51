from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgreview.signal import envelope as module
from ecgreview.signal.envelope import bucket_extremes, envelope
from ecgreview.signal.recording import Lead, Pyramid

VALUES = np.random.default_rng(1).normal(size=5003)
VALUES[700:1500] = VALUES[::41] = np.nan


def extremes(values):
    present = [v for v in values if not np.isnan(v)]
    return (min(present), max(present)) if present else (np.nan, np.nan)


def with_pyramid(values):
    levels = {size: bucket_extremes(values, size).astype(np.float32) for size in (32, 256)}
    pyramid = Pyramid(tuple(levels), lambda size, first, last: levels[size][first:last])
    return Lead.from_values("II", 250, values, pyramid=pyramid)


def test_buckets_ignore_missing_values_and_keep_a_partial_last_one():
    expected = [extremes(VALUES[at : at + 32]) for at in range(0, len(VALUES), 32)]
    np.testing.assert_array_equal(bucket_extremes(VALUES, 32), expected)


def test_a_level_can_be_built_from_the_one_below():
    np.testing.assert_array_equal(
        bucket_extremes(bucket_extremes(VALUES, 32), 8), bucket_extremes(VALUES, 256)
    )


@given(st.integers(-300, 5200), st.integers(1, 6000), st.integers(1, 90), st.sampled_from([97, 1 << 20]))
def test_each_column_holds_the_extremes_of_its_values(start, length, columns, block):
    edges = [start + i * length // columns for i in range(columns + 1)]
    parts = [(edges[i], max(edges[i + 1], edges[i] + 1)) for i in range(columns)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(module, "BLOCK", block)
        found = envelope(Lead.from_values("II", 250, VALUES), start, start + length, columns)
    np.testing.assert_array_equal(found, [extremes(VALUES[max(a, 0) : max(b, 0)]) for a, b in parts])


@given(st.integers(0, 500), st.integers(500, 20_002), st.integers(1, 400))
def test_a_pyramid_shows_a_spike_in_its_own_column_and_at_most_the_next(start, spike, columns):
    values = np.zeros(20_003)
    values[spike] = 9
    exact = envelope(Lead.from_values("II", 250, values), start, len(values), columns)[:, 1].argmax()
    found = np.flatnonzero(envelope(with_pyramid(values), start, len(values), columns)[:, 1] == 9)
    assert exact in found
    assert np.abs(found - exact).max() <= 1


def test_zoomed_out_reads_only_the_pyramid_and_keeps_gaps():
    lead = replace(with_pyramid(VALUES), source=lambda a, b: pytest.fail("read raw values"))
    gaps = np.isnan(envelope(lead, 0, 5000, 50)[:, 0])
    assert np.flatnonzero(gaps).tolist() == list(range(8, 14))
