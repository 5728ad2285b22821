"""The names in a run's folder that are the run's own, whether or not they exist yet."""

from fnmatch import fnmatch
from pathlib import Path

from lab.errors import InputError
from lab.reports.verdict import CORRECTIONS
from lab.runs.run import BENCH, PLAN
from procedures.run_folder import FILE, OWN_FILES

_PATTERNS = (*OWN_FILES, PLAN, BENCH, CORRECTIONS)


def refuse_file_of_a_run(out: Path) -> None:
    """Also as a folder on the way, and also if a link leads there."""
    for path in (out, *out.parents, out.resolve(), *out.resolve().parents):
        is_taken = any(fnmatch(path.name.casefold(), pattern) for pattern in _PATTERNS)
        if is_taken and (path.parent / FILE).exists():
            raise part_of_a_run(out)


def part_of_a_run(out: Path) -> InputError:
    return InputError(
        f"{out} is part of a run, and nothing overwrites a run. Choose another --out."
    )
