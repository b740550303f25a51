"""What run.py does: keep an environment in .venv up to date, and start a command in it.

Standard library only. Standard output belongs to the command, so all else goes to standard error.
"""

import hashlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
STAMP = "ecgreview-setup.json"  # written last, so an interrupted set-up is taken up again


class SetupError(Exception):
    """A sentence for the user, with a next step."""


def main(arguments: list[str]) -> int:
    testing = arguments[:1] == ["test"]
    try:
        with _one_at_a_time():
            prepare(testing)
    except SetupError as error:
        _say(str(error))
        return 1
    except OSError as error:
        _say(f"Could not set up {VENV}: {error}. Copy this folder to where you can write, and run it there.")
        return 1
    except KeyboardInterrupt:
        _say("Set-up was interrupted. Run the same command to go on with it.")
        return 130
    if not testing:
        return _start(["ecgreview", *arguments], [ROOT])
    os.chdir(ROOT)
    os.environ.setdefault("OMP_NUM_THREADS", "1")  # the workers already fill the cores
    workers = str(min(os.cpu_count() or 1, 4))
    return _start(["pytest", "-p", "without_qt", "-n", workers, *arguments[1:]], [ROOT, ROOT / "packaging"])


def prepare(testing: bool) -> None:
    """Make .venv hold what pyproject.toml asks for, doing nothing if it already does."""
    stamp = (_site_packages() or _create()) / STAMP
    try:
        installed = json.loads(stamp.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        installed = {}
    wanted = {
        "pyproject": hashlib.sha256((ROOT / "pyproject.toml").read_bytes()).hexdigest(),
        "test": testing or installed.get("test", False),
    }
    if installed == wanted:  # even if the folder was moved, since `_start` names it anew each time
        return
    _say(f"Installing what ecgreview needs into {VENV}. This is done once, and takes a minute or two.")
    _ensure_pip()
    target = ".[test]" if wanted["test"] else "."
    install = ["install", "--disable-pip-version-check", "--retries", "2", "--editable", target]
    if _run(PYTHON, "-m", "pip", *install, cwd=ROOT, shown=True):
        stamp.write_text(json.dumps(wanted), encoding="utf-8")
    elif installed and (installed["test"] or not testing):
        _say("The libraries could not be updated. Going on with those that were installed before.")
    else:
        raise SetupError(
            "The libraries could not be installed; pip's reason is above. This step needs the network "
            "(behind a proxy, set HTTPS_PROXY) and about 1 GB of disk. Run the same command to go on with it."
        )


def _site_packages() -> Path | None:
    """Where .venv keeps its libraries; None if it is absent, half made, or has lost its Python."""
    probe = (
        "import json, sys, sysconfig; assert sys.version_info >= (3, 11) and sys.prefix != sys.base_prefix;"
        "print(json.dumps(sysconfig.get_path('purelib')))"
    )
    try:
        answer = subprocess.run([PYTHON, "-I", "-c", probe], capture_output=True, check=True).stdout
        folder = Path(json.loads(answer))
    except (OSError, ValueError, subprocess.CalledProcessError):
        return None
    return folder if folder.is_dir() else None


def _create() -> Path:
    if VENV.exists():
        found = {path.name.lower() for path in VENV.iterdir()}
        if "pyvenv.cfg" not in found and found - {"bin", "scripts", "lib", "lib64", "include", ".gitignore"}:
            raise SetupError(f"{VENV} is not a Python environment. Move it away, then run this again.")
    try:
        import venv

        venv.create(VENV, clear=True, symlinks=os.name != "nt")
    except ImportError:
        raise _no_venv() from None
    except ValueError as error:  # a path that holds the separator of PATH
        raise SetupError(f"{error} Rename the folder, then run this again.") from None
    if folder := _site_packages():
        return folder
    raise SetupError(f"The Python in {VENV} does not start. Move this folder to a local disk and try there.")


def _ensure_pip() -> None:
    """Debian and Ubuntu ship Python without ensurepip, so there are two other ways."""
    if _run(PYTHON, "-m", "pip", "--version") or _run(PYTHON, "-m", "ensurepip", "--upgrade"):
        return
    if find_spec("pip") and _run(sys.executable, "-m", "pip", "--python", PYTHON, "install", "pip"):
        return
    if shutil.which("apt-get"):
        # Unpacking Debian's own wheel of pip needs no administrator, and changes nothing on the system.
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            _run("apt-get", "download", "python3-pip-whl", cwd=folder)
            for package in folder.glob("*.deb"):
                _run("dpkg-deb", "--extract", package, folder)
            for wheel in folder.rglob("pip-*.whl"):
                if _run(PYTHON, wheel / "pip", "install", "--no-index", wheel):
                    return
    raise _no_venv()


def _no_venv() -> SetupError:
    problem = "This Python lacks the part that makes environments."
    if not shutil.which("apt-get"):
        return SetupError(f"{problem} Install its venv and pip packages, then run this again.")
    package = f"python{sys.version_info.major}.{sys.version_info.minor}-venv"
    line = f"sudo apt-get update && sudo apt-get install -y {package}"
    return SetupError(f"{problem} Install it with this line, then run this again:\n\n    {line}")


def _environment() -> dict[str, str]:
    """The user's own Python settings must not point pip or the program outside .venv."""
    foreign = {"PYTHONHOME", "PYTHONPATH", "PIP_USER", "PIP_TARGET", "PIP_PREFIX"}
    return {name: value for name, value in os.environ.items() if name not in foreign} | {"PIP_USER": "0"}


def _run(*command: str | Path, cwd: Path | None = None, shown: bool = False) -> bool:
    output = sys.stderr if shown else subprocess.DEVNULL
    done = subprocess.run(
        command, cwd=cwd, env=_environment(), stdin=subprocess.DEVNULL, stdout=output, stderr=output
    )
    return done.returncode == 0


def _start(module: list[str], paths: list[Path]) -> int:
    # -P keeps files in the user's working folder from shadowing a library.
    command = [str(PYTHON), "-P", "-m", *module]
    environment = _environment() | {"PYTHONPATH": os.pathsep.join(map(str, paths))}
    if os.name != "nt":
        os.execve(PYTHON, command, environment)
    try:
        return subprocess.call(command, env=environment)  # on Windows, exec would lose the exit code
    except KeyboardInterrupt:
        return 130


@contextmanager
def _one_at_a_time() -> Iterator[None]:
    """Make a second terminal wait for the first one's set-up, where the system has such locks."""
    with Path(__file__).open("rb") as file:
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):  # some network disks have none
                try:
                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                except BlockingIOError:
                    _say("Waiting for the set-up that another terminal started.")
                    fcntl.flock(file, fcntl.LOCK_EX)
        yield


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)
