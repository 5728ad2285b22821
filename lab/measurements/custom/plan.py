"""A plan for a procedure that another package registers. Its result is its raw sweeps."""

from typing import Any, Self

from pydantic import Field, model_validator
from pymeasure.experiment import FloatParameter, IntegerParameter

from lab import registry
from lab.files import quantities
from lab.measurements.base.plan import Plan
from lab.measurements.custom.procedure import require_bench_procedure
from lab.reports.result import Result
from lab.runs.raw_traces import raw_traces
from lab.runs.review import Review
from procedures.base import BenchProcedure

_DIMENSIONS = {
    "m": quantities.LENGTH,
    "rad": quantities.ANGLE,
    "Hz": quantities.BANDWIDTH,
    "s": quantities.TIME,
}


class CustomPlan(Plan):
    parameters: dict[str, Any] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _fits_the_procedure(self) -> Self:
        self.make_procedure()
        return self

    def make_procedure(self) -> BenchProcedure:
        registered = registry.load("procedures", self.procedure.lower())
        require_bench_procedure(registered)
        if not isinstance(registered, type):
            raise ValueError(f"procedure: {self.procedure} must be registered as a class")
        procedure: BenchProcedure = registered()
        shared = BenchProcedure().parameter_objects()
        own = {n: p for n, p in procedure.parameter_objects().items() if n not in shared}
        for name, value in self.parameters.items():
            if (parameter := own.get(name)) is None:
                raise ValueError(f"parameters.{name} is not one of {', '.join(own) or 'none'}")
            try:
                is_number = isinstance(parameter, FloatParameter | IntegerParameter)
                dimension = _DIMENSIONS.get(parameter.units) if is_number else None
                parameter.value = dimension.parse(value) if dimension else value
            except (ValueError, TypeError) as error:
                raise ValueError(f"parameters.{name}: {error}") from None
            setattr(procedure, name, parameter.value)
        if missing := [name for name in own if getattr(procedure, name) is None]:
            raise ValueError(f"parameters.{missing[0]} is missing")
        return procedure

    def analyse(self, review: Review) -> Result:
        return raw_traces(review.run)
