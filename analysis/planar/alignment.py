"""Where an antenna stands and how it is polarised, from two line cuts through its near field.

The middle of the beam on the scan plane is not the middle of the aperture: a steered beam has
walked aside by the distance times tan θ. So each cut is projected back, as a cylindrical wave
about the line on which the aperture lies, and the centre of its power is taken there. A symmetric
aperture has that centre in its middle, whatever its taper and the probe's pattern are.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.patterns.directions import Directions
from analysis.patterns.probes import ProbeModel
from analysis.planar.probe_correction import coupling
from analysis.units import wavenumber

# These are judgements, tried on the simulator.
_LIT = 0.03  # of the highest power: only what lies above counts for a centre
_NULL = 0.06  # likewise: a beam whose centre is weaker has a null there
_TAIL = 0.002  # of the power, on each side of a width
_PADDING = 4  # of a cut's length, so that nothing wraps round
_FINER = 4  # points of a projection to each step of the cut
_ROUNDS = 4  # each centre depends a little on the other


@dataclass(frozen=True)
class LineCut:
    """Readings at one frequency along x or y, in equal steps of under half a wavelength."""

    positions: Floats
    readings: Complexes
    frequency: float

    @cached_property
    def centre(self) -> float:
        """The centre of the beam's power, which a dip in its middle does not move."""
        return _centre_of(self.positions, np.abs(self.readings) ** 2)

    @property
    def strongest(self) -> float:
        return float(self.positions[np.abs(self.readings).argmax()])

    @property
    def has_null(self) -> bool:
        """Whether the field vanishes at the centre, as a difference or cross-polar one does."""
        return bool(abs(self.at(self.centre)) ** 2 < _NULL * np.abs(self.readings).max() ** 2)

    @property
    def sine(self) -> float:
        """The beam's direction cosine along the cut: the centre of its half-power spectrum."""
        power = np.abs(self._spectrum) ** 2
        return _centre_of(self._sines, power, lit=0.5)

    @property
    def integral(self) -> float:
        """|∫V·exp(jkux)·dx| in the direction u where that is largest."""
        return float(np.abs(self._spectrum).max() * self._step)

    def spectrum_over(self, other: "LineCut") -> complex:
        """This cut's spectrum over another's on the same line, where the other's is largest."""
        peak = np.abs(other._spectrum).argmax()
        return complex(self._spectrum[peak] / other._spectrum[peak])

    def at(self, position: float) -> complex:
        return complex(np.interp(position, self.positions, self.readings))

    def projected(self, distance: float) -> "LineCut":
        """The cut that much nearer to the antenna. A negative distance leads away from it."""
        cosines = np.sqrt(np.maximum(1 - self._sines**2, 0))
        back = np.exp(1j * wavenumber(self.frequency) * distance * cosines) * (cosines > 0)
        count = _FINER * len(back)
        positions = np.arange(count) - (count - _FINER * len(self.positions)) // 2
        padded = np.zeros(count, complex)
        padded[np.rint(np.fft.fftfreq(len(back)) * len(back)).astype(int)] = self._spectrum * back
        return replace(
            self,
            positions=self.positions[0] + positions * self._step / _FINER,
            readings=_FINER * np.fft.fft(padded, norm="forward")[positions],
        )

    @property
    def width(self) -> float:
        """The length that holds nearly all of the power."""
        so_far = np.cumsum(np.abs(self.readings) ** 2)
        return float(np.ptp(np.interp([_TAIL, 1 - _TAIL], so_far / so_far[-1], self.positions)))

    def share_within(self, length: float) -> float:
        """The share of the power that lies within that length about the centre."""
        power = np.abs(self.readings) ** 2
        return float(power[np.abs(self.positions - self.centre) <= length / 2].sum() / power.sum())

    @property
    def _step(self) -> float:
        return float(self.positions[1] - self.positions[0])

    @cached_property
    def _spectrum(self) -> Complexes:
        """Σ V·exp(+jkux), for a wave exp(−jkux) that leans towards +x."""
        count = _PADDING * len(self.readings)
        return np.asarray(np.fft.ifft(self.readings, count, norm="forward"))

    @cached_property
    def _sines(self) -> Floats:
        cycles = np.fft.fftfreq(len(self._spectrum), self._step)
        return np.asarray(2 * np.pi * cycles / wavenumber(self.frequency))


