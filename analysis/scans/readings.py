"""What the raw readings of any scan must be like, whatever was scanned. Limits are judgements."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Complexes, Flags, Floats
from analysis.findings import Finding, doubt, warning
from analysis.slips import may_be_radians
from analysis.surfaces import CUTS, CYLINDER, PLANE, SPHERE, Surface

_MATTERS = 0.03  # −30 dB, against the strongest reading: a weaker one is not missed
_LEVEL = 0.5  # of the strongest reading: a field that stays above it is level
_DEAD_ROW = 0.05  # −26 dB, against the next row: no field falls so fast, except into a null
_FALLING = 0.6  # of the row before: a field that falls so fast may reach zero in one more step
_LEAST_CLIPPED = 12  # readings; a symmetric field has up to eight equal tops
_LEAST_IN_LINE = 3  # of those in one line, where a smooth top has up to two
_AT_THE_TOP = 10 ** (-0.1 / 20)
_NEAR_THE_TOP = 10 ** (-1 / 20)
_MOSTLY = 2 / 3  # of a line's readings near the top; a smooth top has a third of them at it
_FLAT_PHASE = math.radians(10)
_WRAPPED_RADIANS = math.radians(2 * math.pi)  # the span of a phase in radians, read as degrees
_SPAN_TOLERANCE = 0.05  # of that span
_SMOOTH = 0.6  # the correlation of neighbouring amplitudes
_RANDOM = 0.4  # the coherence of the phase's curvature, which is near 1 for a smooth field
_WEAKEST, _ABOVE_NOISE = 0.25, 3  # a reading is no noise if three times the weakest quarter's level
_LEAST_FOR_COHERENCE = 50  # readings; fewer can seem random or smooth by chance


@dataclass(frozen=True)
class _Readings:
    surface: Surface
    grid: tuple[Floats, Floats]
    fields: Mapping[str, Complexes]

    @property
    def amplitude(self) -> Floats:
        return np.asarray(np.linalg.norm(list(self.fields.values()), axis=0))

    def place(self, axis: int, number: int) -> str:
        coordinate = self.surface.coordinates[axis]
        position = coordinate.in_unit(self.grid[axis][number])
        return f"{coordinate.name} = {position:z.4g} {coordinate.unit}"


def reading_findings(
    surface: Surface, grid: tuple[Floats, Floats], fields: Mapping[str, Complexes]
) -> list[Finding]:
    """`fields` holds each polarisation's readings on that grid, as they were taken."""
    readings = _Readings(surface, grid, fields)
    amplitude = readings.amplitude
    is_level = amplitude.min() >= _LEVEL * amplitude.max()
    if not amplitude.any() or (is_level and surface == PLANE):
        return []  # an empty room may soundly read a constant, or zero
    checks = (_phase_finding, _dead_finding, _clipping_finding, _twice_finding)
    return [finding for check in checks if (finding := check(readings))]


def _dead_finding(readings: _Readings) -> Finding | None:
    surface, least = readings.surface, _MATTERS * readings.amplitude.max()
    axes = (0,) if surface == CUTS else (1, 0)  # one cut says nothing of the next
    for name, field in readings.fields.items():
        lost = np.zeros(field.shape, bool)
        for axis in axes:
            rows = field.swapaxes(0, axis)
            if dead := [row for row in _drops(rows, least) if _is_dead(surface, axis, rows, row)]:
                return _dead(readings.place(axis, dead[0]), name)
            lost |= _lost_points(rows, least).swapaxes(0, axis)
        if surface != PLANE:  # a whole row of zeros was just found to be a null
            lost &= field.any(axis=1, keepdims=True) & field.any(axis=0)
        if lost.any():
            first = ", ".join(map(readings.place, (0, 1), np.argwhere(lost)[0]))
            return _dead(f"{lost.sum()} of the points, such as {first}", name)
    return None


def _dead(where: str, polarization: str) -> Finding:
    return doubt(
        "scan-dead-points",
        f"There is next to no signal at {where}, in polarisation {polarization}, though the field "
        "beside it is strong. Was the source off, or the scan cut short? Measure that part again.",
    )


def _drops(rows: Complexes, least: float) -> list[int]:
    """The rows that are far weaker than a strong row beside them."""
    level = np.pad(np.abs(rows).max(axis=1), 1)
    beside = np.maximum(level[:-2], level[2:])
    return np.flatnonzero((beside > least) & (level[1:-1] < _DEAD_ROW * beside)).tolist()


def _is_dead(surface: Surface, axis: int, rows: Complexes, row: int) -> bool:
    """Whether a drop is no true null. Along an angle, a null may lie at a pole or at the seam, and
    the field need not change its sign in it."""
    if surface.coordinates[axis].is_angle:
        level = np.pad(np.abs(rows).max(axis=1), 2)[row : row + 5]
        beyond, beside = level[:2] if level[1] > level[3] else level[:2:-1]
        if row in (0, len(rows) - 1) or beside < _FALLING * beyond:
            return False
        if surface == CUTS:  # its steps need not resolve the lobes, so one point tells nothing
            return bool(min(level[1], level[3]) < _DEAD_ROW * beside)
    return not _is_null(rows, row)


def _is_null(rows: Complexes, row: int) -> bool:
    """A field changes its sign in a null, on top of the phase that it gains from row to row."""
    two_before, before, _, after, two_after = np.pad(rows, ((2, 2), (0, 0)))[row : row + 5]
    weaker, stronger = sorted(np.abs([before, after]).max(axis=1))
    per_row = np.vdot(two_before, before) + np.vdot(after, two_after)
    across = np.vdot(before, after) * np.exp(-2j * np.angle(per_row))
    return bool(weaker > _DEAD_ROW * stronger and across.real < 0)


