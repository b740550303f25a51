"""The published features of a sample, side by side: for exports and for plots."""

import numpy as np

from ecgreview.signal import bands, harmonics, parameters
from ecgreview.signal.recording import Array
from ecgreview.signal.sample import SampleSignal
from ecgreview.signal.spectrum import spectral_parameters

WINDOW_FEATURES = ("f0_hz", "pf0", "phf", *parameters.NAMES, *harmonics.NAMES)
EPOCH_FEATURES = bands.NAMES

TITLES = {
    "f0_hz": "f0 (Hz)",
    "pf0": "%Pf0",
    "phf": "%PHF",
    "pr_bpm": "PR (bpm)",
    "dp": "DP (%)",
    "hp": "HP (%)",
    "bc": "BC (%)",
    "sb": "SB",
    "fc_hz": "fc (Hz)",
    "fd_hz": "fd (Hz)",
    "ph": "PH (%)",
    **{f"p{k}": f"P{k} (%)" for k in range(1, harmonics.HARMONICS + 1)},
    "residual": "Residual",
    "top_hz": "Top (Hz)",
    "peaks": "Peaks",
    "peak_ratio": "Peak ratio",
    "peak_hz": "Peak (Hz)",
}


def window_features(sample: SampleSignal) -> Array:
    """One row a window, in the order of WINDOW_FEATURES. The harmonics end with the third window."""
    spectral, harmonic = spectral_parameters(sample), harmonics.harmonic_parameters(sample)
    harmonic = np.pad(harmonic, ((0, len(spectral) - len(harmonic)), (0, 0)), constant_values=np.nan)
    return np.hstack([spectral, parameters.shock_parameters(sample), harmonic])


def epoch_features(sample: SampleSignal) -> Array:
    return bands.sample_bands(sample)[0]
