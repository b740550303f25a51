"""The readers' agreement and the study's flow, as far as the person at the study may know them."""

from dataclasses import asdict, dataclass, replace
from typing import Any

from ecgreview.actions.reading.panel import reveal
from ecgreview.actions.study import Study
from ecgreview.errors import EcgReviewError
from ecgreview.evaluation import agreement_tables as tables
from ecgreview.evaluation.agreement import Agreement, measure_agreement
from ecgreview.evaluation.flow import Flow, study_flow
from ecgreview.evaluation.text_table import TextTable
from ecgreview.progress import Progress, silent
from ecgreview.study.readings import first_readings

_NOT_FOR_READERS = ("collected", "withdrawn", "pending", "pending_again")


@dataclass(frozen=True)
class Summary:
    agreement: Agreement
    flow: Flow

    def sections(self) -> dict[str, list[TextTable]]:
        """By heading. One with nothing to show is left out."""
        agreement = self.agreement
        matrices = tables.confusion_tables(agreement)
        overall = [tables.overall_table(agreement), tables.rhythms_table(agreement)]
        sections = {
            "Agreement": [table for table in overall if table.rows],
            "Pairs": tables.pair_tables(agreement) if matrices else [],
            "Confusion matrices": [table for pair in matrices.values() for table in pair],
            "Hidden repeats": tables.repeat_tables(agreement),
            "Flow": [tables.flow_table(self.flow)],
            "Rhythm and age": [tables.dataset_table(self.flow)] * bool(self.flow.steps["consensus"].samples),
        }
        return {heading: found for heading, found in sections.items() if found}

    def tables(self) -> list[TextTable]:
        return [table for section in self.sections().values() for table in section]

    def to_data(self) -> dict[str, Any]:
        rhythm = self.agreement.rhythm
        return {
            "fleiss_kappa": rhythm.fleiss_kappa.value,
            "krippendorff_alpha": rhythm.krippendorff_alpha.value,
            **asdict(self.agreement),
            "flow": asdict(self.flow),
        }


def summarise(study: Study, seed: int = 0, progress: Progress = silent) -> Summary:
    """For the coordinator this changes nothing. For a reader it freezes the labels that it draws on."""
    if study.is_packet:
        raise EcgReviewError("A packet holds one reader's labels. Ask the coordinator for the agreement.")
    if seed < 0:
        raise EcgReviewError(f"The seed must be 0 or more, not {seed}.")
    state = study.state
    progress(0, 0, "Collecting labels")
    if study.is_coordinator:
        flow = study_flow(state, list(state.all_samples.values()))
        readings = first_readings(state, state.samples)
    else:
        # In a small table a reader can work out the others' labels, and must not then revise their own.
        samples = [sample for sample in state.samples if state.consensus(sample).state != "pending"]
        reveal(study, samples)
        flow = study_flow(state, samples)
        flow = replace(flow, steps={k: size for k, size in flow.steps.items() if k not in _NOT_FOR_READERS})
        readings = [replace(reading, repeats={}) for reading in first_readings(state, samples)]
    rhythms = list(state.settings.rhythm_names)
    return Summary(measure_agreement(readings, state.readers, rhythms, seed, progress), flow)
