"""Run ecgreview from this folder, with nothing installed but Python.

    python3 run.py demo       open the demo study
    python3 run.py test       run the tests; further arguments go to pytest
    python3 run.py --help     list every other command

The first run makes an environment in .venv, and needs the network for that.
"""

# Any Python must be able to read this file, so that an old one gets a sentence and no SyntaxError.
import sys

OLDEST = (3, 11)

if __name__ == "__main__":
    if sys.version_info < OLDEST:
        sys.exit(
            "ecgreview needs Python 3.11 or newer, and this is Python " + sys.version.split()[0] + ". "
            "Install a newer one from https://www.python.org/downloads/ and run this command with it."
        )

    from pathlib import Path

    sys.path.insert(0, str(Path(__file__).resolve().parent / "packaging"))
    from launcher import main

    sys.exit(main(sys.argv[1:]))
