"""What the cardioversion method is given for one shock."""

import hashlib
from collections.abc import Callable, Sequence

import numpy as np

from ecgreview.signal.atrial.analysis import DEFAULT_CANCELLATION, AtrialResult, NotAnalysable, analyse_atrial
from ecgreview.signal.recording import Array
from ecgreview.signal.sample import SampleSignal, prepare

TITLES = {
    "mean_rr_s": "Mean RR (s)",
    "sd_rr_s": "SD of RR (s)",
    "daff_l_hz": "DAFF_L (Hz)",
    "daff_s_hz": "DAFF_S (Hz)",
    "residue": "Ventricular residue",
}
FEATURES = tuple(TITLES)


class ShockSignal(SampleSignal):
    """The stretch before a shock. `read` gives it in mV at `fs`, and is called only when needed.

    `beats_s` are corrected beats from the stretch's start, `energy_j` is None if unknown, and
    `known` is the feature cache of the stretch.
    """

    def __init__(
        self,
        read: Callable[[], Array],
        fs: float,
        energy_j: float | None = None,
        beats_s: Sequence[float] | None = None,
        known: dict[str, Array] | None = None,
    ) -> None:
        beats = None if beats_s is None else tuple(beats_s)
        super().__init__(lambda: prepare(read(), fs), None, beats, {} if known is None else known)
        self.read, self.fs, self.energy_j = read, fs, energy_j

    def analyse(self, cancellation: str = DEFAULT_CANCELLATION) -> AtrialResult:
        return analyse_atrial(self.read(), self.fs, self.beats_s, cancellation)

    def atrial_features(self, cancellation: str = DEFAULT_CANCELLATION) -> Array:
        """In the order of FEATURES; NaN for what cannot be measured."""
        return self._measured(cancellation)[: len(FEATURES)]

    def remark(self, cancellation: str = DEFAULT_CANCELLATION) -> str:
        """Why the stretch is not analysable, or else the warnings about it, if any."""
        return self._measured(cancellation)[len(FEATURES) :].astype(np.uint8).tobytes().decode()

    def _measured(self, cancellation: str) -> Array:
        """The features, then the remark's bytes: the cache holds only arrays."""
        name = f"atrial-{cancellation}"
        if self.beats_s is not None:
            name += "-" + hashlib.sha256(np.array(self.beats_s, dtype="<f8").tobytes()).hexdigest()[:16]
        if name not in self.known:
            try:
                result = self.analyse(cancellation)
                row, remark = [getattr(result, feature) for feature in FEATURES], " ".join(result.warnings)
            except NotAnalysable as error:
                row, remark = [None] * len(FEATURES), str(error)
            self.known[name] = np.array([*row, *remark.encode()], dtype=float)
        return self.known[name]
