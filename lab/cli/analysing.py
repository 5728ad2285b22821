"""What `lab analyze` shows while it works."""

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from lab.api import analyze_many
from lab.api.analyze_many import Analysed
from lab.errors import BAD_INPUT, DOUBTED, gravest


def analyze(targets: Sequence[Path], out: Path | None, scheduler: str | None, strict: bool) -> int:
    if "--debug" in sys.argv:  # in this process, and with the traceback
        folders = analyze_many.folders_for(targets, out)
        outcomes: Iterable[Analysed] = map(analyze_many.analyse_or_raise, targets, folders)
    else:
        outcomes = analyze_many.analyse_all(targets, out, scheduler)
    statuses = set()
    for outcome in outcomes:
        print(outcome.text, file=sys.stderr if outcome.failed else sys.stdout, flush=True)
        if outcome.failed:
            statuses.add(BAD_INPUT)
        elif strict and not outcome.trusted:
            statuses.add(DOUBTED)
    return gravest(statuses)
