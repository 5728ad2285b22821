"""`procedure: pattern-cut`."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property, partial
from itertools import combinations
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from analysis.arrays import Complexes
from analysis.cuts.checks import SMALL_WAVELENGTHS, finest_step, step_findings
from analysis.cuts.distance import distance_findings
from analysis.findings import note
from analysis.io.samples import Samples
from analysis.patterns.polarization import CIRCULAR
from analysis.surfaces import CUTS
from analysis.units import LIGHT_SPEED
from drivers.axes import ROUNDING, TURN
from lab.files.fields import Angles, LowerCase, OneOrMore
from lab.files.quantities import ANGLE
from lab.measurements.cuts.keys import CutKeys
from lab.measurements.cuts.results import cuts_result
from lab.measurements.scan.grid import ScanGrid
from lab.measurements.scan.plan import in_equal_steps
from lab.measurements.turntable.coordinates import arc, described, round_step
from lab.measurements.turntable.plan import (
    ROLL_FLANK,
    Coordinates,
    DirectionReference,
    TurntablePlan,
    one_turn,
)
from lab.measurements.turntable.plots import draw_raw_cuts
from lab.measurements.turntable.still_axes import roll_must_show
from lab.reports.result import Result

_LONGEST_STEP = math.radians(5)  # draws a smooth curve of any small antenna
_WITH_THE_ANTENNA = ("co", "cross")


def _one_or_regular(angles: tuple[float, ...]) -> tuple[float, ...]:
    return angles if len(angles) == 1 else in_equal_steps(angles)


def _distinct(angles: tuple[float, ...]) -> tuple[float, ...]:
    turned = sorted(at % TURN for at in angles)
    if np.diff(turned, append=turned[0] + TURN).min() < ROUNDING:
        raise ValueError("it gives one angle twice")
    return angles


class PatternCutPlan(TurntablePlan, CutKeys):
    surface = CUTS
    backlash_axes = ("turntable", "roll")
    spent_keys = ("reference", "theta", "phi")
    fewest_intervals = 3  # a cut is short, and three tell a jump from drift

    theta: Annotated[Angles, AfterValidator(_one_or_regular), AfterValidator(one_turn)] | None = (
        None
    )
    phi: Annotated[Angles, AfterValidator(_distinct), AfterValidator(one_turn)] = (0.0,)
    polarizations: Annotated[
        tuple[Annotated[Literal["theta", "phi", "co", "cross"], LowerCase], ...],
        OneOrMore,
        Field(min_length=1),
    ] = ("co",)
    reference: DirectionReference = DirectionReference()

    @model_validator(mode="after")
    def _one_frame(self) -> Self:
        if len({name in _WITH_THE_ANTENNA for name in self.polarizations}) > 1:
            raise ValueError("polarizations takes co and cross, or else theta and phi")
        return self

    @cached_property
    def grids(self) -> Sequence[Coordinates]:
        step = round_step(min(finest_step(self.aperture, self.sweep.stop), _LONGEST_STEP))
        return [(self.theta or arc(-math.pi, math.pi, step), self.phi)]

    @property
    def probe_distance(self) -> float:
        return self.distance

    @property
    def flanks(self) -> tuple[float, float]:
        return self.flank_angle(self.aperture), ROLL_FLANK

    @property
    def follows_roll(self) -> bool:
        return self.polarizations[0] in _WITH_THE_ANTENNA

    def probe_angle(self, polarization: str) -> float:
        """For co and cross it counts from the antenna's x axis."""
        if not self.follows_roll:
            return super().probe_angle(polarization)
        return self._tilt + _WITH_THE_ANTENNA.index(polarization) * math.pi / 2

    @property
    def _tilt(self) -> float:
        """From the antenna's x axis to its co-polarisation."""
        co = self.co_polarization or "x"
        if co == "y":
            return math.pi / 2
        return 0.0 if co in ("x", *CIRCULAR) else ANGLE.parse(co)

    def may_be_symmetric(self, samples: Samples) -> Collection[str]:
        """No antenna is the same all round in two planes. One that is slanted against a cut, by
        `co_polarization` or by φ, may read alike along θ and φ."""
        has_two_planes = any(abs(math.sin(a - b)) > ROUNDING for a, b in combinations(self.phi, 2))
        is_small = self.aperture <= SMALL_WAVELENGTHS * LIGHT_SPEED / self.sweep.start
        is_narrow = np.ptp(samples.grid[0]) < self.flanks[0]
        is_slanted = all(abs(math.sin(2 * (self._tilt - phi))) > ROUNDING for phi in self.phi)
        may_be = {
            "turntable": is_narrow or (is_small and not has_two_planes),
            "roll": not roll_must_show(samples),
            "polarization": is_slanted and not self.follows_roll,
        }
        return [role for role, is_possible in may_be.items() if is_possible]

    def advise(self) -> Result:
        theta, _ = self.tried_grid()
        advice = super().advise()
        frequencies = self.sweep.frequencies
        found = distance_findings(self.aperture, self.distance, frequencies)
        if len(theta) > 1:
            step = float(np.abs(np.diff(theta)).max())
            found += step_findings(step, self.aperture, float(frequencies[-1]))
        on_axis = np.zeros(1), np.zeros(1)
        made_up = Samples.made_up(on_axis, frequencies, ["co"], self.distance, CUTS)
        advice.findings[:0] = [*found, *self.cuts_of(made_up).findings]
        if not self.theta:
            text = f"The cut for that aperture: {described('θ', theta.tolist())}."
            advice.findings.insert(0, note("scan-derived", text))
        return advice

    def picture(self, grid: ScanGrid, fields: Mapping[str, Complexes]) -> Callable[..., None]:
        return partial(draw_raw_cuts, *grid.coordinates, fields)

    def result(self, samples: Samples) -> Result:
        return cuts_result(self.cuts_of(samples))
