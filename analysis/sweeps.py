"""Sweeps from Touchstone files."""

import io
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from skrf.io.touchstone import Touchstone

from analysis.errors import DataError
from analysis.text import DataFile
from analysis.units import Complexes, Floats, hertz


@dataclass(frozen=True)
class Sweep:
    name: str
    frequency: Floats
    traces: dict[str, Complexes]
    """By parameter, such as S21; only those that were measured."""

    def trace(self, parameter: str) -> Complexes:
        if parameter not in self.traces:
            raise DataError(
                f"{self.name} has no measured {parameter}, only "
                f"{', '.join(self.traces) or 'zeros'}."
            )
        return self.traces[parameter]


def read_sweep(file: DataFile) -> Sweep:
    if not re.search(r"^\s*#", file.text, re.MULTILINE):
        raise DataError(
            f"{file.name} has no option line, so its units and format are unknown. "
            "Add one, such as '# Hz S RI R 50'."
        )
    # Never `skrf.Network(path)`: it tries to unpickle the file first.
    stream = io.StringIO(file.text)
    stream.name = file.name.lower()
    try:
        with warnings.catch_warnings(action="ignore"):
            touchstone = Touchstone(stream)
            frequency, s = touchstone.get_sparameter_arrays()
    except Exception as error:  # the parser has no error type of its own
        raise DataError(f"{file.name} cannot be read as Touchstone: {error}.") from error
    if not len(frequency):
        raise DataError(f"{file.name} holds no data.")
    if not (np.isfinite(s).all() and np.isfinite(frequency).all()):
        raise DataError(f"{file.name} holds values that are not finite.")
    # In a two-port file the parser takes a falling frequency for the start of noise data.
    falls = touchstone.noise is not None and np.shape(touchstone.noise)[-1] != 5
    if falls or (np.diff(frequency) <= 0).any():
        raise DataError(f"{file.name} has frequencies that repeat or fall.")
    ports = range(s.shape[1])
    traces = {f"S{to + 1}{source + 1}": s[:, to, source] for to in ports for source in ports}
    return Sweep(file.name, frequency, {name: t for name, t in traces.items() if t.any()})


def common_frequency(sweeps: Sequence[Sweep]) -> Floats:
    first = sweeps[0]
    for other in sweeps[1:]:
        same = len(other.frequency) == len(first.frequency)
        if not (same and np.allclose(other.frequency, first.frequency, rtol=1e-7, atol=0)):
            raise DataError(
                f"{_grid(first)}, but {_grid(other)}. They must share their frequencies."
            )
    return first.frequency


def _grid(sweep: Sweep) -> str:
    frequency = sweep.frequency
    return (
        f"{sweep.name} has {len(frequency)} points from "
        f"{hertz(frequency[0])} to {hertz(frequency[-1])}"
    )
