"""What a wall does to a beam, from planar scans without it and with it.

The insertion coefficient is the co-polar field with the wall over that without it. Loss is minus
its level in dB, and the insertion phase delay (IPD) is minus its phase.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import Complexes, Flags, Floats
from analysis.findings import Finding, doubt, note, warning
from analysis.formatting import hertz
from analysis.patterns.beam import Beam, find_beam
from analysis.patterns.directions import Directions
from analysis.patterns.pattern import Pattern
from analysis.patterns.polarization import co_and_cross
from analysis.planar.propagation import PlaneWaves
from analysis.planar.sources import source_centre
from analysis.planar.transform import FarField
from analysis.slips import fits_better
from analysis.units import decibels, degrees

LIT_DB = -15
"""Where the bare field is weaker than this, a ratio to it says little."""

# These numbers are judgements.
_DEFECT = 0.08  # of the strongest field: 0.7 dB or 5° in the middle of the beam
_SOUND_CHANGE = 0.01  # likewise, what the map of a uniform wall shows
_MOST_REFRACTED = 0.25  # wavelengths: how far aside a tilted wall may itself move a beam
_HARMFUL_DELAY_DEG = 2.0
_CENTROID_OFFSETS = np.linspace(-0.8, 0.8, 61)  # from the peak, in beamwidths
_UNKNOWN_BEAMWIDTH = 0.5  # radians: stands in where the power never falls to half
_STEEPEST_BEAM = 1.2  # radians: a beam that leans further does not widen the map any more
_MAP_POINTS_PER_WAVELENGTH = 6
_MOST_MAP_POINTS = 150  # on each side of the axis
_REWEIGHTINGS = 12
_SMALL_RESIDUAL = 0.01  # nepers or radians: smaller residuals gain no further weight


def _co_polar(pattern: Pattern, beam: Beam, directions: Directions) -> Complexes:
    field = pattern.field_where_conditioned(directions)
    return np.asarray(co_and_cross(field, beam.co_polarization)[0])


def known_widths(beam: Beam) -> Floats:
    return np.asarray(np.nan_to_num(beam.widths, nan=_UNKNOWN_BEAMWIDTH))


def beam_centre(pattern: Pattern, beam: Beam) -> Floats:
    """The angles from boresight towards x and y of a forward beam's centroid above half power.

    The peak itself is flat, so the least ripple moves it by more than a good radome does.
    """
    width_x, width_y = known_widths(beam)
    u, v = np.meshgrid(
        beam.peak.u + width_x * _CENTROID_OFFSETS, beam.peak.v + width_y * _CENTROID_OFFSETS
    )
    around = Directions.ahead(u, v)
    power = np.abs(_co_polar(pattern, beam, around) / beam.amplitude) ** 2
    above_half = np.where(around.visible, np.maximum(power - 0.5, 0), 0)
    centre = Directions.ahead(np.average(u, weights=above_half), np.average(v, weights=above_half))
    return _angles(centre)


def _beam_shift(bare: Pattern, bare_beam: Beam, covered: Pattern, covered_beam: Beam) -> Floats:
    """Towards x and y. A difference pattern points with its null, and either lobe may be higher."""
    if bare_beam.null and covered_beam.null:
        return _angles(covered_beam.null.direction) - _angles(bare_beam.null.direction)
    return beam_centre(covered, covered_beam) - beam_centre(bare, bare_beam)


def _angles(direction: Directions) -> Floats:
    return np.asarray(np.arctan2([direction.u, direction.v], direction.w))


@dataclass(frozen=True)
class Spot:
    x: float
    y: float
    ratio: complex
    """The insertion coefficient there, over the wall's usual one."""
    change: float
    """What that difference does to the field, against the strongest."""

    @property
    def is_defect(self) -> bool:
        return self.change > _DEFECT

    @property
    def loss_db(self) -> float:
        return float(-decibels(self.ratio))

    @property
    def ipd_deg(self) -> float:
        return float(-degrees(self.ratio))


