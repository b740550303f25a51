"""Agreement and the study's flow, as tables of text."""

from collections.abc import Iterable, Sequence

from ecgreview.evaluation.agreement import Agreement, Pair
from ecgreview.evaluation.bootstrap import Estimate
from ecgreview.evaluation.flow import ALL, STEPS, Flow, Size
from ecgreview.evaluation.text_table import INDENT, TextTable
from ecgreview.study.text import count

NONE = "–"
FEW_PATIENTS = 30


def figure(estimate: Estimate, percent: bool = False) -> str:
    """Such as "0.81 (0.76 to 0.85)"."""
    if estimate.value is None:
        return NONE

    def number(value: float) -> str:
        return f"{100 * value:.1f}" if percent else f"{value:z.2f}"

    interval = " ({} to {})".format(*map(number, estimate.ci)) if estimate.ci else ""
    return number(estimate.value) + (" %" if percent else "") + interval


def _note(estimates: Iterable[Estimate], *sentences: str) -> str:
    """With the reason for each figure or interval that is absent."""
    return " ".join(filter(None, [*sentences, *dict.fromkeys(estimate.reason for estimate in estimates)]))


def overall_table(agreement: Agreement) -> TextTable:
    both = agreement.rhythm, agreement.shock
    unanimous, pairwise = [m.unanimous for m in both], [m.pairwise for m in both]
    fleiss, alpha = [m.fleiss_kappa for m in both], [m.krippendorff_alpha for m in both]
    rows = [
        ("All readers match", *(figure(e, percent=True) for e in unanimous)),
        ("Two readers match, on average", *(figure(e, percent=True) for e in pairwise)),
        ("Fleiss' kappa", *map(figure, fleiss)),
        (INDENT + "samples (patients) that everyone has labelled", *map(_size, fleiss)),
        ("Krippendorff's alpha", *map(figure, alpha)),
        (INDENT + "samples (patients) with two labels or more", *map(_size, alpha)),
    ]
    note = _note(
        [*unanimous, *pairwise, *fleiss, *alpha],
        "Kappa and alpha are 1 for perfect agreement and 0 for chance. After each figure is its 95 % "
        f"interval, from {agreement.resamples:,} resamples of the patients (seed {agreement.seed}). "
        "Each sample counts by its first reading, whatever the panel made of it.",
        f"The labels of {count(agreement.not_frozen, 'sample')} are not frozen yet, and can still change."
        * bool(agreement.not_frozen),
        f"With fewer than {FEW_PATIENTS} patients the intervals are too narrow."
        * any(estimate.ci is not None and estimate.patients < FEW_PATIENTS for estimate in fleiss + alpha),
    )
    return TextTable("Agreement between the readers", ("Measure", "Rhythm", "Shock"), rows, note)


def _size(size: Size | Estimate) -> str:
    return f"{size.samples:,} ({size.patients:,})" if size.samples else "0"


def rhythms_table(agreement: Agreement) -> TextTable:
    found = agreement.rhythm.by_category
    rows = [(rhythm, figure(estimate)) for rhythm, estimate in found.items()]
    note = _note(found.values(), "Each rhythm against all the others together.")
    return TextTable("Agreement on each rhythm", ("Rhythm", "Fleiss' kappa"), rows, note)


def pair_name(pair: Pair) -> str:
    return pair.first if pair.first == pair.second else f"{pair.first} and {pair.second}"


def _pairs_table(title: str, who: str, pairs: Sequence[Pair], note: str) -> TextTable:
    rows = [
        (pair_name(pair), _size(pair.raw), figure(pair.raw, percent=True), figure(pair.cohen_kappa))
        for pair in pairs
    ]
    estimates = (estimate for pair in pairs for estimate in (pair.raw, pair.cohen_kappa))
    return TextTable(
        title, (who, "Samples (patients)", "Match", "Cohen's kappa"), rows, _note(estimates, note)
    )


def pair_tables(agreement: Agreement) -> list[TextTable]:
    note = "On the samples that both have labelled, with 95 % intervals."
    return [
        _pairs_table("Rhythm, by pair of readers", "Readers", agreement.rhythm.pairs, note),
        _pairs_table("Shock, by pair of readers", "Readers", agreement.shock.pairs, note),
    ]


def repeat_tables(agreement: Agreement) -> list[TextTable]:
    """Empty unless someone has labelled a hidden repeat."""
    note = "Each reader against themselves, on the samples that they were shown twice."
    return [
        _pairs_table(f"{question}, on hidden repeats", "Reader", measures.repeats, note)
        for question, measures in (("Rhythm", agreement.rhythm), ("Shock", agreement.shock))
        if measures.repeats
    ]


def _confusion_table(question: str, categories: Sequence[str], pair: Pair) -> TextTable:
    rows = [(name, *cells, sum(cells)) for name, cells in zip(categories, pair.confusion, strict=True)]
    rows.append(("Total", *map(sum, zip(*(row[1:] for row in rows), strict=True))))
    return TextTable(
        f"{question}: {pair.first} (rows) against {pair.second} (columns)",
        ("", *categories, "Total"),
        [(str(name), *(f"{cell:,}" for cell in cells)) for name, *cells in rows],
    )


def confusion_tables(agreement: Agreement) -> dict[str, list[TextTable]]:
    """For each pair that shares a sample, by its name: rhythm, then shock."""
    return {
        pair_name(rhythm): [
            _confusion_table("Rhythm", agreement.rhythm.categories, rhythm),
            _confusion_table("Shock", agreement.shock.categories, shock),
        ]
        for rhythm, shock in zip(agreement.rhythm.pairs, agreement.shock.pairs, strict=True)
        if rhythm.raw.samples
    }


def flow_table(flow: Flow) -> TextTable:
    rows = [
        (INDENT * ("_" in step) + STEPS[step], f"{size.samples:,}", f"{size.patients:,}")
        for step, size in flow.steps.items()
        if size.samples or not step.endswith("_again")
    ]
    note = "A consensus is agreed or decided. A patient can be in several rows."
    if flow.sent_back:
        note += f" The panel sent {count(flow.sent_back, 'sample')} back for a second reading."
    return TextTable("The study's flow", ("Step", "Samples", "Patients"), rows, note)


def dataset_table(flow: Flow) -> TextTable:
    rows = [
        ("All" if rhythm == ALL else rhythm, *map(_size, groups.values()))
        for rhythm, groups in flow.by_rhythm.items()
    ]
    return TextTable(
        "Samples (patients) by rhythm and age group",
        ("Rhythm", *(group.capitalize() for group in flow.by_rhythm[ALL])),
        rows,
        "Samples with a consensus, by its rhythm. Ages are in years. A patient counts once in each total.",
    )
