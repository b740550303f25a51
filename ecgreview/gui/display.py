"""Whether a window can open here. Qt aborts the process when it cannot, so this asks first, without Qt."""

import ctypes
import os
import re
import shutil
import socket
import subprocess
import sys
import threading
from importlib.util import find_spec
from pathlib import Path

ANSWER_S = 3.0  # how long a display may take to answer; one forwarded over SSH is slow

_FONT = "a font"
_INSTALLERS = {
    "apt-get": "apt-get update && {sudo}apt-get install -y",
    "dnf": "dnf install -y",
    "pacman": "pacman -S --needed",
    "zypper": "zypper install -y",
}
_FONTS = {
    "apt-get": "fonts-dejavu-core",
    "dnf": "dejavu-sans-fonts",
    "pacman": "ttf-dejavu",
    "zypper": "dejavu-fonts",
}
# Debian names a package after its library (libxcb-shm.so.0 is in libxcb-shm0), except for these.
_DEBIAN = {"libgthread-2.0.so.0": "libglib2.0-0", "libglib-2.0.so.0": "libglib2.0-0", "libz.so.1": "zlib1g"}
# Arch names it after the library without its version, except for these.
_ARCH = {
    "libglvnd": "EGL GL GLX GLdispatch OpenGL",
    "glib2": "glib-2.0 gthread-2.0",
    "dbus": "dbus-1",
    "fontconfig": "fontconfig",
    "freetype2": "freetype",
    "libx11": "X11-xcb",
    "libxcb": "xcb-randr xcb-render xcb-shape xcb-shm xcb-sync xcb-xfixes xcb-xkb",
    "wayland": "wayland-client wayland-cursor",
    "xcb-util": "xcb-util",
    "xcb-util-cursor": "xcb-cursor",
    "xcb-util-image": "xcb-image",
    "xcb-util-keysyms": "xcb-keysyms",
    "xcb-util-renderutil": "xcb-render-util",
    "xcb-util-wm": "xcb-icccm",
    "zlib": "z",
    "zstd": "zstd",
}


def has_display() -> bool:
    """Whether Qt will find somewhere to draw. An X or Wayland display counts only if it answers."""
    return sys.platform in ("win32", "darwin") or any(_answers(name) for name in _platforms())


def missing_libraries_message() -> str | None:
    """What Qt lacks on this Linux system, ending in the line that installs it; None if nothing."""
    spec = find_spec("PySide6") if sys.platform == "linux" else None
    if spec is None or spec.origin is None:
        return None
    qt = Path(spec.origin).parent / "Qt"
    names = _platforms()
    if len(names) > 1:
        names = [name for name in names if _answers(name)]
    # Qt falls back from one platform to the next, so the one that lacks least decides.
    missing = min((_missing_libraries(qt, name) for name in names or ["offscreen"]), key=len)
    if not _has_font():
        missing.append(_FONT)
    if not missing:
        return None
    problem = f"The window needs system files that are not installed: {', '.join(missing)}."
    installer = next((name for name in _INSTALLERS if shutil.which(name)), None)
    if installer is None:
        return f"{problem} Install them with this system's package manager, then try again."
    return f"{problem} Install them with this line, then try again:\n\n    {install_line(installer, missing)}"


def install_line(installer: str, missing: list[str]) -> str:
    """The command with which apt-get, dnf, pacman or zypper installs these libraries."""
    sudo = "" if sys.platform == "win32" or os.geteuid() == 0 else "sudo "
    packages = sorted({_package(installer, library) for library in missing})
    return f"{sudo}{_INSTALLERS[installer].format(sudo=sudo)} {' '.join(packages)}"


def _package(installer: str, library: str) -> str:
    if library == _FONT:
        return _FONTS[installer]
    stem, _, version = library.partition(".so.")
    if installer == "apt-get":
        return _DEBIAN.get(library, f"{stem}{'-' if stem[-1].isdigit() else ''}{version}".lower())
    if installer == "pacman":
        return next((name for name, held in _ARCH.items() if stem[3:] in held.split()), stem.lower())
    return f"'{library}()(64bit)'"  # RPM finds a package by the library that it provides


def _platforms() -> list[str]:
    """The platform plugins that Qt will try, in order."""
    if named := os.environ.get("QT_QPA_PLATFORM"):
        return [name.partition(":")[0].lower() for name in named.split(";") if name]
    wayland = os.environ.get("WAYLAND_DISPLAY") or os.environ.get("XDG_SESSION_TYPE") == "wayland"
    return ["wayland"] * bool(wayland) + ["xcb"] * bool(os.environ.get("DISPLAY"))


def _answers(platform: str) -> bool:
    if platform == "xcb":
        return _x_answers(os.environ.get("DISPLAY", ""))
    return _wayland_answers() if platform.startswith("wayland") else True


def _wayland_answers() -> bool:
    path = Path(os.environ.get("XDG_RUNTIME_DIR", ""), os.environ.get("WAYLAND_DISPLAY") or "wayland-0")
    if sys.platform == "win32":
        return False
    with socket.socket(socket.AF_UNIX) as connection:
        connection.settimeout(ANSWER_S)
        try:
            connection.connect(str(path))
        except OSError:
            return False
    return True


def _x_answers(display: str) -> bool:
    """Connect as Qt will, so that a refused authorisation counts too."""
    if not display:
        return False
    try:
        xcb = ctypes.CDLL("libxcb.so.1")
    except OSError:
        return True  # there is no telling, and the missing library is what the user must hear of
    xcb.xcb_connect.restype = ctypes.c_void_p
    answered = threading.Event()

    def connect() -> None:
        # The connection stays open: an X server resets when its last client leaves, and may refuse Qt then.
        connection = ctypes.c_void_p(xcb.xcb_connect(os.fsencode(display), None))
        if not xcb.xcb_connection_has_error(connection):
            answered.set()

    attempt = threading.Thread(target=connect, daemon=True)  # libxcb has no time limit
    attempt.start()
    attempt.join(ANSWER_S)
    return answered.is_set()


def _missing_libraries(qt: Path, platform: str) -> list[str]:
    """Ask ldd, which names all that are missing; loading Qt would name only the first."""
    plugins = sorted((qt / "plugins" / "platforms").glob(f"libq{platform}*.so"), key=lambda p: len(p.name))
    files = [file for file in (qt / "lib" / "libQt6Widgets.so.6", *plugins[:1]) if file.is_file()]
    if not files:  # a distribution's own PySide6, whose package brought what it needs
        return []
    environment = os.environ | {"LC_ALL": "C"}
    if bundle := getattr(sys, "_MEIPASS", None):  # it brings some of the libraries itself
        folders = (bundle, os.environ.get("LD_LIBRARY_PATH"))
        environment["LD_LIBRARY_PATH"] = os.pathsep.join(filter(None, folders))
    try:
        listing = subprocess.run(["ldd", *files], capture_output=True, env=environment, check=False).stdout
    except OSError:
        return []
    return sorted(set(re.findall(r"(\S+) => not found", os.fsdecode(listing))))


def _has_font() -> bool:
    """Without one, Qt draws every letter as a box. Qt reuses the list that fontconfig loads here."""
    try:
        fontconfig = ctypes.CDLL("libfontconfig.so.1")
    except OSError:
        return False
    fontconfig.FcConfigGetFonts.restype = ctypes.POINTER(ctypes.c_int)  # a set begins with its count
    fonts = fontconfig.FcConfigGetFonts(None, 0)
    return bool(fonts) and fonts[0] > 0
