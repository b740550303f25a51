"""Commands that look at files, with no study."""

from typing import Annotated

import typer

from ecgreview.cli.common import FilePath, Fs, Json, Unit, explained, show, warn

app = typer.Typer()

LeadName = Annotated[
    str | None, typer.Option(help="A lead's name, or its position from 1. Default: lead II.")
]
Start = Annotated[float | None, typer.Option(help="Seconds from the recording's start.")]


def _number(value: float | None, digits: int) -> str:
    return "–" if value is None else f"{value:.{digits}f}"


@app.command()
def info(file: FilePath, fs: Fs = None, unit: Unit = None, as_json: Json = False) -> None:
    """Describe a recording's leads."""
    from ecgreview.actions.archive.files import file_info
    from ecgreview.importers import ReadOptions

    with explained(as_json):
        data = file_info(file, ReadOptions(fs, unit))
    warn(data["warnings"])
    lines = [
        f"{'*' if lead is data['analysis_lead'] else ' '} {lead['name']:<16} {lead['fs']:g} Hz, "
        f"{lead['length']} values, {lead['missing']} missing, "
        f"{_number(lead['min_mv'], 3)} to {_number(lead['max_mv'], 3)} {lead['unit']}"
        for lead in data["leads"]
    ]
    show(as_json, data, f"{file}: {data['duration_s']:g} s; * marks the analysis lead", *lines)


@app.command()
def analyze(
    file: FilePath,
    lead: LeadName = None,
    start: Start = None,
    end: Start = None,
    model: Annotated[str, typer.Option(help="A built-in model or a model file.")] = "spectral-2008",
    age: Annotated[
        float | None, typer.Option(help="In years; sets the rapid-VT rate. Default: the file's, if it says.")
    ] = None,
    fs: Fs = None,
    unit: Unit = None,
    as_json: Json = False,
) -> None:
    """Classify a stretch of a recording, and list its 3.2 s windows."""
    from ecgreview.actions.archive.files import analyze_file
    from ecgreview.importers import ReadOptions

    with explained(as_json):
        data = analyze_file(file, ReadOptions(fs, unit), lead, start, end, model, age)
    warn(data["warnings"])
    columns = {"start_s": 1, "f0_hz": 2, "pf0": 1, "phf": 1, "pr_bpm": 0, "p1": 1, "ph": 1}
    columns["p_vt" if data["scope"] else "p_shock"] = 3
    rows = [
        "".join(f"{_number(w[name], digits):>9}" for name, digits in columns.items()) for w in data["windows"]
    ]
    verdict = ", ".join(filter(None, [data["reason"] or data["verdict"], data["scope"]]))
    show(
        as_json,
        data,
        f"{data['model']} on lead {data['lead']}: {verdict}",
        "".join(f"{name:>9}" for name in columns),
        *rows,
    )
