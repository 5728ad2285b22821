"""What plans share that turn an antenna in front of a probe."""

import math
from abc import abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, ClassVar, Self

import numpy as np
from pydantic import AfterValidator, model_validator

from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.findings import Finding, note
from analysis.io.samples import Samples
from analysis.resampling import slopes
from analysis.units import LIGHT_SPEED
from drivers.axes import ROUNDING, TURN
from lab.files.fields import Angle, Angles
from lab.measurements.scan.backlash import strongest_points
from lab.measurements.scan.fly_lag import Lag, fit_by_slope
from lab.measurements.scan.grid import ScanGrid
from lab.measurements.scan.plan import EDGE_FLANK, GridPlan, GridReference, Regular
from lab.measurements.turntable.coordinates import stored_axis
from lab.measurements.turntable.still_axes import still_axes
from lab.reports.result import Result
from lab.runs.review import Review
from lab.runs.run import Run
from lab.runs.visits import Visit
from lab.runs.vouching import Expectations
from procedures.steps import MOST_SWEEPS, Step

if TYPE_CHECKING:
    from procedures.grid_scan import GridScan

Coordinates = tuple[Sequence[float], Sequence[float]]

ROLL_FLANK = math.radians(37)
"""Well away from the planes in which antennas are usually symmetric."""
_WIDEST_FLANK = math.radians(45)
_BEAM_FLANK = 0.6  # of λ/D: some 5 dB down the main beam
_STARTS = {"turntable": -math.pi, "roll": 0.0, "y": 0.0}  # of a coordinate that goes once round


def one_turn(angles: tuple[float, ...]) -> tuple[float, ...]:
    if max(angles) - min(angles) > TURN + ROUNDING:
        raise ValueError("it must not span more than one turn")
    return angles


Arc = Annotated[Angles, Regular, AfterValidator(one_turn)]


class DirectionReference(GridReference):
    theta: Angle = 0.0
    phi: Angle = 0.0


