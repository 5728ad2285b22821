"""What all plans share."""

from abc import abstractmethod
from collections.abc import Collection, Iterator, Sequence
from functools import cache
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from analysis.arrays import Floats
from analysis.tables import Table
from drivers.slots import SlotNumber
from drivers.sweep import SweepSettings
from lab.files.calibration import CalibrationSpec
from lab.files.fields import (
    Bandwidth,
    Frequency,
    Level,
    LowerCase,
    Model,
    Name,
    OneOrMore,
    PoseField,
    Power,
    SParameter,
    frequency_span,
)
from lab.files.quantities import unit_if_any
from lab.measurements.base.conditions import Vary, WaitSpec
from lab.measurements.base.scene import Scene
from lab.measurements.base.sweep_forms import from_frequency, is_one_frequency
from lab.reports.result import Result
from lab.runs.raw_traces import raw_traces
from lab.runs.review import DEFAULT_TOLERANCE_DB, Review, relative_change
from lab.runs.run import Run
from lab.runs.variables import Variable
from lab.runs.vouching import Contrast, Expectations, review_references
from procedures.steps import Step

if TYPE_CHECKING:
    from procedures.base import BenchProcedure


class SweepSpec(Model):
    start: Frequency
    stop: Frequency
    points: int = Field(ge=1, le=200_001)
    if_bandwidth: Bandwidth = 1e3
    power: Power
    averages: int = Field(1, ge=1, le=65_536)
    parameters: Annotated[tuple[SParameter, ...], OneOrMore, Field(min_length=1)] = ("S21",)
    correction: Annotated[Literal["keep", "off", "extrapolate"], LowerCase] = "keep"

    @model_validator(mode="before")
    @classmethod
    def _short_forms(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            raise ValueError("it must hold keys, such as {frequency: 10 GHz, power: 0 dBm}")
        if "frequency" in given:
            return from_frequency(given)
        if not given.keys() & {"start", "stop"}:
            raise ValueError("it needs frequency, or else start, stop and points")
        if is_one_frequency(given):
            return {"stop": given["start"], "points": 1} | given
        if "step" in given:
            keys = ("start", "stop", "step", "points")
            frequencies = frequency_span({k: given[k] for k in keys if k in given})
            others = {key: value for key, value in given.items() if key != "step"}
            return others | {"points": len(frequencies)}
        return given

    @model_validator(mode="after")
    def _rising(self) -> Self:
        if self.start == self.stop and self.points > 1:
            raise ValueError("one frequency is one point. Leave points out, or use averages")
        if self.stop < self.start or (self.start < self.stop and self.points == 1):
            raise ValueError("stop must lie above start, or equal it for a single point")
        if len(set(self.parameters)) < len(self.parameters):
            raise ValueError("parameters names one twice")
        return self

    @property
    def frequencies(self) -> Floats:
        return np.linspace(self.start, self.stop, self.points)

    @property
    def settings(self) -> SweepSettings:
        return SweepSettings(**dict(self))


class ReferenceSpec(Model):
    tolerance: Level = DEFAULT_TOLERANCE_DB
    """The relative change of a reading that counts."""
    redo: bool = True
    stop_early: bool = True
    """Whether a run stops when the signal is near the noise, or a swap has changed nothing."""
    return_by_hand: bool = False
    """Whether an operator is asked to bring the first scene back at the end."""
    return_to_first_state: bool = True
    """Whether a run that varies something ends with a visit in its first state."""

    @property
    def share(self) -> float:
        return relative_change(self.tolerance)


class Plan(Model):
    """The keys of a plan file. A kind of measurement adds its own, a procedure and an analysis."""

    backlash_axes: ClassVar[tuple[str, ...]] = ()
    """The axes whose play `review` can show."""
    spent_keys: ClassVar[tuple[str, ...]] = ("reference", "sector")
    """Keys that the measurement has used up, although they may leave its procedure the same."""
    states_drift: ClassVar[bool] = False
    """Whether `analyse` puts `Review.unexplained` into its uncertainty."""
    repeats_for_vary: ClassVar[bool] = True
    """Whether it is measured and analysed for each state. If not, its procedure walks `vary`."""

    procedure: str
    title: Name | None = None
    sweep: SweepSpec
    pose: PoseField = Field(default_factory=dict)
    vary: Vary = Field(default_factory=dict)
    log: Annotated[tuple[str, ...], OneOrMore] = ()
    wait_for: dict[str, WaitSpec] = Field(default_factory=dict)
    calibration: CalibrationSpec | None = None
    reference: ReferenceSpec = ReferenceSpec()
    simulate: Scene
    """The scene that the kind registers. Only the simulator reads it."""

    @model_validator(mode="before")
    @classmethod
    def _settings_stand_under_vary(cls, given: Any) -> Any:
        for key, value in given.items() if isinstance(given, dict) else ():
            if key not in cls.model_fields and unit_if_any(value) in ("V", "A"):
                raise ValueError(f"{key} is not a key here. A setting goes under vary")
        return given

    @model_validator(mode="after")
    def _scene_fits(self) -> Self:
        self.simulate.check(self)
        return self

    @model_validator(mode="after")
    def _keeps_its_geometry(self) -> Self:
        """The analysis takes the probe's place from keys that a state would make untrue."""
        fixed = ("x", "y", "z", "polarization", *self.backlash_axes) if self.backlash_axes else ()
        if self.repeats_for_vary and (named := [name for name in self.vary if name in fixed]):
            raise ValueError(
                f"vary cannot hold {named[0]}, which places this scan's probe. Write a plan for "
                "each value, or measure raw sweeps with `procedure: grid`"
            )
        return self

    @property
    def slot_names(self) -> dict[SlotNumber, str]:
        """What to call each slot when an operator is asked for it."""
        return {}

    def build(self) -> "BenchProcedure":
        procedure = self.make_procedure()
        procedure.settings = self.sweep.settings
        procedure.held = self.pose
        procedure.redo = self.reference.redo
        procedure.stop_early = self.reference.stop_early
        procedure.return_by_hand = self.reference.return_by_hand
        procedure.returns_to_first_state = self.reference.return_to_first_state
        if self.repeats_for_vary:
            procedure.varied_values = {name: varied.values for name, varied in self.vary.items()}
        procedure.logged_readings = self.log
        procedure.awaited_readings = {name: spec.wait() for name, spec in self.wait_for.items()}
        return procedure

    @abstractmethod
    def make_procedure(self) -> "BenchProcedure":
        """The procedure with its own parameters set; `build` adds the sweep."""

    def advise(self) -> Result:
        """Findings for `lab check`. Raises if no result could come of the plan."""
        return Result("")

    def contrast(self, one: str, other: str) -> Contrast | None:
        """How differently two scenes must read. None if they may read alike."""
        return None

    @property
    def backgrounds(self) -> Collection[str]:
        """The scenes that are subtracted from the others."""
        return ()

    @property
    def expectations(self) -> Expectations:
        contrast = cache(self.contrast)
        return Expectations(self.reference.share, contrast, self.backgrounds, self.states_drift)

    def review(self, run: Run) -> Review:
        """The run's drift, and its suspect sweeps."""
        return review_references(run, self.expectations)

    @abstractmethod
    def analyse(self, review: Review) -> Result:
        """Raises `DataError` if the sweeps give no result, or none yet."""

    def preview(self, run: Run) -> Result:
        """A quick look at a run that is going on."""
        return raw_traces(run)

    def dimensions(self, run: Run, steps: Sequence[Step]) -> list[Variable]:
        """Those of the grid on which these steps of the run lie."""
        return run.varied_in(steps)

    def export_rows(self, run: Run) -> Iterator[Table] | None:
        """The raw sweeps as a table of its own kind, if it has one."""
        return None


def reviewed(run: Run, plan: Plan | None) -> Review:
    """A procedure that was run without a plan is held to the default tolerance."""
    return plan.review(run) if plan else review_references(run, Expectations())
