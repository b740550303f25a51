"""A table of what an outside algorithm made of each sample."""

import re
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from ecgreview.importers.tables import cells
from ecgreview.importers.tables.table import read_table

_HEADINGS = {
    "vt": ("p_vt", "probability of VT"),
    "shock": ("p_shock", "probability of shock", "shock advice"),
}
COLUMNS = {
    "sample": ("sample id", "sample name"),
    "prediction": (
        "predictions",
        "predicted",
        "verdict",
        "probability",
        *_HEADINGS["vt"],
        *_HEADINGS["shock"],
    ),
}
_NO_VERDICT = {"notanalysable", "notanalyzable", "unanalysable", "unanalyzable"}
_NUMBER = re.compile(r"([-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d{1,4})?)\s?(%?)")
_KINDS = {
    "probability": "probabilities",
    "percentage": "percentages",
    "decision": "decisions",
    "rhythm": "rhythms",
}


@dataclass(frozen=True)
class Predictions:
    kind: str  # rhythm, decision, probability, or "binary" for nothing but 0 and 1
    task: str  # "vt" or "shock", if the heading or the word "shock" in a cell says so
    rows: list[tuple[int, str, Any]]  # the row's number, the sample's name, and a value or None


def _share(cell: str, percent: bool, in_heading: bool) -> float:
    # No probability has thousands, so either mark is decimal.
    found = _NUMBER.fullmatch(cell.replace("−", "-"))
    if not found:
        raise cells.BadCell("is not a number")
    value = float(found[1].replace(",", "."))
    if (bool(found[2]) or in_heading) != percent and value:
        raise cells.BadCell("lacks the % sign" if percent else "is a percentage")
    if not 0 <= value <= (100 if percent else 1):
        raise cells.BadCell(
            "is not between 0 and 100 %"
            if percent
            else "is not between 0 and 1 (a percentage needs its % sign)"
        )
    return round(value / 100, 15) if percent else value


def _is_blank(cell: str) -> bool:
    return cells.is_missing(cell) or cells.key(cell) in _NO_VERDICT


def read_predictions(path: Path, rhythms: Mapping[str, str]) -> Predictions:
    """The column holds one kind of prediction throughout, or an error names the first cell that differs."""
    table = read_table(path, COLUMNS, required=tuple(COLUMNS))
    heading, texts = table.header[table.positions["prediction"]], table.column("prediction", str)
    parsers: dict[str, Callable[[str], Any]] = {
        "probability": partial(_share, percent=False, in_heading="%" in heading),
        "percentage": partial(_share, percent=True, in_heading="%" in heading),
        "rhythm": cells.rhythm_parser(rhythms),
        "decision": cells.shock,
    }
    given = Counter(text for text in texts if not _is_blank(text))
    if not given:
        raise table.error(table.numbers[0], "prediction", "No row has a prediction. Fill the column in.")
    fitting = Counter[str]()
    for kind, parse in parsers.items():
        for text, rows in given.items():
            with suppress(cells.BadCell):
                parse(text)
                fitting[kind] += rows
    kind = max(parsers, key=fitting.__getitem__)

    def value(cell: str) -> Any:
        try:
            return None if _is_blank(cell) else parsers[kind](cell)
        except cells.BadCell as error:
            if not fitting and not _NUMBER.fullmatch(cell):
                raise cells.BadCell(
                    f"is not a probability, “shock”, “no shock” or one of {', '.join(rhythms)}. Correct it"
                ) from None
            cause, _, advice = str(error).partition(". ")
            among = f", in a column of {_KINDS[kind]}" * bool(fitting)
            raise cells.BadCell(f"{cause}{among}. {advice or 'Correct it'}") from None

    values = table.column("prediction", value)
    task = next((t for t, names in _HEADINGS.items() if cells.key(heading) in map(cells.key, names)), "")
    if kind == "decision" and any("shock" in cells.key(text) for text in given):
        task = "shock"
    if kind in ("probability", "percentage"):
        kind = "binary" if {*values} <= {0, 1, None} else "probability"
    samples = table.column("sample", cells.required_text)
    return Predictions(kind, task, list(zip(table.numbers, samples, values, strict=True)))
