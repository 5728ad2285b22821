"""A second plane, predicted from the first."""

from collections.abc import Iterator

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.findings import Finding, doubt
from analysis.patterns.directions import Directions
from analysis.planar.transform import FarField
from analysis.slips import Slip, likeliest_slip

# These are judgements. A misfit is the rms of the difference, against that of the first plane.
_SOUND_MISFIT = 0.04  # what reflections between the probe and the antenna leave
_WORST_MISFIT = 0.25
_SHIFTS_PER_WAVELENGTH = 100
_FARTHEST_WAVELENGTHS = 10  # from the first plane, that the second is looked for


def second_plane_findings(far: FarField, sign_is_known: bool) -> list[Finding]:
    """Both planes hold the same plane waves, each delayed by k·w times the way between them.

    A difference that is too small for a doubt is a term of the error budget.
    """
    directions = far.region.sample()
    if not directions.size:
        return []
    first, second = (FarField(plane).readings(directions) for plane in far.planes)
    misfit = _misfit(first, second)
    if misfit < _WORST_MISFIT:
        return []
    slips = _slips(far, directions, first, second, sign_is_known)
    unexplained = doubt(
        "second-plane-differs",
        f"The second plane differs by {100 * misfit:.0f} % from what the first predicts. Check "
        "both files and distances, and that nothing changed between the scans.",
    )
    return [likeliest_slip(misfit, slips, _SOUND_MISFIT) or unexplained]


def _misfit(first: Complexes, second: Complexes) -> float:
    return float(np.linalg.norm(second - first) / np.linalg.norm(first))


def _slips(
    far: FarField, directions: Directions, first: Complexes, second: Complexes, sign_is_known: bool
) -> Iterator[Slip]:
    scan, further = far.planes
    stated = further.distance - scan.distance
    agreement = (first.conj() * second).sum(axis=0) / np.linalg.norm(first) ** 2
    powers = 1 + (np.linalg.norm(second) / np.linalg.norm(first)) ** 2

    def misfits(apart: Floats) -> Floats:
        """If the second plane lies that far behind the first."""
        delays = np.exp(1j * scan.k * np.outer(apart - stated, directions.w))
        return np.asarray(np.sqrt(np.maximum(powers - 2 * (delays @ agreement).real, 0)))

    (mirrored,) = misfits(np.array([-stated]))
    text = "The planes agree far better the other way round. Are their files swapped?"
    yield Slip(doubt("second-plane-misplaced", text), mirrored)
    if not sign_is_known:
        text = "The planes agree far better with the opposite sign of phase. Check `conjugate`."
        yield Slip(doubt("phase-reversed", text), mirrored)

    reach = _FARTHEST_WAVELENGTHS * _SHIFTS_PER_WAVELENGTH
    apart = np.arange(-reach, reach + 1) * scan.wavelength / _SHIFTS_PER_WAVELENGTH
    apart = apart[apart > -scan.distance]
    left = misfits(apart)
    text = (
        "The planes agree far better if the second is "
        f"{1000 * (scan.distance + apart[left.argmin()]):.4g} mm from the antenna, and not "
        f"{1000 * further.distance:.4g} mm. Check both distances."
    )
    yield Slip(doubt("second-plane-misplaced", text), float(left.min()))

    factor = agreement.sum()
    text = (
        "The planes agree far better if the receiver's gain or phase changed between them, by "
        f"{20 * np.log10(abs(factor)):z.1f} dB and {np.angle(factor, deg=True):z.0f}°."
    )
    yield Slip(doubt("second-plane-differs", text), _misfit(first, second / factor))
