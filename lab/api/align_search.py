"""The moves of `lab align`: a coarse search, cuts through the beam, and the scan's border."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.planar.alignment import Cross, LineCut
from analysis.units import LIGHT_SPEED
from drivers.axes import Pose
from lab.api.align_area import Area

Point = tuple[float, float]
Grid = tuple[Floats, Floats]
Angle = float | None
"""The probe's. It is None on a bench that cannot turn the probe."""

# These are judgements, tried on the simulator.
_STEP = 0.45  # wavelengths between the points of a cut
_SPOT = 0.75  # of the beam's width on the plane: the pitch of the coarse search
_FEWEST_A_SIDE, _MOST_A_SIDE = 3, 9  # points of that search, and of each side of the border
_LOBES = 3.0  # a cut reaches so many times λ/D beyond the aperture's rim
_WIDEST_TANGENT = 1.2  # but at first no more than 50°
_FADED = 0.1  # −20 dB: a cut goes on until its ends are so weak
_NOISY = 3.0  # times the noise's rms, which a reading of noise seldom exceeds
_END_POINTS = 2  # a null may fall on the very last
_SETTLED = 0.08  # wavelengths by which a cut may pass the centre
_MOST_CUTS = 12
_REPEATS = 32  # they give the noise within about 1 dB


def half_cut(aperture: float, distance: float, wavelength: float) -> float:
    """From the middle of a cut to its end, at first."""
    return (
        aperture / 2 + distance * min(_LOBES * wavelength / aperture, _WIDEST_TANGENT) + wavelength
    )


def ends_of(cut: LineCut) -> tuple[float, float]:
    """The level at each end of a cut, as a share of its strongest."""
    level = np.abs(cut.readings) / np.abs(cut.readings).max()
    return float(level[:_END_POINTS].max()), float(level[-_END_POINTS:].max())


