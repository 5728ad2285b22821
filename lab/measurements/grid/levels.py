"""A grid's sweeps as levels and phases, without drift and with their uncertainties."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analysis.arrays import Complexes, Flags, Floats
from analysis.io.scan_points import is_transmission
from analysis.large_table import Spool
from analysis.tables import Rows, Table, table
from analysis.units import DB_PER_NEPER, decibels, degrees
from lab.runs.review import Review
from lab.runs.variables import Variable, table_columns
from procedures.rows import Entry

_LEAST_NOISES = 3  # about 10 dB: below that, the noise raises the level itself
_SMALL_READING = 1e-6  # with which a calibration is as good as linear
_OWN_COLUMNS = (
    *("parameter", "frequency_hz", "magnitude_db", "phase_deg", "u_magnitude_db", "u_phase_deg"),
    *("sweep", "time_s", "reliable", "partial"),
)


@dataclass
class Levels:
    review: Review
    varied: Sequence[Variable]
    """With a value for each of `entries`."""

    @cached_property
    def entries(self) -> list[Entry]:
        return self.review.measured

    @property
    def frequencies(self) -> Floats:
        return self.review.run.frequencies

    @cached_property
    def parameters(self) -> list[str]:
        """Transmissions first. With a calibration, only those that it corrects."""
        swept, correction = self.review.run.parameters, self.review.correction
        usable = [name for name in swept if not correction or name in correction.terms.parameters]
        return sorted(usable, key=lambda name: not is_transmission(name))

    def values(
        self, sweeps: Sequence[int], parameter: str, columns: slice = slice(None)
    ) -> Complexes:
        return self.review.values([self.entries[n] for n in sweeps], parameter, columns)

    def noise(self, parameter: str) -> Floats:
        """The rms on one value at each frequency, which a calibration scales."""
        count = len(self.frequencies)
        if not self.review.correction:
            return np.full(count, self.review.noise)
        terms = self.review.correction.terms
        nothing = {name: np.zeros(count, complex) for name in terms.parameters}
        little = nothing | {parameter: np.full(count, _SMALL_READING, complex)}
        change = terms.applied(little)[parameter] - terms.applied(nothing)[parameter]
        return np.asarray(self.review.noise * np.abs(change) / _SMALL_READING)

    @cached_property
    def _drift_errors(self) -> dict[str, Floats | None]:
        return {name: self.review.drift_errors(name) for name in self.parameters}

    def errors(self, values: Complexes, parameter: str) -> Floats:
        """The standard uncertainty in nepers, and in radians. Frequency is the last axis.

        It is NaN if the run has measured nothing twice.
        """
        if not self.review.noise:
            return np.full(values.shape, np.nan)
        with np.errstate(divide="ignore"):
            of_noise = self.noise(parameter) / math.sqrt(2) / np.abs(values)
        drift = self._drift_errors[parameter]
        return np.asarray(of_noise if drift is None else np.hypot(of_noise, drift))

    def is_above_noise(self, values: Complexes, parameter: str) -> Flags:
        return np.abs(values) > _LEAST_NOISES * self.noise(parameter)

    def named(self, parameter: str) -> dict[str, str]:
        """The column that a table needs if there are several parameters."""
        return {"parameter": parameter} if len(self.review.run.parameters) > 1 else {}

    def table(self) -> Rows:
        """A row for each point, parameter and frequency."""
        places = table_columns(self.varied, _OWN_COLUMNS)
        readings = self.review.run.readings_of(self.entries)
        about = table_columns(readings, [*_OWN_COLUMNS, *places], "logged")
        about["sweep"] = np.array([entry.index for entry in self.entries], int)
        about["time_s"] = np.array([entry.time for entry in self.entries])
        spool = Spool()
        for parameter in self.parameters:
            for block in self.review.run.blocks(len(self.entries)):
                spool.append(self._rows(block, parameter, places, about))
        return spool.finished()

    def _rows(self, block: slice, parameter: str, places: Table, about: Table) -> Table:
        values = self.review.values(self.entries[block], parameter)
        errors = self.errors(values, parameter)
        return table(
            **{name: column[block, None] for name, column in places.items()},
            **self.named(parameter),
            frequency_hz=self.frequencies,
            magnitude_db=decibels(values),
            phase_deg=degrees(values),
            u_magnitude_db=DB_PER_NEPER * errors,
            u_phase_deg=np.degrees(errors),
            **{name: column[block, None] for name, column in about.items()},
            reliable=self.is_above_noise(values, parameter),
        )
