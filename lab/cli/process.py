"""The process round a command: its start, the options of all commands, and its exit status."""

import gc
import logging
import os
import signal
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from drivers.errors import BenchError, Stopped
from drivers.links import wire_log
from lab.cli.commands import app
from lab.errors import InputError, exit_status
from procedures.record import RecordError


def main() -> None:
    debug = "--debug" in sys.argv
    _prepare_process(debug)
    try:
        with _wire_log([argument for argument in sys.argv[1:] if argument != "--debug"]) as rest:
            sys.exit(app(rest, "lab", standalone_mode=False) or 0)
    except click.ClickException as misuse:
        misuse.show()
        sys.exit(misuse.exit_code)
    except (Exception, KeyboardInterrupt) as error:
        if debug:
            raise
        if isinstance(error, click.Abort):  # click's name for Ctrl-C
            error = KeyboardInterrupt()
        message = str(error)
        if isinstance(error, OSError) and error.filename:
            message = f"Cannot use {error.filename}: {error.strerror}."
            error = InputError(message)
        elif not isinstance(
            error, InputError | BenchError | RecordError | Stopped | KeyboardInterrupt
        ):
            message = (
                f"Unexpected {type(error).__name__}{_in_other_package(error)}: {error}. "
                "Add --debug for a traceback."
            )
        print(message or "Stopped.", file=sys.stderr)
        sys.exit(exit_status(error))


def _prepare_process(debug: bool) -> None:
    gc.set_threshold(100_000)  # the default spends a fifth of the start-up on collecting
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    logging.raiseExceptions = debug  # a full disk is reported once, by the record
    for stream in (sys.stdout, sys.stderr):  # a Windows console may lack ε and °
        stream.reconfigure(errors="replace")  # type: ignore[union-attr]


@contextmanager
def _wire_log(arguments: list[str]) -> Iterator[list[str]]:
    """Gives the arguments without `--wire-log FILE`."""
    split = [
        part
        for a in arguments
        for part in (a.split("=", 1) if a.startswith("--wire-log=") else [a])
    ]
    if "--wire-log" not in split:
        yield split
        return
    at = split.index("--wire-log")
    if at + 1 == len(split) or os.path.lexists(split[at + 1]):
        raise InputError("--wire-log needs the name of a file that does not exist yet.")
    with wire_log.logged(Path(split[at + 1])):
        yield split[:at] + split[at + 2 :]


def _in_other_package(error: BaseException) -> str:
    """The file and line, if the error came through a package that extends quietzone."""
    from lab import registry

    packages, place = registry.other_packages(), ""
    for frame, line in traceback.walk_tb(error.__traceback__):
        if frame.f_globals.get("__name__", "").partition(".")[0] in packages:
            place = f" in {frame.f_code.co_filename}, line {line}"
    return place
