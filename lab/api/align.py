"""`lab align`: where the antenna is, how it is polarised, and what the plan's scan will see."""

import math
from dataclasses import replace

import numpy as np

from analysis.arrays import Complexes
from analysis.planar.alignment import Cross, Ellipse, noise_of, turning_misfit
from analysis.units import LIGHT_SPEED
from drivers.axes import Pose
from drivers.errors import BenchError, LimitError
from drivers.layout import Layout
from drivers.sweep import SweepSettings
from lab.api import align_doubts, level
from lab.api.align_area import Area
from lab.api.align_result import Alignment, Outlook
from lab.api.align_search import Angle, Point, Search, half_cut
from lab.api.check import check_any
from lab.api.setting_up import Access, OpenBench, Say, open_bench
from lab.errors import InputError
from lab.files.documents import Source
from lab.measurements.antenna.plan import AntennaPlan
from lab.measurements.base.plan import Plan
from lab.measurements.turntable.plan import TurntablePlan
from lab.running.rig import real_bench
from procedures.steps import PROBE_ANGLES, Step

_FREQUENCIES = 3  # the band's ends and its middle
_MOVED = ("x", "y", "polarization")
_MARGIN = 1.5  # half cuts, by which the area reaches beyond the plan's scan
_NARROWEST_AREA = 2.0  # wavelengths
_DIAGONAL = math.pi / 4
_MOST_TURNING_MISFIT = 0.2  # a probe that does not turn gives 0.29


def align(plan: Source, access: Access, say: Say) -> Alignment:
    """Raises `BenchError` if no beam is found, and says why."""
    checked = check_any(plan, real_bench(access.bench, access.sim))
    scan, first = _antenna_scan(checked.plan), checked.steps[0]
    with open_bench(access, scan, say) as bench:
        area = area_for(scan, first, bench.layout)
        for warning in checked.estimate.warnings:
            say(f"Warning: {warning}")
        say(f"From the plan's first point on, the probe stays within {area}.")
        bench.rig.operator.slot_names = scan.slot_names
        bench.locate(list(dict.fromkeys([*first.pose, *(access.position or {})])))
        bench.stages.check_reach(lambda: area.corners)
        points = min(scan.sweep.points, _FREQUENCIES)
        sweep = replace(scan.sweep.settings, points=points, parameters=(level.parameter_of(scan),))
        bench.move(first.pose)  # the way that a run takes
        say(f"Looking for the beam, with {level.described(sweep, first.settings, bench.layout)}.")
        sweep = bench.switch_on(sweep, first.settings)
        return Aligner(bench, scan, area, sweep).run()


def _antenna_scan(plan: Plan | None) -> AntennaPlan:
    if isinstance(plan, AntennaPlan):
        return plan
    assert plan
    way = "Find the strongest level with `lab jog --plan PLAN`."
    if isinstance(plan, TurntablePlan):
        way = (
            "To find the beam on a turntable, turn the probe co-polar, and give `lab jog "
            "turntable=0deg --plan PLAN`. Step to the two angles at which the level is 3 dB below "
            "its highest, go halfway between them, and press z for the `zero` that faces the probe."
        )
    raise InputError(
        "lab align finds an antenna in front of an x-y scanner, for a planar-scan or a "
        f"radome-scan, and this plan is a {plan.procedure}. {way}"
    )


def area_for(plan: AntennaPlan, first: Step, layout: Layout) -> Area:
    if by_hand := [role for role in "xy" if layout.axes[role].by_hand]:
        raise InputError(f"lab align makes hundreds of moves, and {by_hand[0]} is moved by hand.")
    spans = {
        role: (min(axis[0], first.pose[role]), max(axis[-1], first.pose[role]))
        for role, axis in zip("xy", plan.grid, strict=True)
    }
    if "polarization" in layout.axes:
        angles = [PROBE_ANGLES[name] for name in plan.polarizations]
        spans["polarization"] = min(angles), max(angles)
    area = Area(layout, {role: at for role, at in first.pose.items() if role not in _MOVED}, spans)
    try:
        area.check()
    except LimitError as error:
        raise InputError(f"lab align may move anywhere within {area}. {error}") from None
    if "polarization" in spans:
        area = area.if_free("polarization", (PROBE_ANGLES["x"], PROBE_ANGLES["y"]))
    wavelength = 2 * LIGHT_SPEED / (plan.sweep.start + plan.sweep.stop)
    area = area.grown(_MARGIN * half_cut(plan.aperture, plan.distance, wavelength))
    if min(np.ptp(area.spans[role]) for role in "xy") < _NARROWEST_AREA * wavelength:
        raise InputError(
            f"The limits leave only {area}, which is too little to cut through a beam of a "
            f"wavelength of {1000 * wavelength:.3g} mm."
        )
    return area


