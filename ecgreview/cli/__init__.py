"""The command line: a thin face on `actions`. Each command imports only what it needs."""

import os
import sys

import typer

from ecgreview.cli import (
    agreement,
    audit,
    classifier,
    digitize,
    export,
    fetch,
    files,
    packets,
    recovery,
    report,
    scan,
    shocks,
    study,
    window,
)
from ecgreview.cli.common import show

app = typer.Typer(
    help="Build an ECG rhythm database and the classifier that rests on it. With no command, open the "
    "window. For research only; not a medical device.",
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.callback(invoke_without_command=True)(window.start)
for commands in (
    window,
    study,
    packets,
    agreement,
    audit,
    recovery,
    classifier,
    report,
    export,
    fetch,
    files,
    scan,
    shocks,
    digitize,
):
    app.add_typer(commands.app)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        # A Windows pipe has a narrow code page, and a name that it lacks must not end the command.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="ecgreview")
    except SystemExit as stop:
        # typer explains a wrong flag on stderr alone, and exits while handling that error.
        if "--json" in sys.argv and (explain := getattr(stop.__context__, "format_message", None)):
            show(True, {"error": explain()})
        raise
    except Exception as error:
        if os.environ.get("ECGREVIEW_DEBUG"):
            raise
        from ecgreview.actions.error_log import log_error

        sys.exit(log_error(error))
