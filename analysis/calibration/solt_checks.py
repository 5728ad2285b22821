"""Whether raw sweeps of a short, an open, a load and a thru can be what they are said to be.

A raw port reads m = e_D + e_R·Γ/(1 − e_S·Γ), with directivity e_D, tracking e_R and source match
e_S. So the short and the open lie on either side of the load, however poor e_D is and whatever a
cable does to e_R. With their middle c and half their difference h,

    (m_load − c)/h ≈ Γ_load − e_S        m_load/h ≈ Γ_load + e_D/e_R

A load that reflects shows in both, and a poor analyser in only one. Every limit is a judgement,
and holds for the median over the band.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.calibration.error_terms import WORST_MATCH, Traces
from analysis.formatting import level

REFLECTS = ("short", "open", "load")
_ABOVE_NOISE = 4  # times the rms noise, which noise alone all but never reaches
_ALIKE = 0.02  # of a reading: what drift and a connector's repeatability may change
_ALIKE_OF_THREE = 0.25  # of the largest difference among the three. Perfect standards give 0.5.
_POOR_MATCH = 0.45  # −7 dB, which is worse than a NanoVNA's raw port
_STEADY_REFLECTION = 0.15  # below the 0.2 of a 75 Ω load
_LEAKS = 0.1  # of a port's reading; even the simplest analysers isolate by 40 dB
_WEAKEST_THRU = 0.07  # of the reflection tracking: a 20 dB pad passes, and two antennas do not
_TURNED_OVER = 0.5  # how near to −1 a ratio must be that should be +1
# For the phase at 0 Hz: the fewest points, how many spans away that may be, and its scatter.
_POINTS_FOR_A_LINE, _FARTHEST_FROM_DC, _STRAIGHT_RAD = 8, 2, 0.3


class Connection(NamedTuple):
    standard: str
    port: int
    """The thru's is 1."""

    @property
    def reflection(self) -> str:
        return f"S{self.port}{self.port}"

    @property
    def transmission(self) -> str:
        """From this port to the other."""
        return f"S{3 - self.port}{self.port}"


THRU = Connection("thru", 1)
Measured = Mapping[Connection, Traces]


@dataclass(frozen=True)
class Misfit:
    text: str
    suspects: tuple[Connection, ...]
    """What should be measured again."""
    is_certain: bool = False
    """If so, no calibration can come of these sweeps, whatever the analyser and the kit."""


def misfits(newest: Connection, measured: Measured, noise: Mapping[str, float]) -> Iterator[Misfit]:
    """What the newest sweep shows, the likeliest cause first. `noise` is rms, by parameter."""
    if newest == THRU:
        yield from _of_thru(measured, noise)
        yield from _of_both_ports(measured)
        return
    readings = _reflections(measured, newest.port)
    floor = _ABOVE_NOISE * noise.get(newest.reflection, 0)
    own = readings[newest.standard]
    if newest.standard != "load" and _size(own) < floor:
        text = f"The {newest.standard} reflects nothing. Is the load on, or the port dead?"
        yield Misfit(text, (newest,), is_certain=True)
    if (passed := measured[newest].get(newest.transmission)) is not None:
        strongest = max(map(_size, readings.values()))
        if _size(passed) > max(
            _LEAKS * strongest, _ABOVE_NOISE * noise.get(newest.transmission, 0)
        ):
            text = (
                f"{level(_size(passed))} comes through to the other port, and the "
                f"{newest.standard} should pass nothing. Are the cables joined, or on the antennas?"
            )
            yield Misfit(text, (newest,))
    for name, other in readings.items():
        apart = _size(own - other)
        if name != newest.standard and apart < max(floor, _ALIKE * _size(own)):
            text = (
                f"The {newest.standard} reads like the {name}. Is the {name} still on, or nothing? "
                f"If the {name} itself was wrong or missing, go back to it."
            )
            yield Misfit(text, (newest,), is_certain=apart < floor)
    if len(readings) == len(REFLECTS):
        yield from _of_three(readings, newest.port)


def _of_three(readings: Mapping[str, Complexes], port: int) -> Iterator[Misfit]:
    short, open_, load = (Connection(name, port) for name in REFLECTS)
    off_middle = {name: _size(_off_middle(readings, name)) for name in REFLECTS}
    middle = min(REFLECTS, key=off_middle.__getitem__)
    apart = {(a, b): _size(readings[a] - readings[b]) for a, b in combinations(REFLECTS, 2)}
    if apart["short", "open"] < _ALIKE_OF_THREE * max(apart.values()):
        text = "The short and the open read nearly alike. Was nothing connected for the short?"
        yield Misfit(text, (short, open_))
    elif middle != "load" and off_middle[middle] < _POOR_MATCH:
        text = (
            f"The {middle} reads as a load should, and the load reflects fully. They seem "
            "exchanged."
        )
        yield Misfit(text, (Connection(middle, port), load))
    elif reflection := _load_reflection(readings):
        text = (
            f"The load reflects about {level(reflection)}. Is it connected, tight, and of the "
            "analyser's impedance? If so, the short or the open was wrong."
        )
        yield Misfit(text, (load,))


