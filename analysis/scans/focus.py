"""What a far field's sources show of the radius and the sign with which it was transformed.

On a sphere, a wrong radius or sign leaves the power of every mode as it is. It only turns the modes
of degree n by a phase in proportion to n(n + 1), and the result is the field of another antenna of
the same size. But an antenna of a few dipoles is then no longer one, and a beam may seem to
converge. Round a cylinder's axis it is the same.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analysis.patterns.directions import spread_over_sphere
from analysis.patterns.polarization import co_and_cross
from analysis.scans.dipoles import GOOD_FIT, HOPELESS, DipoleFit, Margin, Trial
from analysis.scans.phase_sign import Sign
from analysis.slips import DECISIVE
from analysis.units import wavenumber

# These are judgements.
_MATTERS = 0.02  # of the peak: a smaller change of the pattern is not worth a word
_FAR_OFF = 1.25  # the least factor of a wrong radius: a probe's phase centre is seldom sure
_FAR_OFF_IF_TRUNCATED = 1.35  # less of the sphere tells radii apart less sharply
_VERY_FAR = 1.5  # on half a sphere, a sound scan can seem to be off by nearly so much
_OF_SIGN = Margin(least_dipoles=1.8)  # wider than a radius's, whose own search must agree too
_OF_RADIUS = Margin()
_OF_RADIUS_FOUND_TWICE = Margin(misfit=2, dipoles=1)
_USUAL_RADIUS = 3  # times the antenna's
_BEAM = 0.8  # the length of the rays' mean direction, from which on they are a beam


@dataclass(frozen=True)
class Focus:
    trial: Callable[[float], Trial]
    """Takes the scan's radius."""
    radius: float
    antenna_radius: float
    floor: float
    """The share of stray field in the scan."""
    is_truncated: bool = False

    @cached_property
    def _stated(self) -> Trial:
        return self.trial(self.radius)

    @cached_property
    def _dipoles(self) -> DipoleFit:
        return DipoleFit(self._stated, self.floor)

    def sign(self, opposite: Trial) -> Sign | None:
        """None if the `opposite` sign gives the same pattern."""
        if not self._differs(opposite):
            return None
        stated, other = self._dipoles, DipoleFit(opposite, self.floor)
        if stated.is_simpler_than(other, _OF_SIGN):
            return Sign.RIGHT
        if other.is_simpler_than(stated, _OF_SIGN):
            return Sign.REVERSED
        aim = float(np.linalg.norm(stated.waist.aim))
        ahead = stated.waist.centre @ stated.waist.aim / wavenumber(opposite.pattern.frequency)
        is_focused = aim > _BEAM and ahead > aim * self.antenna_radius
        return Sign.REVERSED_OR_FOCUSED if is_focused else Sign.UNKNOWN

    def better_radius(self) -> float | None:
        """One that is far from the stated, and makes a decisively simpler antenna."""
        found: list[float] = []
        radius = _shrunk(self.radius, self._dipoles.shrink_to_one_dipole() or 0.0)
        if self._matters(radius) and self._dipoles_at(radius).is_simpler_than(
            self._dipoles, _OF_RADIUS
        ):
            return radius
        for start in self._starts():
            fits, shrink = self._dipoles_at(start).best_shrink()
            misfit, radius = fits[-1].misfit, _shrunk(start, shrink)
            if misfit > HOPELESS:
                break
            if misfit > GOOD_FIT or radius <= self.antenna_radius:
                continue
            is_again = any(not _is_far(radius, other) for other in found)
            found.append(radius)
            if self._matters(radius):
                is_sure = is_again and all(_is_far(one, self.radius, _VERY_FAR) for one in found)
                margin = _OF_RADIUS_FOUND_TWICE if is_sure else _OF_RADIUS
                also = [] if _is_far(radius, start) else fits  # refocusing is only approximate
                if self._dipoles_at(radius).is_simpler_than(self._dipoles, margin, also):
                    return radius
            elif misfit < GOOD_FIT / DECISIVE:
                break
        return None

    def _matters(self, radius: float) -> bool:
        """Whether it is possible, is far from the stated one, and gives another pattern."""
        far_off = _FAR_OFF_IF_TRUNCATED if self.is_truncated else _FAR_OFF
        is_other = radius > self.antenna_radius and _is_far(radius, self.radius, far_off)
        return is_other and self._differs(self.trial(radius))

    def _dipoles_at(self, radius: float) -> DipoleFit:
        return self._dipoles if radius == self.radius else DipoleFit(self.trial(radius), self.floor)

    def _starts(self) -> list[float]:
        """The radii from which the best is sought, since the search does not go far."""
        starts: list[float] = []
        usual = _USUAL_RADIUS * self.antenna_radius
        for start in (self.radius, 2 * self.radius, self.radius / 2, usual):
            if start > self.antenna_radius and all(_is_far(start, other) for other in starts):
                starts.append(start)
        return starts

    def _differs(self, other: Trial) -> bool:
        """In the amplitude of either hand, once both patterns are scaled to their peaks."""
        everywhere = spread_over_sphere(self._stated.pattern.lobe_width)
        directions = everywhere[self._stated.counts(everywhere)]
        ours, theirs = (
            np.abs(co_and_cross(trial.pattern.field(directions), "rhcp"))
            for trial in (self._stated, other)
        )
        return bool(np.abs(ours / ours.max() - theirs / theirs.max()).max() > _MATTERS)


def _shrunk(radius: float, shrink: float) -> float:
    """Zero if that leaves no radius at all."""
    return radius / (1 + shrink) if shrink > -1 else 0.0


def _is_far(radius: float, other: float, factor: float = _FAR_OFF) -> bool:
    return not 1 / factor < radius / other < factor
