"""The sphere's scan against its Mie series, which gives the scale and checks the whole range.

A sphere at the place p gives the far field g·M(n)·exp(+jk·n·p), where M is the series. The complex
gain g and the place are fitted over the valid region, in amplitude and phase. Fields are compared
as the probe reads them, which holds for one polarisation too.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.noise import common_gain
from analysis.patterns.directions import Directions
from analysis.planar.probe_correction import off_horizon
from analysis.ripple import rms
from analysis.scattering.field import ScatteredField
from analysis.scattering.sphere import PlaneWave, sphere_field
from analysis.units import decibels

# These numbers are judgements.
_COMPARED_POINTS = 16  # along each side of the valid region
_SLOPE_STEP = 1e-3  # in u and v: so short that no phase wraps over it
_REFINEMENTS = 3
_WEAKEST_SPHERE = 0.01  # √σ over the diameter: about 39 dB below the sphere's optical value
_NEAR_ENOUGH_WAVELENGTHS = 0.3  # sources round a place so near still explain the sphere
_ELSEWHERE = 0.3  # the unexplained share of a scan at which the sphere is looked for elsewhere
_PLACE_WAVELENGTHS = 0.5  # how well a sphere is put in its place, or else:
_PLACE_SHARE = 0.1  # of the distance


@dataclass(frozen=True)
class SphereMatch:
    """Misfits are the rms difference from the series, against the rms of the measured field."""

    place: Floats
    misfit: float
    """With the sphere at `place`, where it fits best."""
    misfit_as_placed: float
    """With the sphere no further from the origin than a careful hand would put it."""


@dataclass(frozen=True)
class SpherePattern:
    """A scan's far field, ready to be compared with any sphere under any wave."""

    field: ScatteredField
    """About the stated origin. Its size is the sphere's diameter."""
    centre: Floats
    """The place round which the far field is worked out."""

    @classmethod
    def of(cls, field: ScatteredField) -> "SpherePattern":
        """The far field round the place where the sphere fits best."""
        first = cls(field, np.zeros(3))
        # So far off, the origin's valid region says nothing of the sphere's.
        if field.unexplained > _ELSEWHERE and (place := field.where_rays_meet()) is not None:
            first = min(first, cls(field, place), key=lambda pattern: pattern.centred.unexplained)
        place = first.stated.place
        apart = np.linalg.norm(place - first.centre) / field.scan.wavelength
        if apart < _NEAR_ENOUGH_WAVELENGTHS or not field.is_in_front(place):
            return first
        return min(first, cls(field, place), key=lambda pattern: pattern.centred.unexplained)

    @cached_property
    def centred(self) -> ScatteredField:
        return self.field.about(self.centre)

    @cached_property
    def directions(self) -> Directions:
        """A flat list that fills the valid region, or else the middle of an empty one."""
        region = self.centred.far.region
        grid = region.middle(1.0, _COMPARED_POINTS)
        valid = region.contains(grid)
        return off_horizon(grid[valid] if valid.any() else region.middle())

    @cached_property
    def amplitudes(self) -> Floats:
        return self.centred.amplitude(self.directions)

    @cached_property
    def _stepped(self) -> Directions:
        """Shaped (3, direction): the directions, a short step along u, and one along v."""
        steps = _SLOPE_STEP * np.eye(3)[1:, :, None]
        return Directions.ahead(self.directions.u + steps[0], self.directions.v + steps[1])

    @cached_property
    def _measured(self) -> Complexes:
        """Shaped (polarisation, 3, direction)."""
        return self.centred.far.readings(self._stepped)[self.field.scan.scanned]

    @cached_property
    def _coupling(self) -> Complexes:
        return self.centred.far.coupling(self._stepped)[self.field.scan.scanned]

    def _expected(self, diameter: float, wave: PlaneWave) -> Complexes:
        """As `_measured`, for a sphere at `centre`."""
        flat = Directions(*self._stepped.vectors.reshape(3, -1))
        field = sphere_field(self.field.scan.k, diameter, wave, flat).reshape(2, 3, -1)
        return np.asarray((self._coupling * field).sum(axis=1))

    def _moved(self, expected: Complexes, place: Floats) -> Complexes:
        """In `directions` alone, for a sphere at that place."""
        path = (place - self.centre) @ self.directions.vectors
        return np.asarray(expected[:, 0] * np.exp(1j * self.field.scan.k * path))

    @cached_property
    def stated(self) -> SphereMatch:
        return self.match(self.field.size, self.field.setup.wave)

    @property
    def _leeway(self) -> float:
        scan = self.field.scan
        return max(_PLACE_WAVELENGTHS * scan.wavelength, _PLACE_SHARE * scan.distance)

    @property
    def whole_misfit(self) -> float:
        """The stated set-up's misfit, or if that is more, the share of the scan's power that does
        not come from the sphere's place. A tiny valid region would fit any sphere."""
        is_in_place = np.linalg.norm(self.centre) <= self._leeway
        unexplained = (self.centred if is_in_place else self.field).unexplained
        return max(self.stated.misfit_as_placed, unexplained**2)

    def match(self, diameter: float, wave: PlaneWave) -> SphereMatch:
        scan, measured = self.field.scan, self._measured[:, 0]
        if self.directions.size == 1 or not measured.any():
            return SphereMatch(self.centre, math.inf, math.inf)
        expected = self._expected(diameter, wave)
        waves = scan.k * np.moveaxis(self._stepped.vectors, 0, -1)
        place = self.centre + _offset(waves, (expected.conj() * self._measured).sum(axis=0))

        def misfit(at: Floats) -> float:
            model = self._moved(expected, at)
            difference = measured - common_gain(model, measured) * model
            return float(np.linalg.norm(difference) / np.linalg.norm(measured))

        nearest = place * self._leeway / max(float(np.linalg.norm(place)), self._leeway)
        return SphereMatch(place, misfit(place), misfit(nearest))

    def misfit_with(self, diameter: float) -> float:
        """Of another sphere in the stated place and wave."""
        return self.match(diameter, self.field.setup.wave).misfit_as_placed

    def calibration(self) -> "SphereCalibration":
        field, measured = self.field, self._measured[:, 0]
        model = self._moved(self._expected(field.size, field.setup.wave), self.stated.place)
        if np.linalg.norm(model, axis=0).max() < _WEAKEST_SPHERE * field.size:
            raise DataError(
                "The sphere scatters next to nothing into the scanned polarisation. Check its "
                "diameter, the frequency and the illumination."
            )
        gain = abs(common_gain(model, measured))
        if not gain:
            raise DataError("The sphere's scan equals the empty room's. Is it one file twice?")
        return SphereCalibration(
            frequency=field.scan.frequency,
            scale=1 / gain,
            uncertainty=math.hypot(self._scatter_of_gain(model), self._own_misfit / math.sqrt(2)),
            gain_change_db=self.centred.gain_change_db,
            match=self.stated,
        )

    def _scatter_of_gain(self, model: Complexes) -> float:
        """The standard error of the mean over the valid region's four quarters, as a share."""
        u, v = self.directions.u, self.directions.v
        quarter = 2 * (u > u.mean()) + (v > v.mean())
        parts = [quarter == number for number in np.unique(quarter)]
        gains = np.abs([common_gain(model[:, part], self._measured[:, 0, part]) for part in parts])
        return float(np.std(gains) / gains.mean() / math.sqrt(max(len(parts) - 1, 1)))

    @cached_property
    def disturbance(self) -> float:
        """The misfit that noise and stray fields account for."""
        stray = rms(self.centred.stray(self.directions))
        return math.hypot(self.centred.noise, stray) / rms(self.amplitudes)

    @property
    def _own_misfit(self) -> float:
        """The misfit beyond that. It comes from the probe or the illumination, and does not
        average out: a target's pattern has as much."""
        return math.sqrt(max(min(self.stated.misfit, 1) ** 2 - self.disturbance**2, 0))


