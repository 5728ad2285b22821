"""The process round a command: its start, the options of all commands, and its exit status."""

import codecs
import gc
import glob
import logging
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import pairwise
from pathlib import Path

import click

from drivers.links import wire_log
from lab.cli import messages
from lab.cli.commands import app
from lab.errors import InputError, exit_status
from lab.running.detached import fill_closed_streams, outliving_the_terminal

_NIGHTS = ("run", "resume", "demo", "gui")  # the commands that go on without their terminal
_NAMES_TO_WRITE = ("--out", "--bench-out", "--wire-log")


def main() -> None:
    debug = "--debug" in sys.argv
    _prepare_process(debug)
    arguments = _expanded([argument for argument in sys.argv[1:] if argument != "--debug"])
    with ExitStack() as stack:
        try:
            arguments = stack.enter_context(_wire_log(arguments))
            if arguments and arguments[0] in _NIGHTS:
                stack.enter_context(outliving_the_terminal())
            sys.exit(app(arguments, "lab", standalone_mode=False) or 0)
        except click.ClickException as misuse:
            misuse.show()
            sys.exit(misuse.exit_code)
        except (Exception, KeyboardInterrupt) as error:
            if debug:
                raise
            if isinstance(error, click.Abort):  # click's name for Ctrl-C
                error = KeyboardInterrupt()
            if isinstance(error, OSError) and error.filename:
                error = InputError(f"Cannot use {error.filename}: {error.strerror}.")
            print(messages.about(error), file=sys.stderr)
            sys.exit(exit_status(error))


def _prepare_process(debug: bool) -> None:
    logging.raiseExceptions = debug
    gc.set_threshold(100_000)  # the default spends a fifth of the start-up on collecting
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    fill_closed_streams()
    codecs.register_error("spelt-out", messages.spelt_out)
    for stream in (sys.stdout, sys.stderr):  # on Windows, redirected output lacks − and ε
        stream.reconfigure(errors="spelt-out")  # type: ignore[union-attr]


def _expanded(arguments: list[str]) -> list[str]:
    """Windows' shells leave * and ? to the program. A name that exists or matches nothing stays."""
    expanded: list[str] = []
    for before, argument in pairwise(["", *arguments]):
        matches = []
        if before not in _NAMES_TO_WRITE and {"*", "?"} & set(argument):
            pattern = argument.replace("[", "[[]")  # brackets are part of a name
            matches = [] if os.path.lexists(argument) else sorted(glob.glob(pattern))  # noqa: PTH207
        expanded += matches or [argument]
    return expanded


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
