"""The third-party licence notices of a bundle, made from the files that went into it."""

import os
import platform
import re
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path
from urllib.request import urlopen

_LICENCE_FILE = re.compile(r"(^|/)(licen[cs]es/|(licen[cs]e|copying|notice)[^/]*$)", re.IGNORECASE)
_NOT_TEXT = {".py", ".pyc", ".pyi", ".so", ".pyd"}
# Qt's wheels hold no licence text, and Debian's notices only refer to these.
_GNU = {"LGPL-3": "lgpl-3.0.txt", "GPL-3": "gpl-3.0.txt"}
_COMMON = Path("/usr/share/common-licenses")

_QT = """\
This program uses Qt and Qt for Python (PySide6 and Shiboken6) {version}, copyright The Qt
Company Ltd. and other contributors, under the GNU Lesser General Public License,
version 3. Its text is at the end, with that of the GNU General Public License on
which it builds.

These libraries are unmodified and are loaded from separate files, in the bundle's
PySide6 and shiboken6 folders. You may replace them with compatible versions of your
own, and reverse engineer this program to debug such a change.

Source of Qt:             https://download.qt.io/official_releases/qt/
Source of Qt for Python:  https://download.qt.io/official_releases/QtForPython/
Others' code within Qt:   https://doc.qt.io/qt-6/licenses-used-in-qt.html"""


def notices(sources: Iterable[str]) -> str:
    """`sources` are the bundled files, by the paths that they were taken from."""
    left = {os.path.realpath(source) for source in sources}
    sections = {}
    for distribution in sorted(metadata.distributions(), key=lambda found: found.name.lower()):
        root = os.path.realpath(str(distribution.locate_file("")))
        files = {os.path.normpath(Path(root, file)) for file in distribution.files or []}
        if files & left and distribution.name != "ecgreview":
            sections[f"{distribution.name} {distribution.version}"] = _of_distribution(distribution)
            left -= files
    sections = {
        "Qt": _QT.format(version=metadata.version("PySide6-Essentials")),
        f"Python {platform.python_version()}": _of_python(),
        **sections,
        **_of_system_libraries(left),
    }
    named = re.findall(rf"{_COMMON}/([\w.-]*\w)", "".join(sections.values()))
    for name in sorted({*_GNU, *(name for name in named if (_COMMON / name).is_file())}):
        sections[f"Licence text: {name}"] = _common_text(name)
    head = "ecgreview is bundled with the software below. Each notice applies to that software alone.\n"
    contents = "".join(f"  {title}\n" for title in sections)
    rule = "=" * 80
    return "\n".join(
        [
            head,
            contents,
            *(f"{rule}\n{title}\n{rule}\n\n{text.strip()}\n" for title, text in sections.items()),
        ]
    )


def _read(path: Path) -> str:
    return path.read_text(encoding="utf-8", errors="replace")


def _of_distribution(distribution: metadata.Distribution) -> str:
    about = distribution.metadata
    classified = [line.split(" :: ")[-1] for line in about.get_all("Classifier", []) if "License ::" in line]
    stated = about.get("License-Expression") or ", ".join(classified) or about.get("License")
    texts = [
        f"--- {file}\n\n{_read(Path(file.locate()))}"
        for file in distribution.files or []
        if _LICENCE_FILE.search(file.as_posix()) and file.suffix not in _NOT_TEXT
    ]
    if not stated and not texts:
        raise SystemExit(f"{distribution.name} states no licence. Leave it out in ecgreview.spec.")
    source = f"Source: https://pypi.org/project/{distribution.name}/{distribution.version}/"
    return "\n\n".join([f"Licence: {stated or 'see below'}\n{source}", *texts])


def _of_python() -> str:
    for folder in (sysconfig.get_path("stdlib"), sys.base_prefix):
        if (path := Path(folder, "LICENSE.txt")).is_file():
            return _read(path)
    raise SystemExit("This Python lacks its LICENSE.txt. Build with one from python.org.")


def _of_system_libraries(paths: set[str]) -> dict[str, str]:
    libraries = sorted(path for path in paths if re.match(r"(/usr)?/lib(64)?/.*\.so", path))
    if not libraries:
        return {}
    if not shutil.which("dpkg-query"):
        raise SystemExit("The notices of system libraries come from dpkg. Build on Debian or Ubuntu.")
    patterns = [f"*{path.removeprefix('/usr')}" for path in libraries]  # dpkg knows some without /usr
    found = subprocess.run(["dpkg-query", "--search", *patterns], capture_output=True, text=True, check=True)
    packages = sorted({line.partition(":")[0] for line in found.stdout.splitlines()})
    return {name: _read(Path("/usr/share/doc", name, "copyright")) for name in packages}


def _common_text(name: str) -> str:
    if (_COMMON / name).is_file():
        return _read(_COMMON / name)
    with urlopen(f"https://www.gnu.org/licenses/{_GNU[name]}", timeout=60) as answer:
        return answer.read().decode()
