"""The `calibration` key of plans and jobs: standards measured on a raw analyser."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from pydantic import Field

from analysis.arrays import Complexes, Floats
from analysis.calibration.error_terms import ErrorTerms
from analysis.errors import DataError
from analysis.io.sweeps import Sweep, common_frequency, read_sweep
from lab.files.data_files import SweepFile
from lab.files.fields import Model
from lab.reports.result import Result

_MEANINGS = {
    "one-port": "One-port calibration from short, open and load.",
    "one-path": "Enhanced-response calibration from short, open, load and thru. It leaves the "
    "mismatch of port 2 in.",
    "two-port": "Twelve-term calibration from short, open, load and thru.",
}


@dataclass(frozen=True)
class Correction:
    terms: ErrorTerms
    defined: bool

    def sweep(self, raw: Sweep) -> Sweep:
        traces = self.terms.applied(raw.together(self.terms.parameters))
        return replace(raw, traces=traces, uncorrected=frozenset())

    def result(self, on_top: bool = False) -> Result:
        ideal = "" if self.defined else " The standards are taken as perfect."
        twice = (
            "The analyser's own correction was on too. The standards must have been measured with "
            "it."
        )
        return Result(
            "", old_notes=[_MEANINGS[self.terms.kind] + ideal], old_warnings=[twice] * on_top
        )


class Definitions(Model):
    short: SweepFile | None = None
    open: SweepFile | None = None
    load: SweepFile | None = None
    thru: SweepFile | None = None


class CalibrationSpec(Model):
    short: SweepFile
    open: SweepFile
    load: SweepFile
    thru: SweepFile | None = None
    ideals: Definitions = Field(default_factory=Definitions)

    def solved(self, frequency: Floats, parameters: Sequence[str]) -> Correction:
        files = {name: file for name, file in self if isinstance(file, SweepFile)}
        measured = {name: read_sweep(file.source) for name, file in files.items()}
        common_frequency([Sweep("The measurement", frequency, {}), *measured.values()])
        ideals = {
            name: _on(frequency, read_sweep(file.source)) for name, file in self.ideals if file
        }
        traces = {name: sweep.traces for name, sweep in measured.items()}
        return Correction(ErrorTerms.solve(frequency, traces, ideals, parameters), bool(ideals))

    def applied(self, sweeps: Sequence[Sweep], result: Result) -> list[Sweep]:
        """A file's parameters that the standards cannot correct are dropped."""
        first = sweeps[0]
        wanted = (
            list(first.traces)
            if self.thru
            else [min(first.traces, key=lambda p: p[1] != p[2], default="S11")]
        )
        correction = self.solved(common_frequency(sweeps), wanted)
        result.add(correction.result())
        return [correction.sweep(sweep) for sweep in sweeps]


def _on(frequency: Floats, ideal: Sweep) -> dict[str, Complexes]:
    if (
        ideal.frequency[0] > frequency[0] * 1.000001
        or ideal.frequency[-1] < frequency[-1] / 1.000001
    ):
        raise DataError(f"{ideal.name} does not cover the band of the measurement.")
    return {
        name: np.interp(frequency, ideal.frequency, trace) for name, trace in ideal.traces.items()
    }