@dataclass(frozen=True)
class WallMap:
    """Both scans, projected back to the plane of the wall."""

    x: Floats
    y: Floats
    insertion: Complexes
    """The insertion coefficient, shaped (x, y)."""
    bare: Floats
    """The amplitude without the wall, against its highest."""

    @classmethod
    def of(cls, bare: FarField, covered: FarField, beam: Beam, z: float) -> Self:
        """The map in the plane `z`, wide enough for the bare antenna's beam to spread and lean."""
        wavelength = bare.scan.wavelength
        lean = z * math.tan(min(beam.theta, _STEEPEST_BEAM))
        half_side = bare.size / 2 + z / 2 + wavelength / 2 + lean
        points = math.ceil(_MAP_POINTS_PER_WAVELENGTH * half_side / wavelength)
        side = np.linspace(-half_side, half_side, 2 * min(points, _MOST_MAP_POINTS) + 1)

        def co_polar_field(far: FarField) -> Complexes:
            field = PlaneWaves(far).field(side, side, z)
            return np.asarray(co_and_cross(field, beam.co_polarization)[0])

        bare_field = co_polar_field(bare)
        amplitude = np.abs(bare_field)
        return cls(side, side, co_polar_field(covered) / bare_field, amplitude / amplitude.max())

    @property
    def lit(self) -> Flags:
        return self.bare > 10 ** (LIT_DB / 20)

    def worst_spot(self) -> Spot:
        """Where the wall differs most from the rest of it.

        A steady slope of phase, as behind a wedge, is no difference.
        """
        lit = self.lit
        rows, columns = np.nonzero(lit)
        level = self._without_phase_slope()[lit]
        residuals = _off_plane(rows, columns, np.log(level / level.mean()), self.bare[lit])
        # The weak rim of the beam ripples for other reasons, and counts for less.
        changes = np.abs(residuals) * self.bare[lit]
        worst = changes.argmax()
        return Spot(
            x=float(self.x[rows[worst]]),
            y=float(self.y[columns[worst]]),
            ratio=complex(np.exp(residuals[worst])),
            change=float(changes[worst]),
        )

    def _without_phase_slope(self) -> Complexes:
        """The insertion coefficient less its median slope of phase, so that no phase wraps."""
        lit = self.lit
        phasors = np.exp(1j * np.angle(self.insertion))
        level = self.insertion
        for axis in (0, 1):
            both_lit = lit & np.roll(lit, -1, axis)
            steps = np.angle(np.roll(phasors, -1, axis) / phasors)[both_lit]
            slope = np.median(steps) if steps.size else 0
            level = level * np.exp(-1j * slope * np.indices(level.shape)[axis])
        return level


def _off_plane(
    rows: ArrayLike, columns: ArrayLike, values: Complexes, weights: Floats
) -> Complexes:
    """The residuals from the plane with their least sum of magnitudes, which no defect tilts.

    That plane is found by iteratively reweighted least squares.
    """
    plane = np.column_stack([np.ones(len(values)), rows, columns])
    residuals = np.ones(len(values), complex)
    for _ in range(_REWEIGHTINGS):
        weight = weights / np.sqrt(np.abs(residuals) + _SMALL_RESIDUAL)
        coefficients = np.linalg.lstsq(plane * weight[:, None], values * weight)[0]
        residuals = values - plane @ coefficients
    return residuals


