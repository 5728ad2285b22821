"""Cuts from their files. A sweep without angles is the cut of one angle."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from analysis.arrays import Complexes
from analysis.errors import DataError
from analysis.findings import warning
from analysis.io.citi import is_citi
from analysis.io.samples import Samples
from analysis.io.scan_claims import is_another_radius
from analysis.io.scan_points import ScanSource
from analysis.io.sweeps import Sweep, read_sweep
from analysis.io.touchstone import is_touchstone
from analysis.surfaces import CUTS
from analysis.units import SAME_FREQUENCY, decibels


def read_band(sources: Sequence[ScanSource], frequency: float | None, distance: float) -> Samples:
    """All frequencies, if `frequency` is among them. The files may also state none."""
    if frequency:
        with suppress(DataError):
            band = read_cuts(sources, None, distance)
            if np.abs(band.frequencies / frequency - 1).min() < SAME_FREQUENCY:
                return band
    return read_cuts(sources, frequency, distance)


def read_cuts(sources: Sequence[ScanSource], frequency: float | None, distance: float) -> Samples:
    first = sources[0]

    def as_sweep() -> Samples:
        samples = facing(read_transmission(first), distance)
        return samples if frequency is None else samples.only(frequency)

    is_alone = len(sources) == 1 and not first.file.members
    if is_alone and (is_touchstone(first.file) or is_citi(first.file)):
        return as_sweep()
    try:
        return Samples.read(sources, frequency, distance)
    except DataError:
        if is_alone:
            with suppress(DataError):  # what it lacks as a cut says more
                return as_sweep()
        raise


def read_other(sources: Sequence[ScanSource], only: float | None, distance: float) -> Samples:
    """Another pair's. A table that states no frequency is taken as at the antenna's `only` one."""
    try:
        return read_cuts(sources, None, distance)
    except DataError:
        if only is None:
            raise
        return read_cuts(sources, only, distance)


def read_standard(sources: Sequence[ScanSource], only: float | None, usual: float) -> Samples:
    """At the distance that its own file states, or else at the antenna's."""
    samples = read_other(sources, only, usual)
    own = samples.stated_distance
    if not own or not is_another_radius(own, usual):
        return samples
    text = (
        f"{samples.name} states the distance {own:.4g} m, and the antenna's is {usual:.4g} m. "
        f"The gain is corrected by {decibels(usual / own):+.1f} dB for that. If the two stood "
        "at one distance, correct `distance`, and give `gain.distance` the same."
    )
    samples = read_other(sources, only, own)
    return replace(
        samples, findings=[*samples.findings, warning("standard-distance-differs", text)]
    )


def read_transmission(source: ScanSource) -> Sweep:
    """With the parameter that the file's keys name as its S21, if they name one."""
    sweep = read_sweep(source, needs_phase=False)
    if source.parameter:
        return replace(sweep, traces={"S21": sweep.trace(source.parameter)})
    return sweep


def transmission_in(sweep: Sweep) -> Complexes:
    """Its S21, unless it has only S12."""
    has_only_s12 = "S12" in sweep.traces and "S21" not in sweep.traces
    return sweep.trace("S12" if has_only_s12 else "S21")


def facing(sweep: Sweep, distance: float) -> Samples:
    """A sweep as the cut of the one angle at which the antennas face each other."""
    values = transmission_in(sweep).reshape(-1, 1, 1, 1)
    return Samples(
        name=sweep.name,
        grid=(np.zeros(1), np.zeros(1)),
        frequencies=sweep.frequency,
        polarizations=("co",),
        values=lambda number: values[number],
        offsets=lambda _: np.zeros((3, 1, 1, 1)),
        findings=sweep.findings,
        surface=CUTS,
        has_phase=sweep.has_phase,
        distance=distance,
    )
