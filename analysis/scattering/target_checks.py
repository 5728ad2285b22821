"""The verdict on the target: where it stands, how large it is, and whether its peak can be true."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Floats
from analysis.findings import Finding, doubt, warning
from analysis.formatting import hertz
from analysis.scattering.cross_section import CrossSection, PeakError
from analysis.scattering.field import ScatteredField
from analysis.scattering.three_scans import ThreeScans
from analysis.slips import DECISIVE, Slip, likeliest_slip

# These numbers are judgements.
_LEAST_UNEXPLAINED = 0.04  # of the target's field: echoes, and what the sources cannot follow
_SIZE_FACTORS = (1.5, 2.5, 4)
_POOR_DB = 0.5  # standard uncertainties of the peak
_MEANINGLESS_DB = 2.5  # beyond, the peak may be the stray field's own, and the target far below it

_REMEDIES = {
    PeakError.NOISE: "Raise the power, or narrow the IF bandwidth.",
    PeakError.STRAY: "Check `target_size`, the noise, and that the room stayed as it was.",
    PeakError.TRUNCATION: "Scan a larger area, and check `target_size`.",
    PeakError.SPHERE: "Check the sphere, the probe, and that the room stayed as it was.",
    PeakError.GAIN: "Take all three scans with the same power, gain and cables.",
    PeakError.RANGE: "Let the bench warm up, or visit the reference more often.",
}

NO_VALID_DIRECTION = doubt(
    "no-valid-direction",
    "No direction in the cuts is valid. The scan is too small, too coarse or off centre.",
)


@dataclass(frozen=True)
class Whereabouts:
    place: Floats
    """Round which the target's far field is to be worked out."""
    slip: Finding | None = None


def locate(scans: ThreeScans) -> Whereabouts:
    """The origin, unless sources elsewhere explain the target's scan decisively better."""
    field, origin = scans.target, np.zeros(3)
    stated = field.unexplained
    if stated <= DECISIVE * _LEAST_UNEXPLAINED:
        return Whereabouts(origin)

    place = field.where_rays_meet()
    if place is not None:
        moved = Slip(_off_centre(place), field.about(place).unexplained)
        # A larger size explains a misplaced target too, but says less.
        if found := likeliest_slip(stated, [moved], _LEAST_UNEXPLAINED):
            return Whereabouts(place, found)
    slips = [scans.changed_room(stated), _larger(field)]
    return Whereabouts(origin, likeliest_slip(stated, slips, _LEAST_UNEXPLAINED))


def _off_centre(place: Floats) -> Finding:
    x, y, z = (f"{1000 * part:z.0f} mm".replace("-", "−") for part in place)
    return doubt(
        "target-off-centre",
        f"The target stands near x = {x}, y = {y}, z = {z}. The result and its valid region are "
        "for that place, but the sphere has not calibrated the wave that lights it. Put the "
        "target in the sphere's place or, if the wave is plane out to there, raise `target_size` "
        "to reach it.",
    )


def _larger(field: ScatteredField) -> Slip:
    text = (
        "The target's field comes from further out than `target_size` allows, so the valid region "
        "is too wide. Give the diameter of a ball round the origin that holds the whole target."
    )
    misfit = min(field.unexplained_within(factor * field.size) for factor in _SIZE_FACTORS)
    return Slip(doubt("target-larger", text), misfit)


def largest_dbsm(size: float, wavelength: float) -> float:
    """The most that a passive object in a ball of that diameter scatters in any direction.

    With the radius a, its directivity is at most D = (ka)² + 2ka, or 3 if it is small. Receiving
    and sending with that gives σ = λ²·D²/π (Harrington, 1964).
    """
    ka = max(math.pi * size / wavelength, 1)
    return 10 * math.log10((wavelength * (ka**2 + 2 * ka)) ** 2 / math.pi)


@dataclass(frozen=True)
class PeakChecks:
    """What is kept of one frequency and aspect, to judge a whole band."""

    frequency: float
    excess_db: float
    u_db: float
    largest_error: PeakError


def check_peak(section: CrossSection) -> PeakChecks:
    """The section must have a peak."""
    scan, errors = section.target.scan, section.errors_db
    return PeakChecks(
        frequency=scan.frequency,
        excess_db=section.peak.dbsm - largest_dbsm(section.target.size, scan.wavelength),
        u_db=section.peak.u_db,
        largest_error=max(errors, key=errors.__getitem__),
    )


def peak_findings(checks: Sequence[PeakChecks]) -> list[Finding]:
    """Each finding speaks of its worst frequency."""
    if not checks:
        return []
    found = []
    worst = max(checks, key=lambda check: check.excess_db)
    if worst.excess_db > 0:
        text = (
            f"At {hertz(worst.frequency)} the cross section is {worst.excess_db:.1f} dB above the "
            "most that a passive target of that size can give. Check `target_size` and the "
            "sphere's diameter, and that all scans had the same power and gain."
        )
        found.append(doubt("rcs-impossible", text))
    worst = max(checks, key=lambda check: check.u_db)
    text = (
        f"The peak is uncertain by {worst.u_db:.1f} dB at {hertz(worst.frequency)}, mostly from "
        f"{worst.largest_error}. {_REMEDIES[worst.largest_error]}"
    )
    if worst.u_db > _MEANINGLESS_DB:
        found.append(doubt("rcs-undetermined", text))
    elif worst.u_db > _POOR_DB:
        found.append(warning("rcs-uncertain", text))
    return found
