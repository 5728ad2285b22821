"""The field that one object scatters: its far field, and what is wrong with that.

The object is taken to lie within its stated size round the origin. Whatever comes from elsewhere
is stray: an echo, a change of the room, or a part of the object itself.

The room's field is often far stronger than the object's, so the least drift of gain leaves some of
it in their difference. That remainder has a known shape, and is taken out.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.findings import Finding, note, warning
from analysis.noise import common_gain
from analysis.patterns.directions import Directions
from analysis.patterns.probes import ProbeModel
from analysis.planar.diagnostics import noise_level, sample_noise
from analysis.planar.scan import Scan
from analysis.planar.sources import fit_sources
from analysis.planar.transform import FarField
from analysis.ripple import rms
from analysis.scattering.place import ray_centre
from analysis.scattering.source_fit import (
    LARGEST_WAVELENGTHS,
    FittedFarField,
    PointSources,
    fit_point_sources,
)
from analysis.scattering.sphere import PlaneWave
from analysis.slips import fits_better
from analysis.units import decibels

_INNER_SHARE = 0.85  # of each side: the scan that the whole one is compared with; a judgement
_DISTINCT_ROOM = 0.5  # of its field, which sources must leave for its gain to be told; a judgement
_ROUNDING = 1e-9
_WIDEST_SLANT = 2  # 1/cos 60°: rays that leave more steeply carry little through the window


@dataclass(frozen=True)
class BistaticRange:
    """What the sphere's and the target's scans share: how they were taken and are transformed."""

    probe: ProbeModel
    wave: PlaneWave
    window: float
    """The share of each side that a Tukey window tapers."""
    fit_sources: bool = True

    @property
    def lit_polarization(self) -> str:
        """Whichever of x and y is nearer to the wave's electric field."""
        x, y, _ = np.abs(self.wave.polarization)
        return "y" if y > x else "x"

    def findings(self, polarizations: Sequence[str]) -> list[Finding]:
        found = [
            note(
                "window",
                f"The empty room is subtracted, and a Tukey window tapers {100 * self.window:g} % "
                "of each side.",
            )
        ]
        if self.fit_sources:
            found.append(
                note(
                    "sources-fitted",
                    f"For an object under {LARGEST_WAVELENGTHS} wavelengths, point "
                    "sources are fitted to the scan. They carry the field on beyond its border, "
                    "and only what they leave unexplained goes through the window.",
                )
            )
        if len(polarizations) == 1:
            found.append(
                warning(
                    "rcs-one-polarization",
                    "Only one polarisation is scanned: whatever is scattered into the other is "
                    "missing.",
                )
            )
        return found


