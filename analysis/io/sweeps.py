"""A sweep from a file: Touchstone, CITI, Keysight's CSV or a plain table."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.findings import Finding, doubt, warning
from analysis.formatting import hertz
from analysis.io.citi import is_citi, read_citi
from analysis.io.columns import Columns, TraceKey, are_levels
from analysis.io.table import Table, read_table
from analysis.io.text import DataFile
from analysis.io.touchstone import is_touchstone, read_touchstone
from analysis.units import FILLER

MOST_POINTS = 1_000_000

UNNAMED = "the only trace"  # the key of a trace whose file names no parameter
_USUAL_PORTS = (1, 2, 3, 4)
_LARGEST_PLAUSIBLE = 1e25  # below the 1e30 at which an absurd level in dB is capped
_SAME_FREQUENCY = 5e-6  # relative; programs round frequencies to six or seven digits
_EVEN_STEPS = 0.01  # steps that differ by more than this share are called uneven in a message
_MOST_BLOCKS = 64
# How much of a file's opening is searched, in characters.
_BLOCK_SEARCH = 100_000
_HEADER_SEARCH = 8000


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

    def read_columns(self, span: slice = slice(None)) -> Columns:
        """Read the file, or the `span` of its lines, as a table."""
        return self.columns_in(read_table(self.file, span))

    def columns_in(self, table: Table) -> Columns:
        """Apply the job's `where`, `columns` and `units` to a table."""
        for column, wanted in self.where.items():
            table = table.where(column, wanted)
        return Columns(table, self.columns, self.units)


@dataclass(frozen=True)
class Sweep:
    """The S-parameters in one file, over frequency in Hz."""

    name: str
    frequency: Floats
    traces: dict[str, Complexes]
    """The traces that were measured, by parameter such as S21."""
    uncorrected: frozenset[str] = frozenset()
    """The parameters for which the file's header says that the correction was off."""
    reference_ohms: Mapping[int, float] = field(default_factory=dict)
    """The reference impedance of each port for which the file states one, by the port's number."""
    has_phase: bool = True
    """If not, the traces are magnitudes."""
    findings: Sequence[Finding] = ()
    """About how it was read or corrected. They touch every result that is made of it."""

    def trace(self, parameter: str) -> Complexes:
        """Return a parameter's trace. A file's only, unnamed trace stands for any."""
        found = self.traces.get(parameter, self.traces.get(UNNAMED))
        if found is None:
            text = (
                f"{self.name} has no measured {parameter}, only "
                f"{', '.join(self.traces) or 'zeros'}."
            )
            if list(self.traces) == ["S11"]:
                text += " It is a one-port. If its trace is the one meant, set `parameter` to S11."
            raise DataError(text)
        return found

    def together(self, parameters: Sequence[str]) -> dict[str, Complexes]:
        """Return several traces, which one unnamed trace cannot all stand for."""
        if len(parameters) > 1 and UNNAMED in self.traces:
            raise DataError(f"{self.name} has one trace, and {', '.join(parameters)} are needed.")
        return {parameter: self.trace(parameter) for parameter in parameters}


def read_sweep(source: SweepSource, needs_phase: bool = True) -> Sweep:
    """Read a file in whichever format it has. Its ports are renumbered as the job says."""
    file = source.file
    if file.members:
        raise DataError(f"{file.name} is a folder. Name its files one by one.")
    new_ports = {port: new for new, port in enumerate(source.ports or _USUAL_PORTS, 1)}
    lines, has_phase = None, True
    ohms: dict[int, float] = {}
    if is_citi(file):
        frequency, traces, ohms = read_citi(file)
    elif source.options or (is_touchstone(file) and not source.columns):
        touchstone = read_touchstone(file, source.options)
        frequency, lines = touchstone.frequency, touchstone.lines
        traces = _traces_of_ports(source, touchstone.s)
        ohms = dict(enumerate(touchstone.reference_ohms, 1))
    else:
        frequency, traces, lines, has_phase = _from_tables(source, needs_phase)
    check_values(file.name, frequency, traces, lines)
    measured = [name for name, trace in traces.items() if np.abs(trace).max() > FILLER]
    kept = {}
    for name in measured:
        if new_name := _renamed(name, new_ports):
            kept[new_name] = traces[name]
    uncorrected = (_renamed(name, new_ports) for name in _uncorrected(file, measured))
    kept_ohms = {new: ohms[port] for port, new in new_ports.items() if port in ohms}
    return Sweep(
        file.name, frequency, kept, frozenset(filter(None, uncorrected)), kept_ohms, has_phase
    )


def _traces_of_ports(source: SweepSource, s: Complexes) -> dict[str, Complexes]:
    """Return the traces of the job's ports, from `s` shaped (frequency, port, port)."""
    file = source.file
    count = s.shape[1]
    if max(source.ports, default=0) > count:
        raise DataError(f"{file.name} has {count} ports, so `ports` cannot name more.")
    if count > 2 and not source.ports:
        text = (
            f"{file.name} has {count} ports, and they are used as they are numbered. "
            "To choose others, give them as in `ports: [3, 4]`."
        )
        file.report(warning("ports-assumed", text))
    ports = [port for port in source.ports or _USUAL_PORTS if port <= count]
    # The comma keeps port numbers above 9 apart.
    return {f"S{out},{into}": s[:, out - 1, into - 1] for out in ports for into in ports}


def _renamed(parameter: str, new_ports: Mapping[int, int]) -> str | None:
    """Return the new name of S21 or S2,1, or None if one of its ports is not kept."""
    if parameter == UNNAMED:
        return parameter
    digits = parameter.removeprefix("S")
    out, into = map(int, digits.split(",") if "," in digits else digits)
    if out not in new_ports or into not in new_ports:
        return None
    return f"S{new_ports[out]}{new_ports[into]}"


