"""The methods, each a scikit-learn estimator in the module of its name.

They are imported on first use, as scikit-learn is slow to load.
"""

from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING

from ecgreview.errors import EcgReviewError

if TYPE_CHECKING:
    from ecgreview.methods.base import Method


@dataclass(frozen=True)
class MethodInfo:
    estimator: str
    task: str  # "vt", "shock" or "cardioversion"
    title: str
    reference: str  # the built-in model that a retrained one is shown beside, if any
    trainable: bool = True


METHODS = {
    "spectral": MethodInfo("SpectralClassifier", "vt", "SVT or VT from %Pf0 and %PHF", "spectral-2008"),
    "harmonic": MethodInfo("HarmonicClassifier", "vt", "SVT or VT from P1 and PH", "harmonic-2012"),
    "ensemble": MethodInfo("EnsembleClassifier", "vt", "SVT or VT from many features", "ensemble-public"),
    "shock": MethodInfo("ShockClassifier", "shock", "Shock or not, in stages", "shock-public"),
    "bands": MethodInfo("BandsClassifier", "shock", "Shock or not, by fixed rules", "bands", trainable=False),
    "cardioversion": MethodInfo(
        "CardioversionClassifier", "cardioversion", "Whether a shock will end AF (unproven)", ""
    ),
}


def _info(name: str) -> MethodInfo:
    if name not in METHODS:
        raise EcgReviewError(f"There is no method “{name}”. The methods are {', '.join(METHODS)}.")
    return METHODS[name]


def task_of(name: str) -> str:
    """Empty for an outside algorithm, whose model says its task."""
    return "" if name == "outside" else _info(name).task


def method_class(name: str) -> "type[Method]":
    estimator = _info(name).estimator
    return getattr(import_module(f"{__name__}.{name}"), estimator)
