"""The stray fields in an antenna's scan, and the uncertainty that they leave in its figures.

Sources are fitted on the aperture. Their own far field has no border and no step, so it differs
from the transform of what they put on the scan by the truncation and the aliasing. What they leave
unexplained is echoes, leakage and noise.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analysis.arrays import Complexes
from analysis.patterns.beam import Beam
from analysis.patterns.directions import Directions, spread_over_sphere
from analysis.patterns.pattern import WIDEST_LOBE
from analysis.patterns.uncertainty import BeamSensitivity, BeamUncertainty, combined
from analysis.planar.scan import Scan
from analysis.planar.sources import SOUND_MISFIT, SourceFit, fit_sources
from analysis.planar.transform import FarField
from analysis.scans.budget import UNSEEN_STRAY, Cause
from analysis.slips import DECISIVE, fits_better

_WIDER = 1.5  # than the stated aperture: the size that is tried if that fits badly; a judgement


@dataclass(frozen=True)
class Strays:
    far: FarField
    beam: Beam

    @cached_property
    def _fits(self) -> list[SourceFit]:
        return [self._fit(plane) for plane in self.far.planes]

    def _fit(self, scan: Scan) -> SourceFit:
        """An antenna that is somewhat larger than stated has no stray field on that account."""
        fit = fit_sources(scan, self.far.size)
        if fit.misfit < DECISIVE * SOUND_MISFIT:
            return fit
        wider = fit_sources(scan, _WIDER * self.far.size)
        return wider if fits_better(wider.misfit, fit.misfit, SOUND_MISFIT) else fit

    def _field(self, planes: list[Scan], directions: Directions) -> Complexes:
        first, *further = planes
        return FarField(first, self.far.probe, *further).field_where_conditioned(directions)

    def _of_sources(self, directions: Directions) -> Complexes:
        return self._field([fit.sources for fit in self._fits], directions)

    def truncation(self, directions: Directions) -> Complexes:
        """The error from the scan's border, and from its step."""
        explained = self._field([fit.explained for fit in self._fits], directions)
        return explained - self._of_sources(directions)

    def unexplained(self, directions: Directions) -> Complexes:
        """The error from echoes, leakage and noise."""
        return self._field([fit.rest for fit in self._fits], directions) / self._fits[0].seen

    def between_planes(self, directions: Directions) -> Complexes:
        """How either of two planes differs from their mean."""
        nearer, further = (self._field([plane], directions) for plane in self.far.planes)
        return (nearer - further) / 2

    def _left_of_reflections(self, directions: Directions) -> Complexes:
        """A reflection turns by 2kδ between planes δ apart, so their mean keeps cot kδ times what
        they differ by. Near a whole number of half waves that would only amplify other errors."""
        nearer, further = self.far.planes
        tangent = abs(np.tan(nearer.k * (further.distance - nearer.distance)))
        return np.asarray(self.between_planes(directions) / max(tangent, 1))

    def _missed_power(self) -> float:
        """The share of the power that passes the scan by, if the pattern keeps the level that it
        has at the scan's border out to the horizon."""
        scan = self.far.planes[-1]
        x, y = scan.x, scan.y
        sides = x + 1j * y[0], x[-1] + 1j * y, x[::-1] + 1j * y[-1], x[0] + 1j * y[::-1]
        border = np.concatenate(sides)
        cosines = border / np.hypot(np.abs(border), scan.distance)
        rim = Directions.ahead(cosines.real, cosines.imag)
        solid_angles = rim.w * np.abs(np.angle(border * np.roll(border, 1).conj()))
        power = (np.abs(self._of_sources(rim) / self.beam.total_amplitude) ** 2).sum(axis=0)
        # Sources that fit nothing can be of any strength, but no pattern is above its peak.
        return float(np.minimum(power, 1) @ solid_angles * self.beam.directivity / (4 * np.pi))

    def _repeated_power(self) -> float:
        """The power that a coarse step shows a second time, against the rest.

        The scan's spectrum repeats itself beyond direction cosines of λ/2Δ.
        """
        scan = self.far.scan
        last_u, last_v = scan.wavelength / 2 / np.array(scan.steps)
        if min(last_u, last_v) >= 1:
            return 0.0
        everywhere = spread_over_sphere(min(self.far.lobe_width, WIDEST_LOBE))
        ahead = everywhere[~everywhere.behind]
        power = (np.abs(self.far.field_where_conditioned(ahead)) ** 2).sum(axis=0)
        is_repeated = (np.abs(ahead.u) > last_u) | (np.abs(ahead.v) > last_v)
        return float(power[is_repeated].sum() / (power[~is_repeated].sum() or power.sum() or 1))

    def uncertainty(self, drift: float = 0.0) -> tuple[BeamUncertainty, Cause]:
        """`drift` is what a run's correction may leave, as a share of a reading."""
        sensitivity = BeamSensitivity(self.far, self.beam)
        strays = {
            Cause.EXTENT: sensitivity.stray(self.truncation),
            Cause.STRAY: sensitivity.stray(self.unexplained),
            Cause.DRIFT: sensitivity.smooth(drift),
        }
        if self.far.second_plane:
            strays[Cause.PLANES] = sensitivity.stray(self._left_of_reflections)
        total = combined([*strays.values(), sensitivity.smooth(UNSEEN_STRAY)])

        misplaced = self._missed_power() + self._repeated_power()
        stray_power = self._fits[0].misfit ** 2
        # A share of the power is twice as large as that of the amplitude.
        harms = {cause: stray.in_beam for cause, stray in strays.items()}
        harms[Cause.EXTENT] += misplaced / 2
        harms[Cause.STRAY] += stray_power / 2
        largest = max(harms, key=lambda cause: harms[cause])
        return sensitivity.uncertainty(total, float(np.hypot(misplaced, stray_power))), largest
