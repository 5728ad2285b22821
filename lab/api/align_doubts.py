"""When `lab align` has found no beam that it can stand for. It then says why, and gives no keys."""

import math
from collections.abc import Sequence

import numpy as np

from analysis.formatting import hertz
from analysis.units import LIGHT_SPEED, decibels
from drivers.errors import BenchError
from drivers.sweep import SweepSettings
from lab.api.align_area import Area
from lab.api.align_result import bandwidth_advice
from lab.api.align_search import Angle, Cuts, ends_of
from lab.measurements.antenna.plan import AntennaPlan

# These are judgements, tried on the simulator.
_NOISE_ALONE = 1.0  # times a reading's noise: the mean of many readings of noise is far lower
_LEAST_SIGNAL_TO_NOISE_DB = 25
_CUT_OFF = 0.25  # −12 dB at the end of a cut
_FAR_ASIDE = 1.4  # distances beyond the aperture's rim, or 55°: a wide beam may be cut off there
_FLAT = 0.5  # −6 dB at both of its ends
_STEEPEST = math.radians(55)  # of the beam from boresight
_LEAST_FROM_APERTURE = 0.8  # of the power
_SPARE_WAVELENGTHS = 1.5  # of the aperture's size, as in the checks of a scan
_SHARPER = 0.85  # of the width: with the other sign of phase, the aperture is so much narrower


def refuse_noise(
    signal: float, noise: float, sweep: SweepSettings, angles: Sequence[Angle]
) -> None:
    if signal > _NOISE_ALONE * noise:
        return
    suspects = "the cables, the antenna's supply, and that the antenna faces the plan's scan"
    if len(angles) < 2:
        suspects += ", with the probe in its polarisation"
    raise BenchError(
        f"There is no signal. All over the plan's scan, {sweep.parameters[0]} shows only noise, of "
        f"{decibels(noise):.0f} dB. Check {suspects}. If all is well, give the plan more power or "
        "a narrower IF bandwidth."
    )


def refuse_unclear(
    cuts: Cuts, noise: float, sweep: SweepSettings, area: Area, plan: AntennaPlan
) -> None:
    _refuse_weak(cuts, noise, sweep)
    _refuse_cut_off(cuts, area, plan)
    cross = cuts.middle
    direction, frequency = cross.direction, cross.along_x.frequency
    if not cuts.is_settled or direction.theta > _STEEPEST:
        raise BenchError(
            "The field has no clear centre, as with a side lobe or a beam that points far aside. "
            "Turn the antenna to face the plan's scan, or find the beam with `lab jog`."
        )
    apertures, mirrored = cross.apertures(plan.distance), cross.apertures(-plan.distance)
    if math.hypot(*(c.width for c in mirrored)) < _SHARPER * math.hypot(
        *(c.width for c in apertures)
    ):
        raise BenchError(
            "The field seems to run towards the antenna, which would misplace it. Check the sign "
            "of the receiver's phase, and change the plan's `conjugate` if that is the cause. An "
            "antenna that focuses its beam beyond the probe looks the same."
        )
    size = plan.aperture + _SPARE_WAVELENGTHS * LIGHT_SPEED / frequency
    if min(one.share_within(size) for one in apertures) < _LEAST_FROM_APERTURE:
        raise BenchError(
            f"At {hertz(frequency)}, the field does not come from an aperture of "
            f"{1000 * plan.aperture:g} mm that is {1000 * plan.distance:g} mm away. Check the "
            "plan's `aperture` and `distance`, and with a ruler that x and y move as far as they "
            f"say. The beam's centre is near x = {1000 * cross.along_x.centre:z.0f} mm, "
            f"y = {1000 * cross.along_y.centre:z.0f} mm."
        )


def _refuse_weak(cuts: Cuts, noise: float, sweep: SweepSettings) -> None:
    cross = cuts.middle
    strongest = min(np.abs(cut.readings).max() for cut in (cross.along_x, cross.along_y))
    if (ratio_db := float(decibels(strongest / noise))) < _LEAST_SIGNAL_TO_NOISE_DB:
        raise BenchError(
            f"The signal is only {ratio_db:.0f} dB above the noise, too little to find its centre. "
            "Check the cables, and that the probe is in the antenna's polarisation. "
            f"{bandwidth_advice(sweep, ratio_db)}"
        )


def _refuse_cut_off(cuts: Cuts, area: Area, plan: AntennaPlan) -> None:
    """A cut goes on while its ends are strong, so a strong end is one of the area's."""
    by_role = {"x": cuts.middle.along_x, "y": cuts.middle.along_y}
    flat = [role for role, cut in by_role.items() if min(ends_of(cut)) > _FLAT]
    far_aside = plan.aperture / 2 + _FAR_ASIDE * plan.distance
    for role, cut in by_role.items():
        ends = zip(ends_of(cut), cut.positions[[0, -1]], strict=True)
        for side, (level, position) in enumerate(ends):
            if role not in flat and level > _CUT_OFF and abs(position - cut.centre) < far_aside:
                raise BenchError(_cut_off(role, side, cut.strongest, area))
    if flat:
        raise BenchError(
            f"The level does not fall off along {' or '.join(flat)} within {area}, so it shows no "
            "beam. Check that the axis moves and that the antenna is near enough, and look for "
            "leakage with a load in the antenna's place."
        )


def _cut_off(role: str, side: int, strongest: float, area: Area) -> str:
    limit, advice = area.limit(role, side), "Move the antenna away from there."
    if limit is None:
        limit = "the end of the search"
        advice = f"Shift the plan's scan to {('lower', 'higher')[side]} {role}."
    return (
        f"The beam reaches to or beyond {role} = {1000 * area.spans[role][side]:z.0f} mm, which is "
        f"{limit}, so its centre cannot be found. The strongest level that was seen is at {role} = "
        f"{1000 * strongest:z.0f} mm. {advice}"
    )
