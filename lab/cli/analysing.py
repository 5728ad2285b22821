"""What `lab analyze` shows while it works."""

import sys
from collections.abc import Iterable, Sequence
from itertools import repeat
from pathlib import Path

from lab.api import analyze_many
from lab.api.analyze_many import Analysed
from lab.api.corrections import Corrections
from lab.errors import BAD_INPUT, DOUBTED, InputError, gravest
from lab.files.key_paths import read_value


def corrections(settings: Sequence[str], plan: Path | None, as_recorded: bool) -> Corrections:
    values = {}
    for setting in settings:
        key, equals, text = setting.partition("=")
        if not equals:
            raise InputError(f'--set is {setting!r}. Write it like --set "distance=95 mm".')
        if key in values:
            raise InputError(f"--set gives {key} twice.")
        values[key] = read_value(key, text)
    return Corrections(values, plan, as_recorded)


def analyze(
    targets: Sequence[Path],
    out: Path | None,
    scheduler: str | None,
    strict: bool,
    asked: Corrections,
) -> int:
    if "--debug" in sys.argv:  # in this process, and with the traceback
        folders = analyze_many.folders_for(targets, out)
        outcomes: Iterable[Analysed] = map(
            analyze_many.analyse_or_raise, targets, folders, repeat(asked)
        )
    else:
        outcomes = analyze_many.analyse_all(targets, out, scheduler, asked)
    statuses = set()
    for outcome in outcomes:
        print(outcome.text, file=sys.stderr if outcome.failed else sys.stdout, flush=True)
        if outcome.failed:
            statuses.add(BAD_INPUT)
        elif strict and not outcome.trusted:
            statuses.add(DOUBTED)
    return gravest(statuses)
