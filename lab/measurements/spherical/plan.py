"""`procedure: spherical-scan`."""

import math
from collections.abc import Collection, Sequence
from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, model_validator

from analysis.calls.antenna.sphere import band_probe_findings
from analysis.findings import Finding, note, warning
from analysis.io.samples import Samples
from analysis.scans.fit import needed_modes
from analysis.spherical.findings import grid_findings
from analysis.spherical.layout import layout_of
from analysis.spherical.transform import valid_span
from analysis.surfaces import SPHERE
from analysis.units import wavenumber
from drivers.axes import ROUNDING, TURN
from lab.files.fields import Angle, LowerCase, OneOrMore
from lab.measurements.pattern.results import antenna_result
from lab.measurements.spherical.keys import SphereKeys
from lab.measurements.spherical.plots import sphere_plots
from lab.measurements.turntable.coordinates import arc, described, step_for_orders
from lab.measurements.turntable.plan import (
    ROLL_FLANK,
    Arc,
    Coordinates,
    DirectionReference,
    TurntablePlan,
)
from lab.measurements.turntable.still_axes import roll_must_show
from lab.reports.result import Result

_HALF_TURN_STARTS = (0, -math.pi / 2, -math.pi, math.pi / 2)  # of φ: one fits any usual travel


def _from_boresight(angle: float) -> float:
    if not 0 < angle <= math.pi + ROUNDING:
        raise ValueError("it must be above 0 deg, and 180 deg at most")
    return angle


Cone = Annotated[Angle, AfterValidator(_from_boresight)]


class SphericalScanPlan(TurntablePlan, SphereKeys):
    surface = SPHERE
    backlash_axes = ("turntable", "roll")
    spent_keys = ("reference", "sector", "last_theta", "whole_turn", "theta", "phi")

    theta: Arc | None = None
    phi: Arc | None = None
    sector: Cone | None = None
    """The valid angle that is wanted."""
    last_theta: Cone | None = None
    whole_turn: Annotated[Literal["roll", "turntable"], LowerCase] | None = None
    """Roll, with θ from 0; or the turntable, with θ on both sides and half a turn of roll."""
    polarizations: Annotated[
        tuple[Annotated[Literal["theta", "phi"], LowerCase], ...], OneOrMore
    ] = ("theta", "phi")
    reference: DirectionReference = DirectionReference()

    @model_validator(mode="after")
    def _one_sphere(self) -> Self:
        if len(self.polarizations) != 2:
            raise ValueError("a sphere needs both polarizations, theta and phi")
        if sum(map(bool, (self.theta, self.sector, self.last_theta))) > 1:
            raise ValueError("give only one of theta, sector and last_theta")
        if self.whole_turn and (self.theta or self.phi):
            raise ValueError("whole_turn follows from theta or phi: leave it out")
        return self

    @property
    def _cone(self) -> float:
        """The half angle under which the probe sees the antenna."""
        return math.asin(min(self.antenna_radius / self.radius, 1))

    @cached_property
    def grids(self) -> Sequence[Coordinates]:
        step = step_for_orders(
            needed_modes(float(wavenumber(self.sweep.stop)) * self.antenna_radius)
        )
        last = self.last_theta or (
            min(self.sector + self._cone, math.pi) if self.sector else math.pi
        )
        whole = [self.phi or arc(0, TURN - step, step)]
        halves = [arc(first, first + math.pi - step, step) for first in _HALF_TURN_STARTS]
        if self.theta:
            is_two_sided = min(self.theta) < -ROUNDING and max(self.theta) > ROUNDING
            is_two_sided |= max(self.theta) - min(self.theta) > math.pi + ROUNDING
            return [
                (self.theta, phi) for phi in (halves if is_two_sided and not self.phi else whole)
            ]
        one_side = [(arc(0, last, step), whole[0]), (arc(-last, 0, step), whole[0])]
        both_sides = [(arc(-last, last, step), phi) for phi in (whole if self.phi else halves)]
        if self.phi:
            return one_side if _goes_round(self.phi) else both_sides
        if self.whole_turn:
            return one_side if self.whole_turn == "roll" else both_sides
        return [one_side[0], *both_sides, one_side[1]]

    @property
    def probe_distance(self) -> float:
        return self.radius

    @property
    def flanks(self) -> tuple[float, float]:
        return self.flank_angle(2 * self.antenna_radius), ROLL_FLANK

    def may_be_symmetric(self, samples: Samples) -> Collection[str]:
        return () if roll_must_show(samples) else ("roll",)

    def advise(self) -> Result:
        theta, phi = self.tried_grid()
        layout = layout_of(theta, phi)
        samples = Samples.made_up(
            (theta, phi), self.sweep.frequencies, self.polarizations, self.radius, SPHERE
        )
        advice = super().advise()
        advice.findings += self.pattern_of(samples).findings
        advice.findings[:0] = [
            *self._grid_notes(),
            *grid_findings(layout, self.antenna_radius, self.sweep.stop),
            self._valid_angles(*valid_span(layout.span, self._cone)),
            *band_probe_findings(self.probe.stated, samples, self.antenna_radius),
            *self.nearness_findings(self.radius - self.antenna_radius),
        ]
        return advice

    def _grid_notes(self) -> list[Finding]:
        if self.theta and self.phi:
            return []
        theta, phi = self.grids[0]
        text = f"The scan for that antenna_radius: {described('θ', theta)}, {described('φ', phi)}."
        if len(self.grids) > 1:
            text += " The bench may cover the same directions in another way."
        return [note("scan-derived", text)]

    def _valid_angles(self, first: float, last: float) -> Finding:
        if first >= last:
            return warning(
                "plan-too-small", "The scan is so short that no direction will be valid."
            )
        if first <= 0 and last >= math.pi - ROUNDING:
            return note("plan-valid-angles", "Every direction will be valid.")
        text = f"Valid from θ = {math.degrees(first):.1f}° to {math.degrees(last):.1f}°."
        return note("plan-valid-angles", text)

    def result(self, samples: Samples) -> Result:
        return antenna_result(self.pattern_of(samples), sphere_plots, self.export)


def _goes_round(angles: Sequence[float]) -> bool:
    return len(angles) * abs(angles[1] - angles[0]) > TURN - ROUNDING