@dataclass(frozen=True)
class ScatteredField:
    """Errors are amplitudes of both polarisations together, in the units of the far field."""

    setup: BistaticRange
    lit: Scan
    """The scan with the object in the room."""
    room: Scan
    size: float

    @cached_property
    def scan(self) -> Scan:
        return self.lit.minus(self.room)

    def changed(self, change: Callable[[Scan], Scan]) -> "ScatteredField":
        return replace(self, lit=change(self.lit), room=change(self.room))

    def about(self, place: Floats) -> "ScatteredField":
        """The same field, with the origin and so the valid region moved to that place."""
        if not place.any():
            return self
        x, y, z = place.tolist()
        return self.changed(
            lambda scan: replace(scan, x=scan.x - x, y=scan.y - y, distance=scan.distance - z)
        )

    def cropped(self, share: float) -> "ScatteredField":
        """The middle part, with the room taken out as it is from the whole."""
        return ScatteredField.alone(self.setup, self._without_room.cropped(share), self.size)

    @classmethod
    def alone(cls, setup: BistaticRange, scan: Scan, size: float) -> "ScatteredField":
        """Of a scan that holds nothing of the room."""
        return cls(setup, scan, scan.minus(scan), size)

    @cached_property
    def _points(self) -> list[PointSources]:
        """Those of the scan and of the room, if the object is to have any."""
        if self.setup.fit_sources and self.size <= LARGEST_WAVELENGTHS * self.scan.wavelength:
            return fit_point_sources([self.scan, self.room], self.size)
        return []

    @cached_property
    def _rests(self) -> list[Scan]:
        """What sources within the object's size leave of the scan, and of the room."""
        return [fit.rest for fit in self._points] or [
            fit_sources(scan, self._square(self.size)).rest if scan.amplitude.any() else scan
            for scan in (self.scan, self.room)
        ]

    def _square(self, size: float) -> float:
        """The side of the square in the plane z = 0 that a ball covers, seen at the scan's slant.

        Sources on such a square give no far field here, but are quick to fit at any size.
        """
        widest = max(np.abs(self.scan.x).max(), np.abs(self.scan.y).max())
        return size * min(math.hypot(1, widest / self.scan.distance), _WIDEST_SLANT)

    @cached_property
    def _drift(self) -> complex:
        """The share of the room's field that the subtraction has left."""
        if not self.room.amplitude.any():
            return 0j
        rest, of_room = self._rests
        if rms(of_room.amplitude) < _DISTINCT_ROOM * rms(self.room.amplitude):
            return 0j
        return common_gain(_values(of_room), _values(rest))

    def _less_drift(self, scan: Scan, of_room: Scan) -> Scan:
        left = {name: self._drift * field for name, field in of_room.fields.items()}
        return scan.minus(replace(scan, fields=left))

    @property
    def _without_room(self) -> Scan:
        return self._less_drift(self.scan, self.room)

    @cached_property
    def _stray(self) -> Scan:
        """Under the window."""
        return self._less_drift(*self._rests).windowed(self.setup.window)

    @property
    def gain_change_db(self) -> float:
        """From the room's scan to the object's; 0 unless the room's field shows it decisively."""
        with_drift = rms(self._rests[0].windowed(self.setup.window).amplitude)
        is_shown = fits_better(self.stray_rms, with_drift, floor=0)
        return float(decibels(1 + self._drift)) if is_shown else 0.0

    @cached_property
    def far(self) -> FarField:
        probe, window = self.setup.probe, self.setup.window
        if not self._points:
            scan = self._without_room.windowed(window)
            return FarField(scan, probe, size=self.size, flat=1 - window)
        own, of_room = self._points
        return FittedFarField(
            self._stray,
            probe,
            size=self.size,
            flat=1 - window,
            sources=own.places,
            strengths=own.strengths - self._drift * of_room.strengths,
        )

    def amplitude(self, directions: Directions) -> Floats:
        return np.asarray(np.linalg.norm(self.far.field_where_conditioned(directions), axis=0))

    @property
    def is_empty(self) -> bool:
        """Whether the object's scan is nothing but the room's, at whatever gain."""
        return rms(self._without_room.amplitude) <= _ROUNDING * rms(self.room.amplitude)

    def where_rays_meet(self) -> Floats | None:
        """Where the field seems to come from, unless that is not in front of the scan."""
        place = ray_centre(self._without_room, self.setup.window)
        return place if self.is_in_front(place) else None

    def is_in_front(self, place: Floats) -> bool:
        return bool(place[2] < self.scan.distance - self.scan.wavelength)

    @property
    def scan_rms(self) -> float:
        """Of the scan, under the window."""
        return rms(self._without_room.windowed(self.setup.window).amplitude)

    @property
    def stray_rms(self) -> float:
        return rms(self._stray.amplitude)

    @property
    def unexplained(self) -> float:
        """The stray field's share of the scan."""
        return self.stray_rms / self.scan_rms if self.scan_rms else 1.0

    def unexplained_within(self, size: float) -> float:
        """About what that share would be for an object of another size."""
        return fit_sources(self._without_room, self._square(size)).misfit

    def stray(self, directions: Directions) -> Floats:
        field = FarField(self._stray, self.setup.probe).field_where_conditioned(directions)
        return np.asarray(np.linalg.norm(field, axis=0))

    def truncation(self, directions: Directions) -> Floats:
        """What the scan's outermost part adds. The part beyond is taken to add as much."""
        whole, inner = (
            far.field_where_conditioned(directions)
            for far in (self.far, self.cropped(_INNER_SHARE).far)
        )
        return np.asarray(np.linalg.norm(whole - inner, axis=0))

    @property
    def noise(self) -> float:
        """On boresight. Where the scan is too coarse to tell noise apart, it counts as stray."""
        return noise_level(FarField(self.scan, self.setup.probe), sample_noise(self.scan) or 0.0)


def _values(scan: Scan) -> Complexes:
    return np.array([scan.fields[name] for name in sorted(scan.fields)])
