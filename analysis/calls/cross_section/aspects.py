"""The scans of a bistatic measurement, and the checks of how they were taken."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Floats
from analysis.band import middle_frequency
from analysis.calls.scanner import Scanner
from analysis.errors import DataError
from analysis.findings import Finding, has_doubt
from analysis.formatting import hertz
from analysis.io.samples import Samples
from analysis.scattering.field import BistaticRange, ScatteredField
from analysis.scattering.sphere_checks import sphere_finding
from analysis.scattering.target_checks import locate
from analysis.scattering.three_scans import ThreeScans


@dataclass(frozen=True)
class Scattering:
    """What is stated of the measurement."""

    scanner: Scanner
    range: BistaticRange
    target_size: float
    co_polarization: str


@dataclass(frozen=True)
class Aspect:
    """An object's scan and the empty room's, at one angle of the turntable if there is one."""

    lit: Samples
    room: Samples
    turntable: float | None = None

    def field(self, stated: Scattering, frequency: float, size: float) -> ScatteredField:
        lit, room = (stated.scanner.scan(samples, frequency) for samples in (self.lit, self.room))
        field = ScatteredField(stated.range, lit, room, size)
        if field.is_empty:
            raise DataError(
                f"{self.lit.name} holds nothing but the empty room at {hertz(frequency)}. Is it "
                "one file twice, or all zeros?"
            )
        return field

    @property
    def columns(self) -> dict[str, float]:
        """The leading columns of its rows."""
        return {} if self.turntable is None else {"turntable_deg": math.degrees(self.turntable)}


def check_set_up(
    stated: Scattering,
    aspects: Sequence[Aspect],
    sphere: Aspect,
    diameter: float,
    worst_frequency: float,
) -> tuple[list[Finding], list[Floats]]:
    """The findings, and the target's place at each aspect.

    The sphere is judged where it fits worst, and the target in the middle of the band. A doubt
    ends the checks, since the later ones would blame its cause on something else.
    """

    def three_scans(aspect: Aspect, frequency: float) -> ThreeScans:
        target = aspect.field(stated, frequency, stated.target_size)
        return ThreeScans(target, sphere.field(stated, frequency, diameter))

    found = _scan_findings(stated, [*aspects, sphere]) + aspects[0].lit.against(sphere.lit)
    if not has_doubt(found):
        scans = three_scans(aspects[0], worst_frequency)
        found.append(
            scans.background_not_empty() or sphere_finding(scans, stated.scanner.conjugate)
        )
    if has_doubt(found):
        return found, [np.zeros(3)] * len(aspects)
    middle = middle_frequency(sphere.lit.frequencies)
    located = [locate(three_scans(aspect, middle)) for aspect in aspects]
    found += [where.slip for where in located if where.slip][:1]
    return found, [where.place for where in located]


def _scan_findings(stated: Scattering, aspects: Sequence[Aspect]) -> list[Finding]:
    """Every scan is checked. They share a grid, so each kind of finding is given once."""
    by_code: dict[str, Finding] = {}
    for samples in [aspect.lit for aspect in aspects] + [aspect.room for aspect in aspects]:
        for finding in stated.scanner.check(samples):
            by_code.setdefault(finding.code, finding)
    first = aspects[0].lit
    return [
        *stated.scanner.scan_findings(first),
        *by_code.values(),
        *stated.range.findings(first.polarizations),
    ]
