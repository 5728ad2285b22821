"""From samples to analysed cuts."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from analysis.cuts.checks import cut_findings
from analysis.cuts.cut import Cut
from analysis.cuts.pattern import CutPattern, Site, analyse_cuts
from analysis.errors import DataError
from analysis.findings import Finding, Severity
from analysis.io.samples import Samples


def cuts_of(samples: Samples, conjugate: bool) -> list[Cut]:
    """Each cut has the angles and the polarisations at which it is not NaN."""
    theta, phis = samples.grid
    is_read = ~np.isnan(samples.values(0))  # by polarisation, θ and φ
    read = samples.on_grid if is_read.all() else samples.values
    values = np.array([read(number) for number in range(len(samples.frequencies))])
    values = values.conj() if conjugate else values
    cuts = []
    for index, phi in enumerate(phis.tolist()):
        own = values[..., index]  # by frequency, polarisation and θ
        names = np.flatnonzero(is_read[..., index].any(axis=1)).tolist()
        kept = ~np.isnan(own[:, names]).any(axis=(0, 1))
        if not (names and kept.any()):
            raise DataError(
                f"In {samples.name}, the cut at φ = {np.degrees(phi):z.4g}° has no angle that is "
                "read at every frequency and in each of its polarisations."
            )
        angles = theta if is_read.all() else theta + samples.offsets(0)[0, names[0], :, index]
        readings = {samples.polarizations[name]: own[:, name, kept] for name in names}
        cuts.append(Cut(phi, angles[kept], samples.frequencies, readings, samples.has_phase))
    return cuts


@dataclass(frozen=True)
class Measured:
    """The samples of one pair of antennas, and their figures."""

    samples: Samples
    pattern: CutPattern

    @classmethod
    def of(
        cls, samples: Samples, site: Site, conjugate: bool, co_polarization: str | None = None
    ) -> Self:
        cuts = cuts_of(samples, conjugate)
        try:
            return cls(samples, analyse_cuts(cuts, site, co_polarization))
        except DataError as error:
            raise DataError(f"In {samples.name}: {error}") from error

    def findings(self) -> list[Finding]:
        """A run that has not finished reads zero where it has not been, and cannot be checked."""
        checked = cut_findings(self.pattern) if self.samples.is_complete else []
        return [*self.samples.findings, *checked]

    def concerns(self) -> list[Finding]:
        """Of a pair whose peak alone counts: all but the notes, under its name."""
        checked = [
            found
            for found in cut_findings(self.pattern)
            if found.level != Severity.NOTE and found.code != "cut-too-short"
        ]
        return [*self.samples.findings, *map(self.samples.named, checked)]
