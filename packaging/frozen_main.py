"""The desktop bundle's first script. Its program also stands in for Python when a worker is started."""

import multiprocessing
import os
import runpy
import sys

LOKY = "joblib.externals.loky.backend"


def run_if_worker(arguments: list[str]) -> None:
    """joblib starts its workers with Python's own flags, which `freeze_support` does not know."""
    match arguments:
        case ["-m", module, *rest] if module == f"{LOKY}.popen_loky_posix":
            sys.argv[1:] = rest
            runpy.run_module(module, run_name="__main__")
        case [*_, "-c", code] if code.startswith(f"from {LOKY}.resource_tracker import main"):
            exec(code, {})
        case ["--multiprocessing-fork", handle] if handle.isdigit():
            from joblib.externals.loky.backend.popen_loky_win32 import main

            main(int(handle), os.getppid())
        case _:
            multiprocessing.freeze_support()
            return
    sys.exit()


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
    run_if_worker(sys.argv[1:])

    from ecgreview.__main__ import main

    main()
