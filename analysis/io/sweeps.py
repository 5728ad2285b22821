"""A sweep from a file: Touchstone, CITI, Keysight's CSV or a plain table."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.findings import warning
from analysis.formatting import hertz
from analysis.io.citi import is_citi, read_citi
from analysis.io.columns import Columns
from analysis.io.table import read_table
from analysis.io.text import DataFile
from analysis.io.touchstone import is_touchstone, read_touchstone

MOST_POINTS = 1_000_000

_FILLER = 1.0001e-10  # analysers write what they have not measured as zero, or as −200 dB
_UNNAMED = "the only trace"


@dataclass(frozen=True)
class SweepSource:
    """A file, and what a job says about it."""

    file: DataFile
    columns: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, float] = field(default_factory=dict)
    where: Mapping[str, str] = field(default_factory=dict)
    ports: Sequence[int] = ()
    """The file's ports that become 1, 2 and so on."""
    options: str | None = None
    """Stands in for a missing Touchstone option line."""
    block: str | None = None

    def columns_of(self, span: slice = slice(None)) -> Columns:
        table = read_table(self.file, span)
        for column, wanted in self.where.items():
            table = table.where(column, wanted)
        return Columns(table, self.columns, self.units)


@dataclass(frozen=True)
class Sweep:
    name: str
    frequency: Floats
    traces: dict[str, Complexes]
    """By parameter, such as S21; only those that were measured."""
    uncorrected: frozenset[str] = frozenset()
    """Those for which the file's header says that the analyser's correction was off."""

    def trace(self, parameter: str) -> Complexes:
        if (found := self.traces.get(parameter, self.traces.get(_UNNAMED))) is None:
            raise DataError(
                f"{self.name} has no measured {parameter}, only "
                f"{', '.join(self.traces) or 'zeros'}."
            )
        return found

    def calibration_warnings(self, parameters: Sequence[str]) -> list[str]:
        """For a method that needs these calibrated."""
        off = ", ".join(name for name in parameters if name in self.uncorrected)
        text = f"The header of {self.name} says that correction was off for {off}"
        return [f"{text}, but this method needs calibrated data."] * bool(off)

    def together(self, parameters: Sequence[str]) -> dict[str, Complexes]:
        if len(parameters) > 1 and _UNNAMED in self.traces:
            raise DataError(f"{self.name} has one trace, and {', '.join(parameters)} are needed.")
        return {parameter: self.trace(parameter) for parameter in parameters}


def read_sweep(source: SweepSource) -> Sweep:
    file = source.file
    if file.members:
        raise DataError(f"{file.name} is a folder. Name its files one by one.")
    names = {port: new for new, port in enumerate(source.ports or range(1, 5), 1)}
    if is_citi(file):
        frequency, traces = read_citi(file)
        lines = None
    elif source.options or (is_touchstone(file) and not source.columns):
        frequency, s, lines = read_touchstone(file, source.options)
        if max(source.ports, default=0) > s.shape[1]:
            raise DataError(f"{file.name} has {s.shape[1]} ports, so `ports` cannot name more.")
        if s.shape[1] > 2 and not source.ports:
            text = (
                f"{file.name} has {s.shape[1]} ports, and they are used as they are numbered. "
                "To choose others, give them as in `ports: [3, 4]`."
            )
            file.report(warning("ports-assumed", text))
        kept = [port for port in names if port <= s.shape[1]]
        traces = {f"S{to},{of}": s[:, to - 1, of - 1] for to in kept for of in kept}
    else:
        frequency, traces, lines = _from_tables(source)
    _check(file, frequency, traces, lines)
    measured = {name: trace for name, trace in traces.items() if np.abs(trace).max() > _FILLER}
    renamed = {new: trace for old, trace in measured.items() if (new := _renamed(old, names))}
    off = (_renamed(name, names) or "" for name in _uncorrected(file, list(measured)))
    return Sweep(file.name, frequency, renamed, frozenset(off))


def _renamed(parameter: str, ports: Mapping[int, int]) -> str | None:
    if parameter == _UNNAMED:
        return parameter
    to, of = map(int, parameter[1:].split(",") if "," in parameter else parameter[1:])
    return f"S{ports[to]}{ports[of]}" if to in ports and of in ports else None


