import os
import shutil
import socket
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

import pytest

from ecgreview.gui import display

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux can lack a display or libraries")

ROOT = Path(__file__).resolve().parents[2]
ASK = "from ecgreview.gui.display import *; print(has_display(), missing_libraries_message())"


@pytest.fixture(autouse=True)
def no_display(monkeypatch):
    for name in ("QT_QPA_PLATFORM", "DISPLAY", "WAYLAND_DISPLAY", "XDG_SESSION_TYPE"):
        monkeypatch.delenv(name, raising=False)


def python(*arguments, cwd=ROOT, **environment):
    return subprocess.run(
        [sys.executable, *arguments], cwd=cwd, env=os.environ | environment, capture_output=True, text=True
    )


@pytest.fixture
def broken_qt(tmp_path):
    """A folder with a copy of Qt's platform plugins that ask for library versions that nobody has."""
    real = Path(find_spec("PySide6").origin).parent / "Qt"
    package = tmp_path / "site" / "PySide6"
    plugins = package / "Qt" / "plugins" / "platforms"
    plugins.mkdir(parents=True)
    (package / "__init__.py").touch()
    (package / "Qt" / "lib").symlink_to(real / "lib")
    for name, library in (("xcb", b"libxcb-cursor.so."), ("offscreen", b"libxkbcommon.so.")):
        plugin = (real / "plugins" / "platforms" / f"libq{name}.so").read_bytes()
        (plugins / f"libq{name}.so").write_bytes(plugin.replace(library + b"0", library + b"9"))
    return package.parent


def test_no_display_unless_a_platform_is_named(monkeypatch):
    assert not display.has_display()
    monkeypatch.setenv("QT_QPA_PLATFORM", "xcb")
    assert not display.has_display()
    monkeypatch.setenv("QT_QPA_PLATFORM", "xcb;offscreen")
    assert display.has_display()


@pytest.mark.usefixtures("qapp")  # where Qt runs, libxcb is installed
@pytest.mark.parametrize("listening", [False, True], ids=["refuses", "stays silent"])
def test_an_x_display_that_does_not_answer(monkeypatch, listening):
    monkeypatch.setattr(display, "ANSWER_S", 0.2)
    with socket.socket() as server:
        server.bind(("127.0.0.1", 0))
        if listening:
            server.listen()
        monkeypatch.setenv("DISPLAY", f"127.0.0.1:{server.getsockname()[1] - 6000}")
        assert not display.has_display()


@pytest.mark.skipif(not shutil.which("Xvfb"), reason="Xvfb is not installed")
@pytest.mark.usefixtures("qapp")
def test_a_real_x_display():
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "64x64x24"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            assert python("-c", ASK, DISPLAY=f":{int(server.stdout.readline())}").stdout.startswith("True")
        finally:
            server.terminate()


def test_a_wayland_display_counts_while_it_listens(monkeypatch):
    # Not tmp_path, which can be too long for a socket.
    with tempfile.TemporaryDirectory() as folder:
        monkeypatch.setenv("XDG_RUNTIME_DIR", folder)
        monkeypatch.setenv("WAYLAND_DISPLAY", "wayland-7")
        with socket.socket(socket.AF_UNIX) as server:
            server.bind(f"{folder}/wayland-7")
            server.listen()
            assert display.has_display()
        assert not display.has_display()


def test_asking_loads_no_qt():
    code = f"{ASK}; import sys; sys.exit('PySide6' in sys.modules)"
    assert python("-c", code, QT_QPA_PLATFORM="offscreen").returncode == 0


def test_nothing_is_missing_where_qt_runs(qapp, monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", qapp.platformName())
    assert display.missing_libraries_message() is None


def test_only_the_platform_in_use_is_checked(broken_qt):
    under_x = python("-c", ASK, QT_QPA_PLATFORM="xcb", PYTHONPATH=str(broken_qt)).stdout
    offscreen = python("-c", ASK, QT_QPA_PLATFORM="offscreen", PYTHONPATH=str(broken_qt)).stdout
    assert "libxcb-cursor.so.9" in under_x
    assert "libxcb-cursor" not in offscreen


def test_a_machine_without_fonts(tmp_path):
    (tmp_path / "fonts.conf").write_text(f"<fontconfig><cachedir>{tmp_path}</cachedir></fontconfig>")
    assert "a font" in python("-c", ASK, FONTCONFIG_FILE=str(tmp_path / "fonts.conf")).stdout


@pytest.mark.parametrize(
    ("installer", "ending"),
    [
        ("apt-get", "sudo apt-get install -y fonts-dejavu-core libdbus-1-3 libegl1 libxcb-icccm4"),
        ("pacman", "sudo pacman -S --needed dbus libglvnd ttf-dejavu xcb-util-wm"),
        ("dnf", "'libxcb-icccm.so.4()(64bit)' dejavu-sans-fonts"),
        ("zypper", "'libxcb-icccm.so.4()(64bit)' dejavu-fonts"),
    ],
)
def test_install_lines(monkeypatch, installer, ending):
    monkeypatch.setattr(os, "geteuid", lambda: 1000)
    line = display.install_line(installer, ["libEGL.so.1", "libdbus-1.so.3", "libxcb-icccm.so.4", "a font"])
    assert line.startswith(f"sudo {installer} ")
    assert line.endswith(ending)


@pytest.mark.parametrize(
    ("ci", "code", "expected"), [("", 0, "1 passed, 2 skipped"), ("true", 4, "ERROR")], ids=["user", "CI"]
)
def test_window_tests_skip_without_the_libraries_but_not_in_ci(tmp_path, broken_qt, ci, code, expected):
    (tmp_path / "test_a.py").write_text("def test_plain(): pass\ndef test_widget(qtbot): assert False\n")
    (tmp_path / "test_b.py").write_text("from PySide6.QtWidgets import QWidget\n")
    paths = os.pathsep.join(map(str, [broken_qt, ROOT, ROOT / "packaging"]))
    options = "-p without_qt -W error"
    done = python("-m", "pytest", cwd=tmp_path, PYTEST_ADDOPTS=options, PYTHONPATH=paths, CI=ci)
    assert done.returncode == code
    assert expected in done.stdout + done.stderr
    assert "libxkbcommon.so.9" in done.stdout + done.stderr