@dataclass(frozen=True)
class RadomeEffect:
    """The comparison at one frequency. Pairs are along x and y, and angles are in radians."""

    bare: FarField
    covered: FarField
    bare_beam: Beam
    covered_beam: Beam
    insertion: complex
    """The insertion coefficient in the direction of the bare beam's peak."""
    beam_shift: Floats
    wall: WallMap
    worst_spot: Spot
    displacement: Floats | None = None
    """How far the covered scan lies aside of the bare one, if the map had to undo that."""

    @property
    def frequency(self) -> float:
        return self.bare.frequency

    @property
    def loss_db(self) -> float:
        return float(-decibels(self.insertion))

    @property
    def ipd_deg(self) -> float:
        return float(-degrees(self.insertion))

    @property
    def peak_loss_db(self) -> float:
        """The loss from one beam's peak to the other's, wherever they point."""
        return float(decibels(self.bare_beam.amplitude / self.covered_beam.amplitude))

    @property
    def power_loss_db(self) -> float:
        """The loss of all the power that is radiated forwards."""
        bare, covered = (
            beam.total_amplitude**2 / beam.directivity
            for beam in (self.bare_beam, self.covered_beam)
        )
        return 10 * math.log10(bare / covered)

    @property
    def beamwidth_changes(self) -> Floats:
        return np.subtract(self.covered_beam.widths, self.bare_beam.widths)

    @property
    def side_lobe_changes_db(self) -> Floats:
        return np.subtract(self.covered_beam.side_lobes_db, self.bare_beam.side_lobes_db)

    def findings(self) -> list[Finding]:
        found = [
            note(
                "radome-figures",
                "Loss and phase delay are co-polar, in the direction of the bare beam's peak. The "
                "beam's shift is that of its centroid above half power, or of a difference "
                "pattern's null.",
            )
        ]
        if self.displacement is not None:
            found.append(self._displacement_finding(self.displacement))
        spot = self.worst_spot
        if spot.is_defect:
            found.append(
                warning(
                    "wall-not-uniform",
                    f"The wall is not uniform at {hertz(self.frequency)}: near x = "
                    f"{1000 * spot.x:.0f} mm, y = {1000 * spot.y:.0f} mm it differs from the rest "
                    f"by {spot.loss_db:.1f} dB and {spot.ipd_deg:.0f}°.",
                )
            )
        return found

    def _displacement_finding(self, displacement: Floats) -> Finding:
        scan, peak = self.bare.scan, self.bare_beam.peak
        x, y = displacement
        delay_deg = abs(math.degrees(scan.k * (x * float(peak.u) + y * float(peak.v))))
        text = (
            f"The covered scan's field lies aside of the bare one's, by {1000 * x:z.0f} mm in x "
            f"and {1000 * y:z.0f} mm in y. Did the antenna or the scanner's zero move? The wall's "
            f"map allows for it, but it changes the phase delay by {delay_deg:.1f}°."
        )
        if delay_deg > _HARMFUL_DELAY_DEG and math.hypot(x, y) > _MOST_REFRACTED * scan.wavelength:
            return doubt("delay-from-displacement", text)
        return warning("covered-displaced", text)


def _wall_map(
    bare: FarField, covered: FarField, beam: Beam, z: float
) -> tuple[WallMap, Floats | None]:
    """The map, and the covered scan's displacement if that explains what seems a defect."""
    wall = WallMap.of(bare, covered, beam, z)
    spot = wall.worst_spot()
    if spot.is_defect:
        displacement = np.subtract(source_centre(covered.scan), source_centre(bare.scan))
        moved_back = replace(covered, scan=covered.scan.about(*displacement))
        aligned = WallMap.of(bare, moved_back, beam, z)
        if fits_better(aligned.worst_spot().change, spot.change, _SOUND_CHANGE):
            return aligned, displacement
    return wall, None


def compare_scans(
    bare: FarField, covered: FarField, co_polarization: str, wall_distance: float
) -> RadomeEffect:
    """`wall_distance` leads from the aperture to the plane in which the wall is mapped."""
    bare.scan.require_like(covered.scan)
    bare_beam = find_beam(bare, co_polarization)
    covered_beam = find_beam(covered, co_polarization)
    peak = bare_beam.peak
    wall, displacement = _wall_map(bare, covered, bare_beam, wall_distance)
    return RadomeEffect(
        bare=bare,
        covered=covered,
        bare_beam=bare_beam,
        covered_beam=covered_beam,
        insertion=complex(_co_polar(covered, bare_beam, peak) / _co_polar(bare, bare_beam, peak)),
        beam_shift=_beam_shift(bare, bare_beam, covered, covered_beam),
        wall=wall,
        worst_spot=wall.worst_spot(),
        displacement=displacement,
    )