class TurntablePlan(GridPlan):
    """`backlash_axes` are the roles that set the surface's two coordinates."""

    states_drift = True
    fewest_intervals: ClassVar[int] = 6

    @property
    @abstractmethod
    def grids(self) -> Sequence[Coordinates]:
        """Those that would serve, the most usual first. The bench's travel may rule some out."""

    @property
    @abstractmethod
    def probe_distance(self) -> float:
        """From the turntable's axis."""

    @property
    @abstractmethod
    def flanks(self) -> tuple[float, float]:
        """How far from the reference each coordinate changes the reading most."""

    @abstractmethod
    def may_be_symmetric(self, samples: Samples) -> Collection[str]:
        """The axes that a sound antenna of this plan may leave without effect."""

    @abstractmethod
    def result(self, samples: Samples) -> Result: ...

    @model_validator(mode="after")
    def _can_be_turned(self) -> Self:
        if "polarization" in self.pose:
            raise ValueError("pose cannot hold polarization, which `polarizations` sets")
        return self

    def tried_grid(self) -> tuple[Floats, Floats]:
        """The most usual grid, rising. Raises if it is too large to try anything on."""
        first, second = (np.sort(coordinates) for coordinates in self.grids[0])
        if (sweeps := len(first) * len(second) * len(self.polarizations)) > MOST_SWEEPS:
            raise DataError(
                f"The scan has {sweeps} sweeps, above the limit of {MOST_SWEEPS}. Is a size or a "
                "unit wrong?"
            )
        return first, second

    def flank_angle(self, size: float) -> float:
        """That of an antenna's main beam, or of its near field if that is wider."""
        wavelength = 2 * LIGHT_SPEED / (self.sweep.start + self.sweep.stop)
        return min(
            max(_BEAM_FLANK * wavelength / size, EDGE_FLANK * size / self.probe_distance),
            _WIDEST_FLANK,
        )

    @property
    def reference_place(self) -> tuple[float, float]:
        first, second = (getattr(self.reference, one.name) for one in self.surface.coordinates)
        return first, second

    @property
    def follows_roll(self) -> bool:
        """Whether the probe turns with the antenna."""
        return False

    def probe_angle(self, polarization: str) -> float:
        return self.surface.polarizations.index(polarization) * math.pi / 2

    def make_procedure(self) -> "GridScan":
        from procedures.turning_scan import TurningScan

        return self.scan_procedure(
            TurningScan,
            grids=tuple(dict(zip(self.backlash_axes, grid, strict=True)) for grid in self.grids),
            probe_angles=tuple(map(self.probe_angle, self.polarizations)),
            follows_roll=self.follows_roll,
            reference=self.reference_place,
            flanks=self.flanks,
            reference_intervals=self.fewest_intervals,
        )

    def advise(self) -> Result:
        text = (
            "It cannot detect an axis that turns the wrong way, which mirrors the pattern. Nor can "
            "it tell an axis that stands still from an antenna that is the same all round it."
        )
        return Result("", findings=[note("plan-blind-spots", text)])

    @property
    def expectations(self) -> Expectations:
        return replace(super().expectations, may_be_faint=self.polarizations != ("co",))

    def grid_of(self, run: Run) -> ScanGrid:
        """From the record, since the bench had its say, and a corrected size must have none."""
        axes = []
        for role, coordinate in zip(self.backlash_axes, self.surface.coordinates, strict=True):
            given = getattr(self, coordinate.name)
            positions = run.planned_positions.get(role)
            if positions is None:  # a single cut needs no roll axis
                positions = -np.array(given)
            axes.append(stored_axis(role, positions, given, _STARTS[role]))
        first, second = axes
        return ScanGrid(
            self.surface,
            (first, second),
            self.polarizations,
            self._polarization_of,
            1,
            self.scanned_parameter,
        )

    def _polarization_of(self, step: Step) -> str:
        if len(self.polarizations) == 1:
            return self.polarizations[0]
        angle = step.pose["polarization"]
        if self.follows_roll:
            angle -= step.pose.get("roll", -self.grids[0][1][0])
        return min(
            self.polarizations, key=lambda name: abs(math.sin(angle - self.probe_angle(name)))
        )

    def strong_readings(self, review: Review, visits: Sequence[Visit]) -> Complexes:
        return strongest_points(review, visits)

    def lag(self, review: Review) -> Lag:
        return Lag.of(review.run, review.suspects, self.scanned_parameter, fit_by_slope)

    def analyse(self, review: Review) -> Result:
        grid, lag = self.grid_of(review.run), self.lag(review) if review.is_flown else None
        samples = grid.samples(review, "", lag)
        drift = review.drift_errors(self.scanned_parameter)
        if lag and drift is not None:
            drift = np.hypot(drift, _error_from_lag(grid, samples, lag))
        noise = review.noise or None
        samples = replace(samples, distance=self.probe_distance, noise=noise, drift=drift)
        result = self.result(samples)
        result.findings[:0] = self.run_findings(review, samples)
        return result

    def run_findings(self, review: Review, samples: Samples) -> list[Finding]:
        symmetric = self.may_be_symmetric(samples)
        still = still_axes(samples, self.backlash_axes, review.noise, symmetric)
        return still + super().run_findings(review, samples)


def _error_from_lag(grid: ScanGrid, samples: Samples, lag: Lag) -> float:
    """What the lag's uncertainty leaves in the readings, as a share of them."""
    entries, where = grid.placed(lag.run.entries, "")
    unsure = np.zeros(grid.shape)
    unsure[where] = [entry.step.speed * lag.uncertainties[entry.part] for entry in entries]
    number = [axis.role for axis in grid.axes].index(lag.role)
    top = samples.values(len(samples.frequencies) - 1)
    rows, unsure = np.moveaxis(top, number + 1, -1), np.moveaxis(unsure, number + 1, -1)
    steepness = slopes(rows, samples.grid[number], grid.surface.coordinates[number].is_angle)
    return float(np.linalg.norm(unsure * steepness) / (np.linalg.norm(rows) or 1))
