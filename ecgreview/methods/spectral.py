"""SVT or VT from %Pf0 and %PHF."""

from ecgreview.methods.linear import LinearMethod
from ecgreview.signal.recording import Array
from ecgreview.signal.sample import SampleSignal
from ecgreview.signal.spectrum import spectral_parameters


class SpectralClassifier(LinearMethod):
    """Logistic regression on two shares of a 3.2 s window's power, both in percent.

    Irusta, Ruiz, Ruiz de Gauna and Aramendi, "An Algorithm to Discriminate SVT from VT in Pediatric
    AED Based on Spectral Parameters", 2008. It assumes that the rhythm is one of the two.

    Where the paper is silent: the filter runs forward over the sample alone; a tied vote is SVT;
    and perfectly separated classes are fitted with a small ridge penalty.

    `svt_weight` is the weight of the SVT class against VT's 1. A window is VT from `threshold` up.
    """

    feature_names = ("pf0", "phf")

    def __init__(self, svt_weight: float = 1.0, threshold: float = 0.5) -> None:
        self.svt_weight = svt_weight
        self.threshold = threshold

    def window_features(self, sample: SampleSignal) -> Array:
        return spectral_parameters(sample)[:, 1:]
