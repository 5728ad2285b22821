"""The `calibration` key of plans and jobs: SOLT standards measured on a raw analyser."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pydantic import Field, ValidationInfo, model_validator

from analysis.arrays import Complexes, Floats
from analysis.calibration.error_terms import ErrorTerms, is_reflection
from analysis.errors import DataError
from analysis.findings import doubt, warning
from analysis.io.sweeps import Sweep, common_frequency, read_sweep
from lab.errors import InputError
from lab.files.data_files import SweepFile
from lab.files.fields import Model
from lab.files.simulated import OPENING_BYTES
from lab.reports.result import Result

_ROUNDING = 1 + 1e-6  # programs round frequencies to six or seven digits
CORRECTION_MARKS: dict[bool | None, str] = {
    True: "The analyser's own correction was on.",
    False: "Uncorrected: the analyser's own correction was off.",
}
"""The comment by which a standard's file says how it was measured."""


@dataclass(frozen=True)
class SolvedCalibration:
    """Solved error terms, ready for sweeps and for the report."""

    terms: ErrorTerms
    was_on: bool | None = None
    """Whether the analyser's own correction was on for the standards, if their files tell."""

    def sweep(self, raw: Sweep) -> Sweep:
        """The corrected sweep. Parameters that the standards cannot correct are dropped."""
        traces = self.terms.applied(raw.together(self.terms.parameters))
        return replace(raw, traces=traces, uncorrected=frozenset(), findings=self.terms.findings)

    def result(self, was_on: bool | None = None) -> Result:
        """The correction's findings. `was_on` tells of the analyser's own during the sweeps."""
        findings = list(self.terms.findings)
        if {was_on, self.was_on} == {True, False}:
            then, now = ("on", "off") if self.was_on else ("off", "on")
            findings.append(
                doubt(
                    "correction-differs",
                    f"The analyser's own correction was {then} for the SOLT standards and {now} "
                    "for this run, so the standards do not describe it. Measure both alike.",
                )
            )
        elif was_on:
            findings.append(
                warning(
                    "corrected-twice",
                    "The analyser's own correction was on too. The standards must have been "
                    "measured with it.",
                )
            )
        return Result("", findings=findings)


class StandardDefinitions(Model):
    """Files with the true S-parameters of standards that are not perfect."""

    short: SweepFile | None = None
    open: SweepFile | None = None
    load: SweepFile | None = None
    thru: SweepFile | None = None


class CalibrationSpec(Model):
    short: SweepFile
    open: SweepFile
    load: SweepFile
    thru: SweepFile | None = None
    ideals: StandardDefinitions = Field(default_factory=StandardDefinitions)

    @model_validator(mode="before")
    @classmethod
    def _is_measured(cls, given: Any, info: ValidationInfo) -> Any:
        """A plan may name its files before they exist, and then gets one message and not four."""
        if isinstance(given, dict) and isinstance(given.get("short"), str) and info.context:
            try:
                info.context.fetch(given["short"])
            except InputError as error:
                raise ValueError(f"{error} `lab calibrate` measures a plan's standards") from None
        return given

    def solved(self, frequency: Floats, parameters: Sequence[str]) -> SolvedCalibration:
        """The correction for those S-parameters at those frequencies."""
        files = {"short": self.short, "open": self.open, "load": self.load, "thru": self.thru}
        measured = {name: read_sweep(file.source) for name, file in files.items() if file}
        common_frequency([Sweep("The measurement", frequency, {}), *measured.values()])
        ideals = {
            name: _interpolated(read_sweep(file.source), frequency)
            for name, file in self.ideals
            if file
        }
        traces = {name: sweep.traces for name, sweep in measured.items()}
        opening = self.short.path.content[:OPENING_BYTES].decode(errors="replace")
        was_on = next((state for state, mark in CORRECTION_MARKS.items() if mark in opening), None)
        return SolvedCalibration(ErrorTerms.solve(frequency, traces, ideals, parameters), was_on)

    def try_with(self, frequency: Floats, parameters: Sequence[str]) -> None:
        self.solved(frequency, parameters)

    def solved_for(self, sweeps: Sequence[Sweep]) -> SolvedCalibration:
        """The correction for what the first sweep holds: without a thru, for one reflection."""
        parameters = list(sweeps[0].traces)
        if not self.thru:
            reflections = [name for name in parameters if is_reflection(name)]
            parameters = (reflections or parameters or ["S11"])[:1]
        return self.solved(common_frequency(sweeps), parameters)


def _interpolated(ideal: Sweep, frequency: Floats) -> dict[str, Complexes]:
    starts_late = ideal.frequency[0] > frequency[0] * _ROUNDING
    ends_early = ideal.frequency[-1] < frequency[-1] / _ROUNDING
    if starts_late or ends_early:
        raise DataError(f"{ideal.name} does not cover the band of the measurement.")
    return {
        name: np.interp(frequency, ideal.frequency, trace) for name, trace in ideal.traces.items()
    }