def check_values(
    name: str, frequency: Floats, traces: dict[str, Complexes], lines: Sequence[int] | None = None
) -> None:
    def place(row: int) -> str:
        return f"{name}, line {lines[row]}" if lines else f"{name}, point {row + 1}"

    if len(frequency) > MOST_POINTS:
        raise DataError(f"{name} has more than the limit of {MOST_POINTS} frequencies.")
    if frequency[0] <= 0:
        raise DataError(f"{place(0)}: the frequency must be above zero. Remove that row.")
    falls = np.flatnonzero(np.diff(frequency) <= 0)
    if falls.size:
        before, after = frequency[falls[0] : falls[0] + 2]
        raise DataError(
            f"{place(falls[0] + 1)}: {hertz(after)} follows {hertz(before)}, and frequencies must "
            "not repeat or fall. Are these several sweeps, or were digits lost on saving?"
        )
    for parameter, trace in traces.items():
        bad = np.flatnonzero(~(np.abs(trace) < _LARGEST_PLAUSIBLE))
        if bad.size:
            raise DataError(f"{place(bad[0])}: {parameter} is not finite.")


def _from_tables(
    source: SweepSource, needs_phase: bool
) -> tuple[Floats, dict[str, Complexes], list[int], bool]:
    """Return the frequencies, the traces, each frequency's line, and whether there are phases."""
    file = source.file
    blocks = [source.read_columns(span) for span in _block_spans(file, source.block)]
    frequency = blocks[0].frequencies()
    traces: dict[str, Complexes] = {}
    has_phase = True
    for columns in blocks:
        # With no parts, `Columns.complex` says what is missing.
        groups = columns.groups() or {TraceKey(): {}}
        for key, parts in groups.items():
            name = key.parameter or UNNAMED
            if name in traces or not np.array_equal(columns.frequencies(), frequency):
                raise DataError(f"{file.name} holds several sweeps. Choose one with `block: NAME`.")
            if needs_phase or not are_levels(parts):
                traces[name] = columns.complex(parts)
            else:
                traces[name], has_phase = columns.levels(parts).astype(complex), False
    if len(traces) > 1:
        traces.pop(UNNAMED, None)
    return frequency, traces, blocks[0].table.line_numbers, has_phase


def _block_spans(file: DataFile, wanted: str | None) -> list[slice]:
    """Return the lines of the wanted block, or of all blocks, or else the whole file."""
    blocks = _find_blocks(file)
    chosen = [span for name, span in blocks if not wanted or name.lower() == wanted.lower()]
    if (wanted and not chosen) or len(chosen) > _MOST_BLOCKS:
        names = ", ".join(name for name, _ in blocks[:20]) or "none"
        raise DataError(f"`block` must name one of the blocks of {file.name}: {names}.")
    return chosen or [slice(None)]


def _find_blocks(file: DataFile) -> list[tuple[str, slice]]:
    """Return the name and the lines of each block between BEGIN and END."""
    if not re.search("BEGIN", file.text[:_BLOCK_SEARCH], re.IGNORECASE):
        return []
    blocks: list[tuple[str, slice]] = []
    open_name = None
    start = 0
    for index, line in enumerate(file.text.split("\n")):
        line = line[:200].strip(' \t;,"')
        if begin := re.fullmatch(r"BEGIN(?:\s+(\S+))?", line, re.IGNORECASE):
            open_name = begin[1] or str(len(blocks) + 1)
            start = index + 1
        elif open_name and line.upper() == "END":
            blocks.append((open_name, slice(start, index)))
            open_name = None
    if open_name:
        raise DataError(f"{file.name}, line {start}: BEGIN has no END, so the file is cut short.")
    return blocks


def _uncorrected(file: DataFile, parameters: list[str]) -> list[str]:
    comments = [line for line in file.text[:_HEADER_SEARCH].split("\n") if "!" in line]
    return uncorrected_in(" ".join(comments), parameters)


def uncorrected_in(comments: str, parameters: list[str]) -> list[str]:
    """Keysight's headers list each parameter with its correction, as in S21:SOLT2(OFF)."""
    header = comments.upper()
    if "UNCORRECTED" in header:
        return parameters
    return re.findall(r"(S[1-9][1-9])(?::\w{0,20})?\((?:OFF|--)\)", header)


def common_frequency(sweeps: Sequence[Sweep]) -> Floats:
    """Return the frequencies that the sweeps must share."""
    first = sweeps[0]
    for other in sweeps[1:]:
        is_same = len(other.frequency) == len(first.frequency) and np.allclose(
            other.frequency, first.frequency, rtol=_SAME_FREQUENCY, atol=0
        )
        if not is_same:
            raise DataError(
                f"{_describe_frequencies(first)}, but {_describe_frequencies(other)}. They must "
                "share their frequencies."
            )
    return first.frequency


def _describe_frequencies(sweep: Sweep) -> str:
    frequency = sweep.frequency
    steps = np.diff(frequency)
    uneven = ", unevenly spaced" if steps.size and np.ptp(steps) > _EVEN_STEPS * steps[0] else ""
    return (
        f"{sweep.name} has {len(frequency)} points from "
        f"{hertz(frequency[0])} to {hertz(frequency[-1])}{uneven}"
    )


def doubt_if_uncorrected(sweep: Sweep, parameters: Sequence[str]) -> list[Finding]:
    """For a method that needs these parameters calibrated."""
    off = ", ".join(name for name in parameters if name in sweep.uncorrected)
    if not off:
        return []
    return [
        doubt(
            "correction-was-off",
            f"The header of {sweep.name} says that correction was off for {off}, but this method "
            "needs calibrated data.",
        )
    ]
