"""The report's misclassified strips."""

import re
from collections import Counter
from collections.abc import Callable

from ecgreview.evaluation.figures.plots import Strip
from ecgreview.evaluation.figures.results import Scored
from ecgreview.evaluation.metrics import mistakes
from ecgreview.evaluation.report.document import Block, Mistake
from ecgreview.evaluation.text_table import TextTable
from ecgreview.signal.recording import Lead
from ecgreview.signal.sample import WINDOW_S
from ecgreview.study.records import Sample, Score
from ecgreview.study.state import StudyState
from ecgreview.study.text import OUTCOMES, age_group, count, describe
from ecgreview.study.truth import true_label

MAX_STRIPS = 60
_WINDOWS = 4  # two rows of paper


def safe_name(state: StudyState, sample: Sample) -> str:
    """The sample's own name, unless it gives away its patient or its file."""
    recording = state.recordings.get(sample.recording)
    file = re.split(r"[/\\]", recording.name)[-1] if recording else ""
    secrets = {sample.patient, file.rpartition(".")[0] or file} - {""}
    # Any word of a name gives it away, and a number does where it is not a part of a longer one.
    parts = [re.escape(word) for secret in secrets for word in re.findall(r"[^\W\d_]{3,}", secret)]
    parts += [rf"(?<!\d){number}(?!\d)" for secret in secrets for number in re.findall(r"\d{3,}", secret)]
    parts += [rf"(?<![^\W_]){re.escape(secret)}(?![^\W_])" for secret in secrets]
    tells = re.search("|".join([r"[/\\]", *parts]), sample.id, re.IGNORECASE)
    return "S-" + sample.stretch[:10] if tells else sample.id


def _strip(lead: Lead, score: Score, scored: Scored) -> Strip:
    first = next((number for number, p in enumerate(score.windows) if p is not None), 0)
    start = round(first * WINDOW_S * lead.fs)
    values = lead.cut(start, min(start + round(_WINDOWS * WINDOW_S * lead.fs), lead.length)).read()
    task = scored.task
    votes = [
        f"Window {number}: "
        + (
            "not analysable"
            if p is None
            else f"{task.positive if p >= scored.threshold else task.negative}, P = {p:.2f}"
        )
        for number, p in enumerate(score.windows[first : first + _WINDOWS], first + 1)
    ]
    return Strip(values, lead.fs, first * WINDOW_S, f"Lead {lead.name}", votes)


def _remarks(state: StudyState, sample: Sample) -> list[str]:
    consensus = state.consensus(sample)
    labels = [
        (reader.name, consensus.labels[reader.id])
        for reader in state.readers
        if reader.id in consensus.events
    ]
    remarks = ["; ".join(f"{name}: {describe(label)}" for name, label in labels)] * bool(labels)
    remarks += [f"{name} wrote: “{label.comment}”" for name, label in labels if label.comment]
    if decision := consensus.decision:
        reason = f": “{decision.reason}”" * bool(decision.reason)
        remarks.append(f"The panel's decision, {OUTCOMES[decision.outcome]}{reason}")
    return remarks


def misclassified(
    state: StudyState,
    scored: Scored,
    lead_of: Callable[[Sample], Lead],
    tag_of: Callable[[str], str],
    sample_names: bool,
    most: int,
) -> list[Block]:
    wrong, task = mistakes(dict(scored.scores), scored.threshold), scored.task
    if not wrong:
        return ["No sample was misclassified."]
    opening = f"The model misclassified {count(len(wrong), 'sample')}. The most confidently wrong come first."
    if len(wrong) > most:
        opening += f" This report shows at most {most:,}, so {len(wrong) - most:,} are left out."
    blocks: list[Block] = [
        f"{opening} A strip shows up to {_WINDOWS * WINDOW_S:g} s, from the first analysable window. "
        f"P is the model's score for {task.positive}. Printed at 100 %, the small squares are 1 mm."
    ]
    if tags := Counter(filter(None, map(tag_of, wrong))):
        rows = [(tag, f"{number:,}") for tag, number in tags.most_common()]
        note = f"Not tagged: {len(wrong) - tags.total():,}."
        blocks.append(TextTable("Tags on the mistakes", ("Tag", "Samples"), rows, note))
    for number, name in enumerate(wrong[:most], 1):
        score, sample = scored.scores[name], state.all_samples.get(name)
        label, verdict = (task.positive, task.negative) if score.truth else (task.negative, task.positive)
        title = f"{number}. Labelled {label}, called {verdict} (P = {score.probability:.2f})"
        if sample is None or sample.stretch != score.stretch:
            blocks.append(
                Mistake(title, "The sample has been cut anew or removed since it was scored.", (), None)
            )
            continue
        about = [
            true_label(state, sample, scored.truth)[0] or "No label now",
            f"sample {sample.id if sample_names else safe_name(state, sample)}",
            f"patient {state.pseudonym(sample.patient)}",
            f"age {age_group(sample.age_years)}".replace("age adult", "adult"),
            f"fold {score.fold}" * bool(score.fold),
        ]
        remarks = [f"Model: {score.reason}"] * bool(score.reason) + _remarks(state, sample)
        remarks += [f"Tagged: {tag_of(name)}"] * bool(tag_of(name))
        strip = _strip(lead_of(sample), score, scored)
        blocks.append(Mistake(title, "  ·  ".join(filter(None, about)), remarks, strip))
    return blocks
