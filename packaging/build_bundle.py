"""Build the desktop bundle for this system into dist/, try it, and pack it for handing over.

pip install ".[bundle]"
python packaging/build_bundle.py
"""

import os
import platform
import runpy
import shutil
import subprocess
import sys
import tarfile
import tempfile
from importlib.util import find_spec
from pathlib import Path

from check_wheel import try_program

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
DIST = ROOT / "dist"
FOLDER = DIST / "ecgreview"
MADE = ROOT / "build" / "ecgreview"  # where ecgreview.spec leaves the icons and the notices
NOTICES = MADE / "third-party-notices.txt"
VERSION = runpy.run_path(str(ROOT / "ecgreview" / "version.py"))["VERSION"]
NAME = f"ecgreview-{VERSION}-{platform.system().replace('Darwin', 'macOS')}-{platform.machine()}".lower()


def pack_linux() -> Path:
    for file in (*(HERE / "linux").iterdir(), MADE / "ecgreview.png", NOTICES):
        shutil.copy(file, FOLDER)
    with tarfile.open(packed := DIST / f"{NAME}.tar.gz", "w:gz", compresslevel=6) as archive:
        archive.add(FOLDER, FOLDER.name)
    return packed


def pack_windows() -> Path:
    shutil.copy(NOTICES, FOLDER)
    usual = Path(os.environ.get("PROGRAMFILES(X86)", ""), "Inno Setup 6")
    compiler = shutil.which("iscc") or shutil.which("iscc", path=usual)
    if not compiler:
        sys.exit(f"{FOLDER} is ready. To make its installer, install Inno Setup 6 and run this again.")
    recipe = HERE / "windows" / "ecgreview.iss"
    subprocess.run([compiler, f"/DVersion={VERSION}", f"/O{DIST}", f"/F{NAME}-setup", recipe], check=True)
    return DIST / f"{NAME}-setup.exe"


def pack_macos() -> Path:
    packed = DIST / f"{NAME}.dmg"
    with tempfile.TemporaryDirectory() as disk:
        # ditto keeps the links and attributes on which the signature depends.
        subprocess.run(["ditto", DIST / "ecgreview.app", Path(disk, "ecgreview.app")], check=True)
        Path(disk, "Applications").symlink_to("/Applications")
        shutil.copy(NOTICES, disk)
        options = ["-volname", "ecgreview", "-srcfolder", disk, "-format", "UDZO", "-ov"]
        subprocess.run(["hdiutil", "create", *options, packed], check=True)
    return packed


def main() -> None:
    if not find_spec("PyInstaller"):
        sys.exit('PyInstaller is not installed. Run pip install ".[bundle]", then this again.')
    options = ["--noconfirm", "--distpath", DIST, "--workpath", MADE.parent]
    subprocess.run([sys.executable, "-m", "PyInstaller", *options, HERE / "ecgreview.spec"], check=True)
    program, pack = {
        "win32": (FOLDER / "ecgreview.exe", pack_windows),
        "darwin": (DIST / "ecgreview.app" / "Contents" / "MacOS" / "ecgreview", pack_macos),
    }.get(sys.platform, (FOLDER / "ecgreview", pack_linux))
    try_program(program)
    print(f"Built {pack()}")


if __name__ == "__main__":
    main()