def _lost_points(field: Complexes, least: float) -> Flags:
    """Exact zeros next to a strong reading along the first axis, unless the field beyond them is
    its negative. A computed field has such zeros in its planes of symmetry."""
    before, after = field[:-2], field[2:]
    is_beside_strong = np.maximum(np.abs(before), np.abs(after)) > least
    is_null = np.abs(before + after) < np.abs(before - after) / 2
    return np.pad((field[1:-1] == 0) & is_beside_strong & ~is_null, ((1, 1), (0, 0)))


def _clipping_finding(readings: _Readings) -> Finding | None:
    fields = np.array(list(readings.fields.values()))
    if readings.surface == CYLINDER:
        fields = fields.swapaxes(1, 2)
    larger_part = np.maximum(np.abs(fields.real), np.abs(fields.imag))
    is_clipped = _is_clipped if readings.surface == PLANE else _is_clipped_in_lines
    if not (is_clipped(np.abs(fields)) or is_clipped(larger_part)):
        return None
    return doubt(
        "scan-clipped",
        "The strongest readings are all at one level, as when a receiver is overloaded. Lower the "
        "power, and scan again.",
    )


def _is_clipped_in_lines(levels: Floats) -> bool:
    """An antenna may be level all round its axis, so only lines that run along that axis count,
    and only if they have flanks. They lie along the second of the array's three axes."""
    lines = levels.max(axis=0) / levels.max()
    lines = lines[:, lines.min(axis=0) < _LEVEL]
    at_top = (lines > _AT_THE_TOP).sum(axis=0)
    flat = at_top[at_top >= _LEAST_IN_LINE].sum()
    return bool(flat >= _LEAST_CLIPPED and flat > _MOSTLY * (lines > _NEAR_THE_TOP).sum())


def _is_clipped(levels: Floats) -> bool:
    """A smooth top has a tenth as many readings within 0.1 dB of it as within 1 dB.

    A field that is mostly level, such as an incident plane wave, is not clipped.
    """
    strongest = levels.max(axis=0)
    at_top, near_top, above_half = (
        (strongest > share * levels.max()).sum() for share in (_AT_THE_TOP, _NEAR_THE_TOP, _LEVEL)
    )
    has_flanks = above_half < strongest.size / 2
    return bool(has_flanks and at_top >= _LEAST_CLIPPED and at_top > near_top / 2)


def _phase_finding(readings: _Readings) -> Finding | None:
    field = max(readings.fields.values(), key=lambda field: np.abs(field).max())
    span = np.ptp(np.angle(field[field != 0] / field.flat[np.abs(field).argmax()]))
    fills_a_turn = abs(span / _WRAPPED_RADIANS - 1) < _SPAN_TOLERANCE
    if fills_a_turn and may_be_radians(field):
        return doubt(
            "phase-in-radians",
            "All phases lie within 6.3° of each other, which is 2π: they are in radians, and were "
            "read as degrees. Correct the column's name, or give the file `units: {phase: rad}`.",
        )
    if span < _FLAT_PHASE and _needs_phase(readings.surface, np.abs(field)):
        return doubt(
            "phase-flat",
            "The phase hardly changes over the scan, though the amplitude does. No wave is like "
            "that. Check that the phase was measured, and that its column is read.",
        )
    if _is_random(field) and _is_smooth(np.abs(field)):
        return doubt(
            "phase-random",
            "The phase is random from point to point, though the amplitude is smooth. Check that "
            "the receiver was locked, and that a phase in degrees is not read as radians.",
        )
    return None


def _needs_phase(surface: Surface, amplitude: Floats) -> bool:
    """Whether no wave with that amplitude has one phase. A dipole along z has on a sphere, and a
    beam may have in a cut."""
    if surface == SPHERE:
        return bool(np.ptp(amplitude, axis=1).max() > _LEVEL * amplitude.max())
    deepest = _MATTERS if surface == PLANE else _LEVEL
    return surface != CUTS and bool(amplitude.min() < deepest * amplitude.max())


def _is_random(field: Complexes) -> bool:
    """Whether the phase's curvature is random along both axes, where the field is strong."""
    amplitude = np.abs(field)
    least = max(_MATTERS * amplitude.max(), _ABOVE_NOISE * float(np.quantile(amplitude, _WEAKEST)))
    unit = np.exp(1j * np.angle(field)) * (amplitude > least)
    for rows in (unit, unit.T):
        curvature = rows[2:] * rows[:-2] * rows[1:-1].conj() ** 2
        count = np.count_nonzero(curvature)
        if count < _LEAST_FOR_COHERENCE or abs(curvature.sum()) > _RANDOM * count:
            return False
    return True


def _is_smooth(amplitude: Floats) -> bool:
    """Whether neighbours are alike in how they differ from the mean, as those of noise are not."""
    varying = amplitude - amplitude.mean()
    return bool((varying[1:] * varying[:-1]).sum() > _SMOOTH * (varying**2).sum())


def _twice_finding(readings: _Readings) -> Finding | None:
    first, *others = readings.fields.values()
    if not any(np.array_equal(first, other) for other in others):
        return None
    return doubt(
        "same-scan",
        "Both polarisations hold the very same readings. Is one file or column given twice?",
    )


def polarization_findings(polarizations: Collection[str]) -> list[Finding]:
    if len(polarizations) == 2:
        return []
    (scanned,) = polarizations
    return [
        warning(
            "one-polarization",
            f"Only the {scanned} polarisation is scanned, and the other is taken as zero. The "
            "cross-polar and circular components and the axial ratio are therefore not known, "
            "and the directivity is too high if the antenna radiates cross-polar power.",
        )
    ]