class Aligner:
    """Its order keeps the probe's turns few, since a person may have to make them."""

    def __init__(
        self, bench: OpenBench, plan: AntennaPlan, area: Area, sweep: SweepSettings
    ) -> None:
        self._bench, self._plan, self._area, self._sweep = bench, plan, area, sweep
        self._frequencies = np.linspace(sweep.start, sweep.stop, sweep.points)
        self._search = Search(self._measure, area, self._frequencies, plan.aperture, plan.distance)
        self._scanned: list[Angle] = [None]
        self._angles: list[Angle] = [None]
        if "polarization" in area.spans:
            self._scanned = [PROBE_ANGLES[name] for name in plan.polarizations]
            self._angles = list(dict.fromkeys([*self._scanned, *area.spans["polarization"]]))

    def _measure(self, pose: Pose) -> Complexes:
        self._bench.move(pose)
        trace = self._bench.read()
        self._bench.where()
        return trace.conj() if self._plan.conjugate else trace

    def run(self) -> Alignment:
        bench, plan, search = self._bench, self._plan, self._search
        start, angle = search.strongest_of(plan.grid, self._angles)
        repeats = search.repeats(start, angle)[:, search.middle]
        noise = float(noise_of(repeats))
        align_doubts.refuse_noise(abs(repeats.mean()), noise, self._sweep, self._angles)

        bench.say("Cutting through it.")
        cuts = search.cuts(start, angle, noise)
        cross = cuts.middle
        align_doubts.refuse_unclear(cuts, noise, self._sweep, self._area, plan)
        in_x, in_y = cross.apertures(plan.distance)
        origin, strong = (in_x.centre, in_y.centre), (cross.at_x, cross.at_y)

        bench.say("Reading the scan's border, the noise and the polarisation.")
        outlook = self._outlook(cuts.crosses, origin, angle)
        ellipse = self._ellipse(cross, angle)
        bench.move(search.pose(strong, None if self._is_turned_by_hand else angle))
        return Alignment(plan, bench.layout, cross, origin, ellipse, noise, outlook)

    @property
    def _is_turned_by_hand(self) -> bool:
        return "polarization" in self._area.spans and self._area.layout.axes["polarization"].by_hand

    def _ellipse(self, cross: Cross, angle: Angle) -> Ellipse | None:
        """From the cuts, which were made at `angle`, and the same cuts a quarter turn from it."""
        if len(self._angles) < 2:
            return None
        search, strong = self._search, (cross.at_x, cross.at_y)
        [other] = (one for one in self._angles if one != angle)
        ratio = search.again(cross, other).spectrum_over(cross)
        first, second, between = (
            search.read(strong, one)[search.middle] for one in (angle, other, _DIAGONAL)
        )
        if turning_misfit(first, between, second) > _MOST_TURNING_MISFIT:
            raise BenchError(
                "The readings at 0°, 45° and 90° are not those of a probe that turns by so much. "
                "Check that it turns, and by the angle that `lab jog polarization` shows."
            )
        at_0, at_90 = (1, ratio) if angle == PROBE_ANGLES["x"] else (ratio, 1)
        probe, frequency = self._plan.probe.model, cross.along_x.frequency
        return Ellipse.of(at_0, at_90, probe, frequency, cross.direction)

    def _outlook(self, crosses: list[Cross], origin: Point, angle: Angle) -> Outlook | None:
        """None if the plan's scan follows its origin, and would then leave the area."""
        search, cross = self._search, crosses[self._search.middle]
        grid = self._plan.grid_about(*origin)
        if not all(
            self._area.contains(role, end)
            for role, axis in zip("xy", grid, strict=True)
            for end in axis[[0, -1]]
        ):
            return None
        strong = cross.at_x, cross.at_y
        co_polar = abs(search.read(strong, angle))
        lead = angle if angle in self._scanned else self._scanned[0]
        peaks = search.peaks(grid, (cross.along_x.strongest, cross.along_y.strongest), lead)
        edges = search.edges(grid, strong, lead)
        noise = noise_of(search.repeats(peaks[search.middle], lead))
        places = [peaks, edges, [strong] * len(crosses)]
        powers = np.zeros((len(places), len(crosses)))
        for turned in sorted(self._scanned, key=lambda one: one != lead):
            for row, points in enumerate(places):
                readings = [search.read(point, turned)[n] for n, point in enumerate(points)]
                powers[row] += np.abs(readings) ** 2
        peak, edge, at_crossing = np.sqrt(powers)
        # The cuts had one angle of the probe. And N readings of noise add up as √N.
        beam = [one.integral for one in crosses] * at_crossing / co_polar
        cell = math.prod(axis[1] - axis[0] for axis in grid)
        pattern_noise = noise * cell * math.sqrt(math.prod(map(len, grid)))
        return Outlook(self._sweep, self._frequencies, peak, edge, noise, pattern_noise / beam)
