"""The parts of the desktop bundle that can be tried without building it."""

import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from PIL import Image

from ecgreview.__main__ import with_command
from ecgreview.cli import app
from ecgreview.storage.packet_file import PACKET_SUFFIX

ROOT = Path(__file__).resolve().parent.parent
PACKAGING = ROOT / "packaging"

linux = pytest.mark.skipif(sys.platform != "linux", reason="needs a Linux desktop's conventions")


@pytest.mark.parametrize("path", ["a.ecgpacket", "/media/stick/study", r"C:\Users\é\Reader A.ecgpacket", "."])
def test_a_lone_path_is_opened(path):
    assert with_command([path]) == ["open", "--explain-in-window", path]


def test_commands_are_left_alone():
    from typer.main import get_command

    commands = [[name] for name in get_command(app).commands]
    for arguments in (*commands, [], ["--version"], ["info", "a.edf"], ["mistyped"]):
        assert with_command(arguments) == arguments


def test_a_command_runs_with_no_standard_streams(tmp_path):
    windowed = "import sys; sys.stdout = sys.stderr = None; from ecgreview.__main__ import main; main()"
    done = subprocess.run([sys.executable, "-c", windowed, "scan", tmp_path / "absent.edf"], cwd=ROOT)
    assert done.returncode == 2  # its progress bar asks stderr whether it is a terminal


@pytest.mark.parametrize("original", ["", "/opt/lib"])
def test_programs_that_the_bundle_starts_get_the_users_libraries(monkeypatch, original):
    environment = {
        "LD_LIBRARY_PATH": "/bundle",
        "LD_LIBRARY_PATH_ORIG": original,
        "QT_PLUGIN_PATH": "/bundle",
    }
    monkeypatch.setattr(os, "environ", environment)
    runpy.run_path(PACKAGING / "frozen_main.py")["keep_libraries_private"]()
    assert environment.get("LD_LIBRARY_PATH") == (original or None)
    assert "/bundle" not in environment.values()


@pytest.mark.usefixtures("qapp")
def test_icons_are_drawn_from_the_svg(tmp_path):
    svg = ROOT / "ecgreview" / "resources" / "icons" / "ecgreview.svg"
    runpy.run_path(PACKAGING / "icons.py")["write_icons"](svg, tmp_path)
    for kind, side in (("ico", 256), ("icns", 1024), ("png", 256)):
        with Image.open(tmp_path / f"ecgreview.{kind}") as icon:
            assert icon.size == (side, side)
            pixel = icon.convert("RGBA").getpixel
            assert pixel((0, 0))[3] == 0
            assert "#{:02x}{:02x}{:02x}".format(*pixel((side // 6, side // 6))) in svg.read_text()


@pytest.mark.skipif(not Path("/usr/share/common-licenses").is_dir(), reason="it would download the GPL")
def test_notices_cover_what_is_bundled_and_no_more():
    import jinja2

    text = runpy.run_path(PACKAGING / "notices.py")["notices"]([jinja2.__file__, str(ROOT / "run.py")])
    assert f"Jinja2 {jinja2.__version__}" in text
    assert "Pallets" in text
    assert "GNU LESSER GENERAL PUBLIC LICENSE" in text
    assert "PYTHON SOFTWARE FOUNDATION LICENSE" in text
    assert "pytest" not in text


def test_every_system_associates_the_packets_suffix():
    for recipe in ("linux/ecgreview.xml", "windows/ecgreview.iss", "ecgreview.spec"):
        assert PACKET_SUFFIX[1:] + '"' in (PACKAGING / recipe).read_text()


@linux
def test_install_upgrade_and_remove_keep_the_users_labels(tmp_path):
    bundle, home = tmp_path / "unpacked", tmp_path / "Reader A"
    shutil.copytree(PACKAGING / "linux", bundle)
    labels = home / ".local/share/ecgreview/packets/labels"
    for file in (bundle / "_internal/old", bundle / "ecgreview", bundle / "ecgreview.png", labels):
        file.parent.mkdir(parents=True, exist_ok=True)
        file.touch()
    installed = home / ".local/lib/ecgreview"
    entry = home / ".local/share/applications/ecgreview.desktop"

    def install(folder, *arguments):
        environment = {"HOME": str(home), "PATH": os.defpath}
        return subprocess.run(["sh", folder / "install.sh", *arguments], env=environment).returncode

    assert install(PACKAGING / "linux") == install(bundle, "--unknown") == 2
    assert install(bundle) == 0
    assert f'Exec="{installed}/ecgreview" %f' in entry.read_text().splitlines()
    assert (home / ".local/bin/ecgreview").samefile(installed / "ecgreview")
    (bundle / "_internal/old").rename(bundle / "_internal/new")
    assert install(bundle) == install(installed) == 0
    assert [file.name for file in (installed / "_internal").iterdir()] == ["new"]
    assert install(installed, "--remove") == 0
    assert not installed.exists() and not entry.exists() and not any((home / ".local/bin").iterdir())
    assert labels.exists()