@dataclass(frozen=True)
class Cuts:
    """The two cuts at each frequency."""

    crosses: list[Cross]
    is_settled: bool
    """Whether each passes through the centre of the other."""

    @property
    def middle(self) -> Cross:
        return self.crosses[len(self.crosses) // 2]


class Search:
    """It is steered by the middle frequency. No pose is measured twice, but for the noise."""

    def __init__(
        self,
        measure: Callable[[Pose], Complexes],
        area: Area,
        frequencies: Floats,
        aperture: float,
        distance: float,
    ) -> None:
        self._measure, self._area, self._frequencies = measure, area, frequencies
        self._aperture, self._distance = aperture, distance
        self.middle = len(frequencies) // 2
        self.wavelength = LIGHT_SPEED / float(frequencies[self.middle])
        self._seen: dict[tuple[Point, Angle], Complexes] = {}

    def pose(self, point: Point, angle: Angle) -> Pose:
        pose = {"x": float(point[0]), "y": float(point[1])}
        assert all(self._area.contains(role, at) for role, at in pose.items())
        return pose if angle is None else pose | {"polarization": angle}

    def read(self, point: Point, angle: Angle) -> Complexes:
        if (point, angle) not in self._seen:
            self._seen[point, angle] = self._measure(self.pose(point, angle))
        return self._seen[point, angle]

    def repeats(self, point: Point, angle: Angle) -> Complexes:
        """Shaped (repeat, frequency)."""
        return np.array([self._measure(self.pose(point, angle)) for _ in range(_REPEATS)])

    def strongest_of(self, grid: Grid, angles: Sequence[Angle]) -> tuple[Point, Angle]:
        """Over a coarse grid on the plan's, at each of the probe's angles."""
        spread = self._distance * min(self.wavelength / self._aperture, 1)
        pitch = _SPOT * max(self._aperture, spread)
        x, y = (axis[_thinned(axis, math.ceil(np.ptp(axis) / pitch) + 1)] for axis in grid)
        points = [(a, b) for row, b in enumerate(y) for a in (x[::-1] if row % 2 else x)]
        poses = [
            (point, angle)
            for turn, angle in enumerate(angles)
            for point in (points[::-1] if turn % 2 else points)
        ]
        return max(poses, key=lambda pose: abs(self.read(*pose)[self.middle]))

    def cuts(self, start: Point, angle: Angle, noise: float) -> Cuts:
        """Cut along x and y in turn, each time through the centre that the last cut has found."""
        centre, through = list(start), list(start)
        half = [half_cut(self._aperture, self._distance, self.wavelength)] * 2
        lines: dict[int, list[Point]] = {}
        sound_cuts = 0
        for number in range(_MOST_CUTS):
            along = number % 2
            lines[along] = self._line(along, centre[along], half[along], through[1 - along])
            cut = self._cut(lines[along], along, angle, self.middle)
            is_sound = abs(cut.centre - centre[along]) <= _SETTLED * self.wavelength
            if self._could_go_on(cut, "xy"[along], noise):
                half[along] += half_cut(self._aperture, self._distance, self.wavelength) / 2
                is_sound = False
            if not is_sound:
                centre[along] = cut.centre
                through[along] = cut.strongest if cut.has_null else cut.centre
            elif cut.has_null and number < 2:
                through[along] = cut.strongest
            sound_cuts = sound_cuts + 1 if is_sound else 0
            if sound_cuts == 2:
                break
        crosses = [
            Cross(
                self._cut(lines[0], 0, angle, frequency),
                lines[0][0][1],
                self._cut(lines[1], 1, angle, frequency),
                lines[1][0][0],
            )
            for frequency in range(len(self._frequencies))
        ]
        return Cuts(crosses, sound_cuts == 2)

    def again(self, cross: Cross, angle: Angle) -> Cross:
        """The same cuts at the middle frequency, with the probe at another angle."""
        along_x = [(x, cross.at_y) for x in cross.along_x.positions]
        along_y = [(cross.at_x, y) for y in cross.along_y.positions]
        return replace(
            cross,
            along_x=self._cut(along_x, 0, angle, self.middle),
            along_y=self._cut(along_y, 1, angle, self.middle),
        )

    def _line(self, along: int, middle: float, half: float, across: float) -> list[Point]:
        """Its points lie on one lattice, so that a line that is cut again needs few new ones."""
        step, (low, high) = _STEP * self.wavelength, self._area.spans["xy"[along]]
        first, last = max(middle - half, low), min(middle + half, high)
        numbers = range(math.ceil(first / step), math.floor(last / step) + 1)
        return [(across, n * step) if along else (n * step, across) for n in numbers]

    def _cut(self, line: Sequence[Point], along: int, angle: Angle, frequency: int) -> LineCut:
        readings = np.array([self.read(point, angle)[frequency] for point in line])
        return LineCut(np.array(line)[:, along], readings, float(self._frequencies[frequency]))

    def _could_go_on(self, cut: LineCut, role: str, noise: float) -> bool:
        """Whether an end of the cut is still strong, and the area has room beyond it."""
        faded = max(_FADED, _NOISY * noise / np.abs(cut.readings).max())
        step = _STEP * self.wavelength
        beyond = cut.positions[0] - step, cut.positions[-1] + step
        return any(
            level > faded and self._area.contains(role, position)
            for level, position in zip(ends_of(cut), beyond, strict=True)
        )

    def peaks(self, grid: Grid, near: Point, angle: Angle) -> list[Point]:
        """At each frequency, the grid's strongest point about that place."""
        return self._summits(grid, [_nearest(grid, near)], angle, lambda i, j: True)

    def edges(self, grid: Grid, beam: Point, angle: Angle) -> list[Point]:
        """At each frequency, the strongest point on the grid's border."""
        last_i, last_j = (len(axis) - 1 for axis in grid)
        # Side lobes lie in line with the beam.
        along_x, along_y = (
            sorted({*_thinned(axis, _MOST_A_SIDE), in_line})
            for axis, in_line in zip(grid, _nearest(grid, beam), strict=True)
        )
        all_round = [
            *product(along_x, [0]),
            *product([last_i], along_y),
            *product(along_x[::-1], [last_j]),
            *product([0], along_y[::-1]),
        ]
        return self._summits(
            grid, all_round, angle, lambda i, j: i in (0, last_i) or j in (0, last_j)
        )

    def _summits(
        self,
        grid: Grid,
        starts: Sequence[tuple[int, int]],
        angle: Angle,
        is_allowed: Callable[[int, int], bool],
    ) -> list[Point]:
        """At each frequency, climb from the strongest start until no neighbour is stronger."""
        x, y = grid

        def strongest(places: Iterable[tuple[int, int]], frequency: int) -> tuple[int, int]:
            return max(
                places, key=lambda at: abs(self.read((x[at[0]], y[at[1]]), angle)[frequency])
            )

        summits = []
        for frequency in range(len(self._frequencies)):
            here, best = None, strongest(starts, frequency)
            while best != here:
                i, j = here = best
                around = [here, (i - 1, j), (i + 1, j), (i, j - 1), (i, j + 1)]
                inside = [(a, b) for a, b in around if 0 <= a < len(x) and 0 <= b < len(y)]
                best = strongest((at for at in inside if is_allowed(*at)), frequency)
            summits.append((x[best[0]], y[best[1]]))
        return summits


def _thinned(axis: Floats, count: int) -> list[int]:
    """The numbers of about so many of its positions, evenly spread, with both ends."""
    count = min(max(count, _FEWEST_A_SIDE), _MOST_A_SIDE, len(axis))
    return [round(place) for place in np.linspace(0, len(axis) - 1, count)]


def _nearest(grid: Grid, point: Point) -> tuple[int, int]:
    i, j = (int(np.abs(axis - at).argmin()) for axis, at in zip(grid, point, strict=True))
    return i, j