def _offset(waves: Floats, products: Complexes) -> Floats:
    """The p that best explains the products' phase as a constant plus k·n·p.

    Both are given in some directions and in their two stepped copies. The slopes of the phase give
    p without any unwrapping, and the phase itself then refines it.
    """
    here, own = waves[0], products[0]
    weights = np.sqrt(np.abs(own))
    steps = (waves[1:] - here) * weights[:, None]
    turns = np.angle(products[1:] * own.conj()) * weights
    offset = np.linalg.lstsq(steps.reshape(-1, 3), turns.ravel())[0]
    terms = np.column_stack([here, np.ones(len(here))]) * weights[:, None]
    for _ in range(_REFINEMENTS):
        left = own * np.exp(-1j * here @ offset)
        offset += np.linalg.lstsq(terms, np.angle(left * left.sum().conj()) * weights)[0][:3]
    return np.asarray(offset)


@dataclass(frozen=True)
class SphereCalibration:
    frequency: float
    scale: float
    """c = 1/|g|, which turns a far field into the root of a cross section in square metres."""
    uncertainty: float
    """The standard uncertainty of c in any one direction, as a share."""
    gain_change_db: float
    """From the empty room's scan to the sphere's."""
    match: SphereMatch

    @property
    def misfit_db(self) -> float:
        return float(decibels(1 + self.match.misfit))


def calibrate(sphere: ScatteredField) -> SphereCalibration:
    """The field's size is the sphere's diameter."""
    return SpherePattern.of(sphere).calibration()
