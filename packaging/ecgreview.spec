# What goes into the desktop bundle. PyInstaller runs this for `python packaging/build_bundle.py`.

import re
import runpy
import sys
from pathlib import Path

HERE = Path(SPECPATH)
ROOT = HERE.parent
PACKAGE = ROOT / "ecgreview"
WORK = Path(workpath)
VERSION = runpy.run_path(PACKAGE / "version.py")["VERSION"]

# Libraries import these only for features that ecgreview does not use. readline is GPL, too.
UNUSED_MODULES = """
    aiohttp yarl dask distributed tornado yaml psutil statsmodels mne IPython
    pytest _pytest hypothesis mypy setuptools pkg_resources _distutils_hack
    tkinter readline curses sqlite3 PIL.ImageQt PIL._avif
    PySide6.QtNetwork PySide6.QtTest PySide6.QtUiTools pyqtgraph.opengl pyqtgraph.examples
""".split()
UNUSED_FILES = re.compile(
    r"Qt6?(Quick|Qml|Pdf|VirtualKeyboard|EglF[Ss]|Network)"
    r"|PySide6/(Qt/)?translations/|opengl32sw"
    r"|plugins/(egldeviceintegrations|generic|networkinformation|tls)/"
    r"|plugins/.*q(gtk3|pdf|tvirtualkeyboard|eglfs|linuxfb|minimal|vkkhr|vnc)"
    r"|sklearn/datasets/|mpl-data/sample_data/|pydicom/data/charset_files/"
)
# Fonts, graphics drivers and the C++ library must be the user's own. These are what a desktop may lack.
LINUX_LIBRARIES = """
    libxcb-cursor* libxcb-icccm* libxcb-image* libxcb-keysyms* libxcb-render-util* libxcb-util* libxcb-xkb*
    libxkbcommon* libssl* libcrypto* libffi* libbz2* libmpdec* libb2*
""".split()

# Methods, formats and reports are imported by name, so every module is listed.
modules = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for path in PACKAGE.rglob("*.py")
]
found = Analysis(
    [str(HERE / "frozen_main.py")],
    pathex=[str(ROOT)],
    hiddenimports=modules,
    datas=[(str(PACKAGE / "resources"), "ecgreview/resources")],
    excludes=UNUSED_MODULES,
    hooksconfig={"matplotlib": {"backends": ["Agg", "SVG", "PDF"]}},
    # Cached features and resumed scans are recognised by a digest of the source.
    module_collection_mode={"ecgreview": "pyz+py"},
)
if sys.platform == "linux":
    found.exclude_system_libraries(LINUX_LIBRARIES)
binaries, datas = (
    [entry for entry in entries if not UNUSED_FILES.search(Path(entry[0]).as_posix())]
    for entries in (found.binaries, found.datas)
)

runpy.run_path(HERE / "icons.py")["write_icons"](PACKAGE / "resources" / "icons" / "ecgreview.svg", WORK)
sources = [source for _, source, _ in [*found.scripts, *found.pure, *binaries, *datas] if source]
notices = WORK / "third-party-notices.txt"
notices.write_text(runpy.run_path(HERE / "notices.py")["notices"](sources), encoding="utf-8")
datas.append((f"ecgreview/resources/{notices.name}", str(notices), "DATA"))

# A Windows program either has a console or cannot print, so there are two.
consoles = {"ecgreview": sys.platform != "darwin"}
if sys.platform == "win32":
    consoles["ecgreview-window"] = False
icon = str(WORK / "ecgreview.ico") if sys.platform == "win32" else None
code = PYZ(found.pure)
programs = [
    EXE(code, found.scripts, exclude_binaries=True, name=name, console=console, icon=icon, upx=False)
    for name, console in consoles.items()
]
folder = COLLECT(*programs, binaries, datas, name="ecgreview", upx=False)

if sys.platform == "darwin":
    PACKET = "org.ecgreview.packet"
    BUNDLE(
        folder,
        name="ecgreview.app",
        icon=str(WORK / "ecgreview.icns"),
        bundle_identifier="org.ecgreview.ecgreview",
        version=VERSION,
        info_plist={
            "NSPrincipalClass": "NSApplication",
            "CFBundleDocumentTypes": [
                {
                    "CFBundleTypeName": "ecgreview packet",
                    "CFBundleTypeRole": "Editor",
                    "CFBundleTypeIconFile": "ecgreview.icns",
                    "LSHandlerRank": "Owner",
                    "LSItemContentTypes": [PACKET],
                }
            ],
            "UTExportedTypeDeclarations": [
                {
                    "UTTypeIdentifier": PACKET,
                    "UTTypeDescription": "ecgreview packet",
                    "UTTypeConformsTo": ["public.data"],
                    "UTTypeTagSpecification": {"public.filename-extension": ["ecgpacket"]},
                }
            ],
        },
    )
