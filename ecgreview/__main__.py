"""Where every start begins: the command, `python -m ecgreview`, a double click and the desktop bundle."""

import os
import sys
from pathlib import Path


def with_command(arguments: list[str]) -> list[str]:
    """A desktop hands over a double-clicked file as the only argument. No command looks like a path."""
    if len(arguments) == 1 and not arguments[0].startswith("-") and set(arguments[0]) & set("./\\"):
        return ["open", "--explain-in-window", *arguments]
    return arguments


def main() -> None:
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # a windowed program on Windows has neither
            setattr(sys, name, Path(os.devnull).open("w", encoding="utf-8"))  # noqa: SIM115
    sys.argv[1:] = with_command(sys.argv[1:])
    from ecgreview import cli

    cli.main()


if __name__ == "__main__":
    main()
