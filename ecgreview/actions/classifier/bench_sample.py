"""What the bench says about one sample."""

from dataclasses import dataclass, field

from ecgreview.actions.classifier.bench import Bench
from ecgreview.actions.classifier.models import estimator, with_study_settings
from ecgreview.actions.reading.panel import reveal
from ecgreview.actions.study import Study
from ecgreview.errors import EcgReviewError
from ecgreview.methods import METHODS
from ecgreview.study.minutes import Minute, shock_text
from ecgreview.study.records import Sample
from ecgreview.study.text import OUTCOMES, age_text, describe, shock_word


@dataclass(frozen=True)
class Shares:
    """Each feature's share of the log-odds, the largest first; and whose they are, or why there are none."""

    note: str
    values: dict[str, float] = field(default_factory=dict)


def shares(bench: Bench, sample: Sample, name: str) -> Shares:
    model, score = bench.result.model, bench.result.scores[name]
    if sample.stretch != score.stretch:
        return Shares("The sample's bounds or lead have changed since it was scored. Retrain.")
    if model.method not in METHODS:
        return Shares("An outside algorithm gives its scores, but not its reasons.")
    if bench.stored.of_shocks:  # a support vector machine has none
        return Shares("")
    try:
        method = with_study_settings(estimator(model), bench.study.state.settings)
        method.set_params(threshold=bench.threshold)
        signal = bench.study.sample_signal(sample)
        found, now = method.explain(signal), method.assess([signal])[0].probability
    except EcgReviewError as error:
        return Shares(str(error))
    if not found or now is None or score.probability is None:
        whose = "the final model" if score.fold is not None else model.name
        ruled = f"In {whose} a fixed rule decides this sample, so no feature has a share."
        return Shares("The sample is not analysable." if None in (now, score.probability) else ruled)
    note = ""
    if score.fold is not None:
        note = f"Of the final model (P {now:.2f}); the score is from fold {score.fold}."
    elif abs(now - score.probability) > 1e-6:
        note = f"As the sample is now (P {now:.2f}). Its beats or the study's settings have changed."
    return Shares(note, dict(sorted(found.items(), key=lambda share: -abs(share[1]))))


def window_votes(bench: Bench, name: str) -> list[str]:
    return [
        bench.verdict(p) + ("" if p is None else f" · P({bench.task.positive}) {p:.2f}")
        for p in bench.result.scores[name].windows
    ]


def reason(bench: Bench, name: str) -> str:
    """The reason was worded at the model's own threshold."""
    text, own = bench.result.scores[name].reason, bench.stored.threshold
    return f"At {own:g}: {text}" if text and bench.threshold != own and not bench.stored.of_shocks else text


def background(sample: Sample) -> str:
    source = sample.diagnosis and f"Source: {sample.diagnosis}, {shock_word(sample.shock)}"
    if isinstance(sample, Minute):
        source = f"{shock_text(sample.before)} · {sample.patient}"
    return " · ".join(filter(None, (source, age_text(sample.age_years), sample.site)))


def opinions(study: Study, sample: Sample) -> list[tuple[str, str]]:
    """Who said what. Nothing while a reader has yet to label the sample; after that, this freezes them."""
    if isinstance(sample, Minute):
        return []
    reveal(study, [sample])
    consensus = study.state.consensus(sample)
    if consensus.state == "pending" or not consensus.frozen:
        return []
    labels = consensus.labels
    said = [
        (reader.name, describe(given) + (f": {given.comment}" if given.comment else ""))
        for reader in study.state.readers
        if (given := labels.get(reader.id))
    ]
    if decision := consensus.decision:
        verdict = f"{decision.rhythm}, {shock_word(decision.shock)}, " if decision.rhythm else ""
        said.append(("Panel", verdict + OUTCOMES[decision.outcome]))
    return said
