from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logit

from ecgreview.actions.classifier import bench_models, bench_sample, training
from ecgreview.actions.classifier.bench import OUTCOMES, Columns
from ecgreview.actions.classifier.bench_features import Plane
from ecgreview.actions.classifier.models import find_model
from ecgreview.errors import EcgReviewError
from ecgreview.evaluation.metrics import outcome
from ecgreview.progress import silent
from ecgreview.study.events import Change
from ecgreview.study.records import Score
from tests.support import add_samples

CHANCES = st.sampled_from([0, 0.25, 0.5, 1])


@given(st.lists(st.tuples(st.none() | st.booleans(), st.none() | CHANCES)), CHANCES)
def test_the_arrays_count_as_the_report_does(pairs, threshold):
    found = Columns.of([Score("", "", *pair) for pair in pairs]).outcomes(threshold)
    assert [OUTCOMES[at] for at in found] == [outcome(*pair, threshold) for pair in pairs]


def test_the_line_parts_the_verdicts_and_the_shares_sum_to_the_score(reference):
    bench = bench_models.open_bench(reference, find_model("spectral-2008"), "source")
    plane = Plane(bench)
    plane.measure(plane.usual_axes)
    x, y = map(plane.values, plane.usual_axes)
    for threshold in (0.1, 0.5, 0.9):
        bench.set_threshold(threshold)
        a, b, c = plane.line(*plane.usual_axes)
        assert np.array_equal(a * x + b * y + c >= 0, bench.where("tp") | bench.where("fp"))
    assert plane.line("pf0", "f0_hz") is None
    name = bench.listed()[-1]
    shares = bench_sample.shares(bench, bench.sample(name), name)
    assert sum(shares.values.values()) == pytest.approx(logit(bench.result.scores[name].probability))
    bench.set_threshold(0.5)
    assert bench.window_counts == bench.stored.per_window


@pytest.mark.parametrize("protocol", training.PROTOCOLS)
def test_a_refit_is_what_training_gives_until_the_samples_change(study, protocol):
    add_samples(study, ["SVT", "VT"] * 2, first=4)
    model = training.train(study, "harmonic", "source", 5, protocol=protocol).model
    bench = bench_models.open_bench(study, model)
    tried = bench_models.refitter(bench)(0.5, silent)
    assert study.state.models == [model]
    kept = training.train(study, "harmonic", "source", 5, protocol=protocol, svt_weight=0.5)
    assert tried.scores == kept.scores != bench.stored.scores
    assert (bench_models.set_by_hand(model), bench_models.set_by_hand(kept.model)) == ([], ["SVT weight"])

    name = bench.ids[0]
    study.commit([Change("sample", (name,), replace(bench.sample(name), start=0))])
    with pytest.raises(EcgReviewError, match="out of date"):
        bench_models.refitter(bench)
    assert bench_sample.shares(bench, bench.sample(name), name).values == {}
    plane = Plane(bench)
    plane.measure(("p1",))
    assert np.flatnonzero(np.isnan(plane.values("p1"))).tolist() == [0]
