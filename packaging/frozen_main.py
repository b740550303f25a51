"""The desktop bundle's first script. Worker processes begin here too."""

import multiprocessing
import os
import sys


def keep_libraries_private() -> None:
    """A PDF viewer that the window starts must load the system's libraries and Qt plugins, not ours."""
    for name in ("LD_LIBRARY_PATH", "QT_PLUGIN_PATH", "QML2_IMPORT_PATH"):
        os.environ.pop(name, None)
    if original := os.environ.pop("LD_LIBRARY_PATH_ORIG", None):
        os.environ["LD_LIBRARY_PATH"] = original
    os.environ["PYINSTALLER_RESET_ENVIRONMENT"] = "1"  # so our own workers find ours again


if __name__ == "__main__":
    if sys.platform == "linux":
        keep_libraries_private()
    # This knows only the standard way of spawning a worker. joblib's default way fails in a bundle.
    multiprocessing.freeze_support()

    from ecgreview.__main__ import main

    main()
