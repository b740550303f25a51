"""SVT or VT from P1 and PH."""

from ecgreview.methods.linear import LinearMethod
from ecgreview.signal.harmonics import NAMES, harmonic_parameters
from ecgreview.signal.recording import Array
from ecgreview.signal.sample import SampleSignal


class HarmonicClassifier(LinearMethod):
    """Logistic regression on the % of power in the first harmonic (P1) and in harmonics 4 to 10 (PH).

    Irusta, Aramendi, Ruiz and Ruiz de Gauna, "Accurate Detection of Paediatric Ventricular Tachycardia
    in AED", 2012. It assumes that the rhythm is SVT or VT, and looks at the first three windows.

    Departures: beats are detected automatically unless someone has corrected them, and a sample with
    fewer than two is not analysable. A probability exactly at the threshold counts as VT.

    `svt_weight` is the weight of the SVT class against VT's 1; the paper's is 3.
    """

    feature_names = ("p1", "ph")

    def __init__(self, svt_weight: float = 3.0, threshold: float = 0.5) -> None:
        self.svt_weight = svt_weight
        self.threshold = threshold

    def window_features(self, sample: SampleSignal) -> Array:
        return harmonic_parameters(sample)[:, [NAMES.index(name) for name in self.feature_names]]