def _lit_part(power: Floats, lit: float) -> Floats:
    return np.asarray(np.maximum(power - lit * power.max(), 0))


def _centre_of(places: Floats, power: Floats, lit: float = _LIT) -> float:
    return float(np.average(places, weights=_lit_part(power, lit)))


@dataclass(frozen=True)
class Cross:
    """A cut along x and one along y, each with the other coordinate at which it was taken."""

    along_x: LineCut
    at_y: float
    along_y: LineCut
    at_x: float

    def apertures(self, distance: float) -> tuple[LineCut, LineCut]:
        """Both cuts, projected back over the scan's distance. A negative one leads forwards."""
        x, y = self.at_x, self.at_y
        for _ in range(_ROUNDS):
            slant_x = math.copysign(math.hypot(distance, self.at_y - y), distance)
            slant_y = math.copysign(math.hypot(distance, self.at_x - x), distance)
            in_x, in_y = self.along_x.projected(slant_x), self.along_y.projected(slant_y)
            x, y = in_x.centre, in_y.centre
        return in_x, in_y

    @property
    def direction(self) -> Directions:
        return Directions.ahead(self.along_x.sine, self.along_y.sine)

    @property
    def integral(self) -> float:
        """The peak of the plane's spectrum, if the field is a product of its two cuts."""
        return self.along_x.integral * self.along_y.integral / self.level

    @property
    def level(self) -> float:
        """Where the cuts cross."""
        return float(np.interp(self.at_x, self.along_x.positions, np.abs(self.along_x.readings)))

    def spectrum_over(self, other: "Cross") -> complex:
        """This plane's spectrum over another's at the other's peak, if the two are nearly alike.

        The ratio at one point holds the waves from the aperture's rim too, and a sum along a cut
        is rid of those that come from its own direction.
        """
        at_crossing = self.along_x.at(self.at_x) / other.along_x.at(self.at_x)
        along_x = self.along_x.spectrum_over(other.along_x)
        return along_x + self.along_y.spectrum_over(other.along_y) - at_crossing


@dataclass(frozen=True)
class Ellipse:
    tilt: float
    """Of its major axis from x towards y, above −45° and up to 135°."""
    axial_ratio: float
    """The minor axis over the major: 0 is linear, and 1 circular."""

    @classmethod
    def of(
        cls,
        at_0: complex,
        at_90: complex,
        probe: ProbeModel,
        frequency: float,
        direction: Directions,
    ) -> "Ellipse":
        """From the probe's two readings of a wave in that direction, in Ludwig-3 components."""
        x, y = np.linalg.solve(coupling(probe, frequency, direction), [at_0, at_90])
        tilt = math.atan2(2 * (x * y.conjugate()).real, abs(x) ** 2 - abs(y) ** 2) / 2
        one_hand, other_hand = abs(x + 1j * y), abs(x - 1j * y)
        ratio = abs(one_hand - other_hand) / (one_hand + other_hand)
        return cls(tilt + math.pi if tilt <= -math.pi / 4 else tilt, float(ratio))


def turning_misfit(at_0: complex, at_45: complex, at_90: complex) -> float:
    """A probe that is turned by α reads a·cos α + b·sin α. This is by what share it does not."""
    return abs(at_45 - (at_0 + at_90) / math.sqrt(2)) / math.hypot(abs(at_0), abs(at_90))


def noise_of(repeats: Complexes) -> Floats:
    """The rms noise of readings that are repeated along the first axis. Slow drift is left out."""
    return np.asarray(np.sqrt(np.mean(np.abs(np.diff(repeats, axis=0)) ** 2, axis=0) / 2))
