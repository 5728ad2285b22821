"""From files or a run's samples to analysed cuts."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from analysis.arrays import Complexes
from analysis.cuts.checks import cut_findings
from analysis.cuts.cut import Cut
from analysis.cuts.pattern import CutPattern, Site, analyse_cuts
from analysis.errors import DataError
from analysis.findings import Finding, Severity
from analysis.io.citi import is_citi
from analysis.io.samples import Samples
from analysis.io.sweeps import Sweep, read_sweep
from analysis.io.touchstone import is_touchstone
from analysis.surfaces import CUTS
from lab.files.data_files import ScanFile, ScanFiles
from lab.measurements.cuts.keys import CutKeys
from lab.measurements.scan.samples import read_samples

_ROUNDED_FREQUENCY = 1e-5  # as a share: a job may give six digits


def read_band(files: ScanFiles, frequency: float | None, distance: float) -> Samples:
    """All frequencies, if `frequency` is among them. The files may also state none."""
    if frequency:
        with suppress(DataError):
            band = read_cuts(files, None, distance)
            if np.abs(band.frequencies / frequency - 1).min() < _ROUNDED_FREQUENCY:
                return band
    return read_cuts(files, frequency, distance)


def read_cuts(files: ScanFiles, frequency: float | None, distance: float) -> Samples:
    """A sweep without angles is a cut of the one angle at which the antennas face each other."""
    first = files[0]
    is_alone = len(files) == 1 and not first.path.members
    if is_alone and (is_touchstone(first.path) or is_citi(first.path)):
        return _sweep_samples(first, frequency)
    try:
        return read_samples(files, CUTS, frequency, distance)
    except DataError:
        if is_alone:
            with suppress(DataError):  # what it lacks as a cut says more
                return _sweep_samples(first, frequency)
        raise


def read_transmission(file: ScanFile) -> tuple[Sweep, Complexes]:
    """A sweep, and its S21 unless the file names another parameter or has only S12."""
    sweep = read_sweep(file.source_on(CUTS), needs_phase=False)
    has_only_s12 = "S12" in sweep.traces and "S21" not in sweep.traces
    return sweep, sweep.trace(file.parameter or ("S12" if has_only_s12 else "S21"))


def _sweep_samples(file: ScanFile, frequency: float | None) -> Samples:
    sweep, trace = read_transmission(file)
    values = trace.reshape(-1, 1, 1, 1)
    samples = Samples(
        name=sweep.name,
        grid=(np.zeros(1), np.zeros(1)),
        frequencies=sweep.frequency,
        polarizations=("co",),
        values=lambda number: values[number],
        offsets=lambda _: np.zeros((3, 1, 1, 1)),
        surface=CUTS,
        has_phase=sweep.has_phase,
    )
    if frequency is None:
        return samples
    chosen = samples.number_of(frequency)
    return replace(samples, frequencies=sweep.frequency[[chosen]], values=lambda _: values[chosen])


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


def site_of(keys: CutKeys) -> Site:
    return Site(
        keys.distance, keys.aperture, keys.gate.span if keys.gate else None, keys.echo_level
    )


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