def _check(
    file: DataFile, frequency: Floats, traces: dict[str, Complexes], lines: Sequence[int] | None
) -> None:
    def place(row: int) -> str:
        return f"{file.name}, {f'line {lines[row]}' if lines else f'point {row + 1}'}"

    if len(frequency) > MOST_POINTS:
        raise DataError(f"{file.name} has more than the limit of {MOST_POINTS} frequencies.")
    if frequency[0] <= 0:
        raise DataError(f"{place(0)}: the frequency must be above zero. Remove that row.")
    if (falls := np.flatnonzero(np.diff(frequency) <= 0)).size:
        before, after = frequency[falls[0] : falls[0] + 2]
        raise DataError(
            f"{place(falls[0] + 1)}: {hertz(after)} follows {hertz(before)}, and frequencies must "
            "not repeat or fall. Are these several sweeps, or were digits lost on saving?"
        )
    for name, trace in traces.items():
        if (bad := np.flatnonzero(~(np.abs(trace) < 1e25))).size:
            raise DataError(f"{place(bad[0])}: {name} is not finite.")


def _from_tables(source: SweepSource) -> tuple[Floats, dict[str, Complexes], list[int]]:
    file, traces = source.file, dict[str, Complexes]()
    parts = [source.columns_of(span) for span in _blocks(file, source.block)]
    frequency = parts[0].frequencies()
    for columns in parts:
        for (parameter, _), group in (columns.groups() or {(None, None): {}}).items():
            name = parameter or _UNNAMED
            if name in traces or not np.array_equal(columns.frequencies(), frequency):
                raise DataError(f"{file.name} holds several sweeps. Choose one with `block: NAME`.")
            traces[name] = columns.complex(group)
    if len(traces) > 1:
        traces.pop(_UNNAMED, None)
    return frequency, traces, parts[0].table.line_numbers


def _blocks(file: DataFile, wanted: str | None) -> list[slice]:
    """The lines between each BEGIN and END, or else the whole file."""
    spans, opened = list[tuple[str, slice]](), None
    if re.search("BEGIN", file.text[:100_000], re.IGNORECASE):
        for number, line in enumerate(file.text.split("\n")):
            line = line[:200].strip(' \t;,"')
            if begin := re.fullmatch(r"BEGIN(?:\s+(\S+))?", line, re.IGNORECASE):
                opened = (begin[1] or str(len(spans) + 1), number + 1)
            elif opened and line.upper() == "END":
                spans.append((opened[0], slice(opened[1], number)))
                opened = None
    if opened:
        raise DataError(
            f"{file.name}, line {opened[1]}: BEGIN has no END, so the file is cut short."
        )
    chosen = [span for name, span in spans if not wanted or name.lower() == wanted.lower()]
    if (wanted and not chosen) or len(chosen) > 64:
        names = ", ".join(name for name, _ in spans[:20]) or "none"
        raise DataError(f"`block` must name one of the blocks of {file.name}: {names}.")
    return chosen or [slice(None)]


def _uncorrected(file: DataFile, parameters: list[str]) -> list[str]:
    """Keysight's headers list each parameter with the state of its correction."""
    header = " ".join(line for line in file.text[:8000].split("\n") if "!" in line).upper()
    if "UNCORRECTED" in header:
        return parameters
    return re.findall(r"(S[1-9][1-9])(?::\w{0,20})?\((?:OFF|--)\)", header)


def common_frequency(sweeps: Sequence[Sweep]) -> Floats:
    first = sweeps[0]
    for other in sweeps[1:]:
        same = len(other.frequency) == len(first.frequency)
        # Programs round frequencies to six or seven digits.
        if not (same and np.allclose(other.frequency, first.frequency, rtol=5e-6, atol=0)):
            raise DataError(
                f"{_grid(first)}, but {_grid(other)}. They must share their frequencies."
            )
    return first.frequency


def _grid(sweep: Sweep) -> str:
    frequency = sweep.frequency
    steps = np.diff(frequency)
    uneven = ", unevenly spaced" if steps.size and np.ptp(steps) > 0.01 * steps[0] else ""
    return (
        f"{sweep.name} has {len(frequency)} points from "
        f"{hertz(frequency[0])} to {hertz(frequency[-1])}{uneven}"
    )
