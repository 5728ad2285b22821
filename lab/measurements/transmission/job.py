"""`analysis: transmission`: the insertion loss and phase of plates."""

import math
from collections.abc import Sequence
from functools import partial
from pathlib import PurePath
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from analysis.calibration import gated_reflect_line
from analysis.calibration.repeats import Repeats
from analysis.findings import Finding
from analysis.io.sweeps import Sweep, common_frequency, read_sweep
from analysis.ripple import LEAST_CALIBRATION_ERROR
from lab.files.calibration import CalibrationSpec, doubt_if_uncorrected
from lab.files.data_files import SweepFiles
from lab.files.fields import Incidence, Name, SParameter
from lab.measurements.base.job import Job
from lab.measurements.transmission.keys import MethodKeys, PlateSpec
from lab.measurements.transmission.plate_set import MeasuredPlate, PlateSet
from lab.measurements.transmission.results import transmission_result
from lab.reports.result import Result


class FiledPlate(PlateSpec):
    name: Name | None = None
    file: SweepFiles
    """Several files are repeats."""

    @property
    def label(self) -> str:
        return self.name or PurePath(self.file[0].path.name).stem


class TransmissionJob(Job, MethodKeys):
    standards: Annotated[list[FiledPlate], Field(min_length=1, max_length=30)]
    samples: Annotated[list[FiledPlate], Field(min_length=1)]
    angle: Incidence = 0.0
    parameter: SParameter = "S21"
    calibration: CalibrationSpec | None = None

    @model_validator(mode="after")
    def _roles(self) -> Self:
        for standard in self.standards:
            if standard.is_sample:
                raise ValueError(
                    f"the standard '{standard.label}' needs known layers ([] for the thru)"
                )
        names = [sample.label for sample in self.samples]
        for sample in self.samples:
            if not sample.is_sample:
                raise ValueError(f"give the known stack of the sample '{sample.label}' as nominal")
            if names.count(sample.label) > 1:
                raise ValueError(f"two samples are named '{sample.label}'")
        return self

    def analyse(self) -> Result:
        specs = [*self.standards, *self.samples]
        by_plate = [[read_sweep(file.source) for file in spec.file] for spec in specs]
        all_sweeps = [sweep for repeats in by_plate for sweep in repeats]
        frequency = common_frequency(all_sweeps)
        findings: list[Finding] = []
        if self.calibration:
            correction = self.calibration.solved_for(all_sweeps)
            by_plate = [[correction.sweep(sweep) for sweep in repeats] for repeats in by_plate]
            findings += correction.terms.findings
        if self.chosen_method == "grl":
            for repeats in by_plate:
                repeats[0].together(["S11", "S22"])  # refuses a file with a single trace
            findings += doubt_if_uncorrected(by_plate[0][0], gated_reflect_line.PARAMETERS)
        plates = [
            MeasuredPlate(spec.label, spec, partial(_stacked, spec.label, repeats))
            for spec, repeats in zip(specs, by_plate, strict=True)
        ]
        plate_set = PlateSet(
            plates,
            frequency,
            self.chosen_method,
            self.gate,
            self.angle,
            self.polarization,
            self.parameter,
            findings,
        )
        return transmission_result([plate_set])


def _stacked(name: str, sweeps: Sequence[Sweep], parameter: str) -> Repeats:
    """Files have no reference visits that follow drift, so the least that is usual is assumed."""
    drift = LEAST_CALIBRATION_ERROR / math.sqrt(2 * len(sweeps))
    return Repeats(name, np.array([sweep.trace(parameter) for sweep in sweeps]), drift)
