"""Check that a wheel of this checkout is whole, and works away from the checkout.

The wheel goes alone into a fresh environment, which borrows its libraries from the Python that runs this.
"""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PIP = (sys.executable, "-m", "pip", "--disable-pip-version-check")


def run(*command: str | Path, cwd: Path, **variables: str) -> str:
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"} | variables
    done = subprocess.run(command, cwd=cwd, env=environment, stdout=subprocess.PIPE, encoding="utf-8")
    if done.returncode:
        sys.exit(f"{done.stdout}\nExit code {done.returncode} from: {' '.join(map(str, command))}")
    return done.stdout


def try_program(program: Path) -> None:
    """Build the demo and report on it, in an empty folder and with nothing remembered."""
    with tempfile.TemporaryDirectory() as name:
        folder, home = Path(name), str(Path(name, "home"))
        study = json.loads(run(program, "demo", "--json", cwd=folder, ECGREVIEW_HOME=home))["path"]
        run(program, "report", study, "report.html", "--strips", "1", cwd=folder, ECGREVIEW_HOME=home)
        if "image/svg" not in (folder / "report.html").read_text(encoding="utf-8"):
            sys.exit(f"The report from {program} has no figures.")


def check(folder: Path) -> None:
    # From a copy, since what an earlier build left in the checkout could hide a missing file.
    git = ("git", "-c", f"safe.directory={ROOT.as_posix()}")
    listed = run(*git, "ls-files", "-z", "--cached", "--others", "--exclude-standard", "ecgreview", cwd=ROOT)
    tracked = [name for name in listed.split("\0") if (ROOT / name).is_file()]
    for name in (*tracked, "pyproject.toml", "README.md"):
        (folder / "source" / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, folder / "source" / name)
    run(*PIP, "wheel", "--no-deps", folder / "source", cwd=folder)
    (wheel,) = folder.glob("*.whl")

    venv.create(folder / "env", symlinks=os.name != "nt")
    paths = sysconfig.get_paths("venv", vars={"base": str(folder / "env")})
    python, site = Path(paths["scripts"], Path(sys.executable).name), Path(paths["purelib"])
    run(*PIP, "--python", python, "install", "--no-deps", "--no-index", "--no-compile", wheel, cwd=folder)
    if missing := [name for name in tracked if not (site / name).is_file()]:
        sys.exit(f"The wheel lacks {', '.join(missing)}. See package-data in pyproject.toml.")

    # Python does not read the .pth files in a folder added this way, so an editable ecgreview stays out.
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"), encoding="utf-8")
    origin = run(python, "-X", "utf8", "-c", "import ecgreview; print(ecgreview.__file__)", cwd=folder)
    if not Path(origin.strip()).is_relative_to(site):
        sys.exit(f"ecgreview came from {origin.strip()}, not from the wheel.")
    try_program(python.with_name("ecgreview"))
    print(f"{wheel.name} holds all {len(tracked)} tracked files, and runs the demo and a report.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        check(Path(scratch).resolve())
