import numpy as np
import pytest

from ecgreview.signal.recording import Lead, Recording


@pytest.fixture
def recording():
    """Makes a recording with one lead for each array."""

    def make(*leads, fs=250):
        names = ("II", "V1", "V5")
        return Recording(tuple(Lead.from_values(names[i], fs, values) for i, values in enumerate(leads)))

    return make


@pytest.fixture
def tones():
    """A minute at 250 Hz: 3 Hz for the first 25 s, then 6 Hz."""
    time = np.arange(60 * 250) / 250
    return np.sin(2 * np.pi * np.where(time < 25, 3, 6) * time)
