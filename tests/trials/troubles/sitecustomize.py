"""Trouble inside a real process, and inside those that it starts.

With this folder on PYTHONPATH, Python imports it as it starts. TRIAL_TROUBLE names one of
`TROUBLES`, and TRIAL_PLACE is "analysis", or a regular expression for the path of a written file.
"""

import builtins
import io
import os
import re
import resource
import signal
import sys
import time
from pathlib import Path

_open = io.open


def _full(file):
    return "/dev/full"


def _refused(file):
    raise PermissionError(13, "Permission denied", file)


def _bug(file):
    raise ZeroDivisionError("a bug in the analysis")


def _exit(file):
    raise SystemExit(0)


def _no_memory(file):
    """The limit is this process's own, and the allocation fails without taking anything."""
    size = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (size + 2**27, resource.RLIM_INFINITY))
    bytes(2**30)


def _killed(file):
    os.kill(os.getpid(), signal.SIGKILL)


def _slow(file):
    Path("slow").touch()
    time.sleep(60)
    return file


TROUBLES = {
    "full": _full,
    "refused": _refused,
    "bug": _bug,
    "exit": _exit,
    "no memory": _no_memory,
    "killed": _killed,
    "slow": _slow,
}


def _strike(file):
    return TROUBLES[os.environ["TRIAL_TROUBLE"]](file)


def _is_troubled(file):
    is_path = isinstance(file, str | os.PathLike)
    return is_path and re.search(os.environ["TRIAL_PLACE"], os.fspath(file))


def _troubled_open(file, mode="r", *more, **options):
    if set(mode) & set("wax") and _is_troubled(file):
        file, mode = _strike(file), mode.replace("x", "w")
    return _open(file, mode, *more, **options)


def _troubled_rename(event, arguments):
    """Many files are written as a draft, whose name nobody knows."""
    if event == "os.rename" and _is_troubled(arguments[1]):
        with _open(_strike(arguments[0]), "a") as file:
            file.write("\n")


if os.environ.get("TRIAL_PLACE") == "analysis":
    from lab.api import analyze

    analyze.analyze = _strike
elif "TRIAL_PLACE" in os.environ:
    builtins.open = io.open = _troubled_open
    sys.addaudithook(_troubled_rename)