def _load_reflection(readings: Mapping[str, Complexes]) -> float:
    """Zero unless it can be told from the analyser's own errors."""
    off_middle = _off_middle(readings, "load")
    off_zero = readings["load"] / _half_difference(readings)
    if _size(off_middle) > WORST_MATCH or min(_size(off_middle), _size(off_zero)) > _POOR_MATCH:
        return min(_size(off_middle), 1)
    # Behind a cable the analyser's errors turn with frequency, and the load's own does not.
    one, other = off_middle.mean(), off_zero.mean()
    steady = float(min(abs(one), abs(other)))
    return steady if steady > max(_STEADY_REFLECTION, 2 * abs(one - other)) else 0.0


def _of_thru(measured: Measured, noise: Mapping[str, float]) -> Iterator[Misfit]:
    for port in _ports(measured):
        side, readings = Connection("load", port), _reflections(measured, port)
        passed = _size(measured[THRU][side.transmission])
        leaks = _size(measured[side][side.transmission])
        tracking = _size(_half_difference(readings))
        is_nothing = passed < _ABOVE_NOISE * max(noise.get(side.transmission, 0), leaks)
        if is_nothing or passed < _WEAKEST_THRU * tracking:
            text = (
                f"The thru passes only {level(passed)} in {side.transmission}, where about "
                f"{level(tracking)} is due. Join the two cables, without the antennas."
            )
            yield Misfit(text, (THRU,), is_certain=is_nothing)
        reflected = _size(_corrected(measured[THRU][side.reflection], readings))
        if reflected > WORST_MATCH:
            text = f"The thru reflects {level(reflected)} at port {port}. Check its connectors."
            yield Misfit(text, (THRU,))


def _of_both_ports(measured: Measured) -> Iterator[Misfit]:
    """The two ways through a thru together take the same paths as the two ports' reflections."""
    if _ports(measured) != [1, 2]:
        return
    first, second = (_half_difference(_reflections(measured, port)) for port in (1, 2))
    ratio = measured[THRU]["S21"] * measured[THRU]["S12"] / (first * second)
    if _size(ratio + 1) < _TURNED_OVER:
        yield Misfit(
            "At one of the two ports the short and the open seem exchanged.",
            tuple(Connection(name, port) for port in (1, 2) for name in ("short", "open")),
        )


def is_turned_over(frequency: Floats, measured: Measured, port: int) -> bool:
    """Whether the open reads like a short, once its phase is followed down to 0 Hz.

    Exchanged standards do that. But so may a raw port, by the polarity of its bridge.
    """
    readings = _reflections(measured, port)
    is_near_dc = frequency[0] < _FARTHEST_FROM_DC * np.ptp(frequency)
    if not ({"short", "open"} <= readings.keys() and is_near_dc):
        return False
    if len(frequency) < _POINTS_FOR_A_LINE:
        return False
    phase = np.unwrap(np.angle(_half_difference(readings)))
    slope, at_dc = np.polyfit(frequency, phase, 1)
    is_straight = np.std(phase - slope * frequency) < _STRAIGHT_RAD
    # A phase that rises comes of a cable too long for the frequency step, and leads anywhere.
    is_delay = slope * np.ptp(frequency) < _STRAIGHT_RAD
    return bool(is_straight and is_delay and abs(np.exp(1j * at_dc) + 1) < _TURNED_OVER)


def _ports(measured: Measured) -> list[int]:
    return sorted({connection.port for connection in measured if connection != THRU})


def _reflections(measured: Measured, port: int) -> dict[str, Complexes]:
    at_port = (Connection(name, port) for name in REFLECTS)
    return {one.standard: measured[one][one.reflection] for one in at_port if one in measured}


def _half_difference(readings: Mapping[str, Complexes]) -> Complexes:
    """About the reflection tracking."""
    return (readings["open"] - readings["short"]) / 2


def _off_middle(readings: Mapping[str, Complexes], name: str) -> Complexes:
    """Where one reading lies on the line of the other two, which are at −1 and +1."""
    first, second = (readings[other] for other in REFLECTS if other != name)
    return (2 * readings[name] - first - second) / (second - first)


def _corrected(reading: Complexes, readings: Mapping[str, Complexes]) -> Complexes:
    """The bilinear map that takes the short, the load and the open to −1, 0 and +1."""
    short, open_, raw = (
        one - readings["load"] for one in (readings["short"], readings["open"], reading)
    )
    return raw * (short - open_) / (2 * short * open_ - raw * (short + open_))


def _size(trace: Complexes) -> float:
    return float(np.median(np.abs(trace)))
