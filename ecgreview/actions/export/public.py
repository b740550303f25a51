"""A study from Python, read-only. What is public here is promised for every later release."""

import os
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from ecgreview.actions.classifier.models import estimator, find_model, with_study_settings
from ecgreview.actions.export.dataset import at_250_hz
from ecgreview.actions.study import Study
from ecgreview.errors import EcgReviewError
from ecgreview.signal.features import WINDOW_FEATURES, window_features
from ecgreview.signal.recording import Array
from ecgreview.signal.sample import PreparedSignal, SampleSignal
from ecgreview.storage.folder import DATABASE, StudyFolder
from ecgreview.study.lock import locked_cases, open_cases
from ecgreview.study.tables import Table, labels_table, samples_table
from ecgreview.study.truth import TASKS

if TYPE_CHECKING:
    from ecgreview.methods.base import Method

_SAMPLE_KEYS = (
    *("sample", "state", "rhythm", "shock", "decided_by", "patient", "age_years", "age_group", "sex", "site"),
    *("lead", "fs", "start_s", "end_s", "source_diagnosis", "source_shock"),
)
_LABEL_KEYS = ("sample", "reader", "rhythm", "shock", "unsure", "comment")
_YES_OR_NO = ("shock", "source_shock", "unsure")
_WINDOWS = 3  # no more, so that a sample's length cannot give its class away


def _loaded(signal: PreparedSignal) -> PreparedSignal:
    return signal


@dataclass(eq=False, repr=False)
class _Item(SampleSignal):
    """An element of X. Its `sample` and `rhythm` are public."""

    sample: str = ""
    rhythm: str = ""

    def __repr__(self) -> str:
        return f"<sample {self.sample}>"

    def __reduce__(self) -> tuple[Any, ...]:
        # An open file cannot go to one of scikit-learn's worker processes, so the signal itself does.
        load = partial(_loaded, self.load())
        return _Item, (load, self.age_years, self.beats_s, self.known, self.sample, self.rhythm)


def _dicts(table: Table, keys: tuple[str, ...]) -> list[dict[str, Any]]:
    answers = {"yes": True, "no": False, "": None}
    columns = ([answers[x] for x in table.column(k)] if k in _YES_OR_NO else table.column(k) for k in keys)
    return [dict(zip(keys, row, strict=True)) for row in zip(*columns, strict=True)]


class StudyData:
    """A study as it stood when `open_study` read it. Nothing here writes to its folder."""

    def __init__(self, study: Study) -> None:
        self._study = study

    def __repr__(self) -> str:
        return f"<study {self.name}: {len(self._study.state.samples)} samples>"

    @property
    def name(self) -> str:
        return self._study.state.identity.name

    @property
    def synthetic(self) -> bool:
        return self._study.state.identity.synthetic

    def samples(self) -> list[dict[str, Any]]:
        """Every sample that is not withdrawn, with its consensus so far."""
        state = self._study.state
        return _dicts(samples_table(state, state.samples), _SAMPLE_KEYS)

    def labels(self) -> list[dict[str, Any]]:
        """Each reader's labels that count."""
        state = self._study.state
        return _dicts(labels_table(state, state.samples), _LABEL_KEYS)

    def signal(self, sample: str, *, resample: bool = False) -> tuple[Array, float]:
        """The sample's values in mV, NaN where missing, and their rate: its own, or else 250 Hz."""
        lead = self._study.lead(self._study.state.sample(sample))
        lead = at_250_hz(lead) if resample else lead
        return lead.read(), float(lead.fs)

    def training_data(
        self, task: str = "vt", *, truth: str = "consensus", locked: bool = False
    ) -> tuple[NDArray[Any], NDArray[np.int_], NDArray[np.str_]]:
        """X, y and groups for scikit-learn. y is 1 for VT, or for a shock; groups are the patients.

        The locked test set is left out. With `locked`, it alone is given.
        """
        if task not in ("vt", "shock"):
            raise EcgReviewError(f"The task is vt or shock, not “{task}”.")
        cases = locked_cases if locked else open_cases
        found = [case for case in cases(self._study.state, TASKS[task], truth) if case.positive is not None]
        if not found:
            hint = ' For data that came labelled, pass truth="source".' if truth == "consensus" else ""
            which = "locked" if locked else "unlocked"
            raise EcgReviewError(f"No {which} {TASKS[task].samples} has a {truth} label.{hint}")
        X = np.empty(len(found), dtype=object)
        for i, case in enumerate(found):
            X[i] = _Item(
                **vars(self._study.sample_signal(case.sample)), sample=case.sample.id, rhythm=case.rhythm
            )
        return (
            X,
            np.array([c.positive for c in found], dtype=int),
            np.array([c.sample.patient for c in found]),
        )

    def model(self, name: str) -> "Method":
        """One of the study's models, or a built-in one, as a fitted estimator with the study's settings."""
        state = self._study.state
        return with_study_settings(estimator(find_model(name, state)), state.settings)

    def close(self) -> None:
        """Let go of the signal files. They open again if a signal is asked for."""
        self._study.folder.signals.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def open_study(path: str | os.PathLike[str]) -> StudyData:
    """`path` is the study's folder, or its study.h5. Others may have it open meanwhile."""
    place = Path(path).expanduser().absolute()
    folder = StudyFolder.open(place.parent if place.name == DATABASE else place)
    for warning in folder.warnings:
        warnings.warn(f"{place}: {warning}", stacklevel=2)
    return StudyData(Study(folder))


def load_model(name_or_file: str | os.PathLike[str]) -> "Method":
    """A built-in model or a model file, as a fitted estimator. Loading one runs no code of the file's."""
    return estimator(find_model(os.fspath(name_or_file)))


def feature_matrix(X: Iterable[Any]) -> tuple[Array, list[str]]:
    """Plain numbers for any estimator, one row a sample, and the columns' names.

    Each is the median over the sample's first three analysable windows, or NaN if none gives it.
    """
    rows = []
    for item in map(SampleSignal.of, X):
        windows = window_features(SampleSignal(cache(item.load), item.age_years, item.beats_s, item.known))
        first = windows[np.isfinite(windows[:, 0])][:_WINDOWS]
        known = (column[np.isfinite(column)] for column in first.T)
        rows.append([np.median(values) if len(values) else np.nan for values in known])
    return np.array(rows, dtype=float).reshape(-1, len(WINDOW_FEATURES)), list(WINDOW_FEATURES)
