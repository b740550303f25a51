"""The dataset card: what an export holds, where it comes from, and who is owed credit."""

from collections import Counter
from collections.abc import Iterable

from ecgreview.exporters.dataset import one_line
from ecgreview.study.tables import Table
from ecgreview.study.text import count

# By the site that a manifest's `physionet` column gives a sample.
CREDITS = {
    "vfdb": "MIT-BIH Malignant Ventricular Ectopy Database (Greenwald, 1986), ODC-By",
    "cudb": "Creighton University Ventricular Tachyarrhythmia Database (Nolle et al., 1986), ODC-By",
    "mitdb": "MIT-BIH Arrhythmia Database (Moody and Mark, 2001), ODC-By",
    "challenge-2015": "PhysioNet/CinC Challenge 2015 (Clifford et al., 2015), ODC-By",
    "ecg-arrhythmia": "Chapman-Shaoxing 12-lead database (Zheng et al., 2020), CC BY 4.0",
    "aftdb": "AF Termination Challenge Database (Moody, 2004), ODC-By",
}
_PHYSIONET = "These are from PhysioNet (Goldberger et al., Circulation 101(23), 2000)."
_TRUTHS = {
    "consensus": "the readers' consensus: unanimous (agreed), or settled by the panel (decided).",
    "source": "the imported source diagnoses. They are not a consensus of this study's readers.",
}


def _tally(values: Iterable[str], blank: str = "unknown") -> str:
    counts = Counter(one_line(value) or blank for value in values)
    return ", ".join(f"{name} {number:,}" for name, number in counts.most_common()) or "none"


def dataset_card(about: dict[str, str], tables: dict[str, Table], rhythms: dict[str, str]) -> str:
    """Plain text, so that nothing a user typed is ever taken for markup."""
    samples = tables["samples"]
    column = samples.column
    sources = [
        by for by, said in zip(*map(column, ("source_labelled_by", "source_diagnosis")), strict=True) if said
    ]
    facts = {
        "Samples": f"{len(samples.rows):,}, of {count(len(set(column('patient'))), 'patient')}",
        "Selection": about["selection"],
        "Rhythm": _tally(column("rhythm"), "none yet"),
        "Shock": _tally(column("shock"), "not stated"),
        "Consensus": _tally(column("state")),
        "Panel's outcomes": _tally(filter(None, column("decided_by"))),
        "Labels by reader": _tally(tables["labels"].column("reader")),
        "Source diagnoses by": _tally(sources),
        "Locked for testing": count(column("locked").count("yes"), "sample"),
        "Age group": _tally(column("age_group")),
        "Site": _tally(column("site")),
        "Rate": _tally(f"{fs:g} Hz:" for fs in column("fs")),
    }
    used, sites, cardioversion = set(column("rhythm")), set(column("site")), []
    truth = [f"The columns rhythm and shock hold {_TRUTHS[about['truth']]}"] * bool(samples.rows)
    if shocks := tables.get("shocks"):
        facts = facts if samples.rows else {}
        sites.update(shocks.column("site"))
        facts["Cardioversion shocks"] = _tally(shocks.column("outcome"))
        facts["Shocked patients"] = f"{len(set(shocks.column('patient'))):,}"
        cardioversion = ["The table shocks lists cardioversions. Each signal is the minute before its shock."]
    public = [credit for site, credit in CREDITS.items() if site in sites]
    credits = [*public, *([_PHYSIONET] if public else []), *filter(None, [about["credit"]])]
    return "\n".join(
        [
            one_line(about["study"]),
            *(
                ["SYNTHETIC DATA: no signal here comes from a patient."]
                if about["synthetic"] == "yes"
                else []
            ),
            f"Exported {about['exported']} by {about['written_by']}. {about['notice']}",
            "",
            *(f"{name:<21}{text}" for name, text in facts.items()),
            "",
            *truth,
            *(f"  {code}: {one_line(name)}" for code, name in rhythms.items() if code in used),
            "Signals are in mV, one lead a sample. Beats are automatic, unless marked as corrected.",
            "Patients are under pseudonyms. No patient is in two folds: split by fold, never by sample.",
            *cardioversion,
            *(["", "Credit", *(f"  {line}" for line in credits)] if credits else []),
        ]
    )
