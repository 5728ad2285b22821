"""`analysis: transmission`: the insertion loss and phase of plates."""

from itertools import chain, count
from typing import Annotated, Any, Self

from pydantic import Field, ValidationInfo, model_validator

from analysis.calls.plates.call import calibrate_plates
from analysis.io.sweeps import common_frequency, read_sweep
from lab.files.calibration import CalibrationSpec
from lab.files.data_files import SweepFiles
from lab.files.fields import Incidence, Name, SParameter
from lab.measurements.base.job import Job
from lab.measurements.transmission.keys import MethodKeys, PlateSpec, stated_of
from lab.measurements.transmission.results import transmission_result
from lab.reports.result import Result


class FiledPlate(PlateSpec):
    name: Name | None = None
    file: SweepFiles
    """Several files are repeats."""

    @model_validator(mode="before")
    @classmethod
    def _labelled_by_name(cls, given: Any, info: ValidationInfo) -> Any:
        """Among a run's sweeps, a plate's name is its label unless `file` gives another."""
        if not (info.context and isinstance(given, dict) and given.get("name")):
            return given
        file = given.get("file", {})
        if info.context.names_a_run(file):
            file = {"run": file}
        if not isinstance(file, dict) or file.keys() & {"path", "label", "sweeps"}:
            return given
        has_run = file.get("run") or info.context.data.get("run")
        return given | {"file": file | {"label": given["name"]}} if has_run else given

    @property
    def label(self) -> str:
        return self.name or self.file[0].stem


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
        plates = self._by_name()
        sweeps = {
            name: [read_sweep(file.source) for file in plate.file] for name, plate in plates.items()
        }
        all_sweeps = [sweep for repeats in sweeps.values() for sweep in repeats]
        frequency = common_frequency(all_sweeps)
        if self.calibration:
            correction = self.calibration.solved_for(all_sweeps)
            sweeps = {name: [*map(correction.sweep, repeats)] for name, repeats in sweeps.items()}
        found = calibrate_plates(
            sweeps,
            **stated_of(plates, frequency),
            method=self.method,
            gate=self.gate_span,
            angle=self.angle,
            polarization=self.polarization,
            parameter=self.parameter,
        )
        return transmission_result(found)

    def _by_name(self) -> dict[str, FiledPlate]:
        """A standard whose name is taken, as by a file of another folder, gets a number."""
        samples = {sample.label: sample for sample in self.samples}
        standards: dict[str, FiledPlate] = {}
        for standard in self.standards:
            names = chain([standard.label], (f"{standard.label} ({n})" for n in count(2)))
            standards[next(n for n in names if n not in standards and n not in samples)] = standard
        return standards | samples
