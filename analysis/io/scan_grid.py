"""A scan from its files: points in any order and a little astray, put on their grid."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.findings import Finding, note
from analysis.formatting import hertz
from analysis.io.mat_npz import holds_arrays
from analysis.io.scan_arrays import columns_from_arrays
from analysis.io.scan_axes import axes_of
from analysis.io.scan_claims import plane_findings, radius_findings, with_frequency
from analysis.io.scan_folder import points_from_folder
from analysis.io.scan_places import Grid, fill_poles, order_on_grid, require_all
from analysis.io.scan_points import Points, ScanSource
from analysis.io.scan_table import points_from_columns
from analysis.io.sph import is_sph
from analysis.io.surface_names import CO_AND_CROSS, polarizations_of
from analysis.surfaces import CUTS, PLANE, Surface
from analysis.units import LIGHT_SPEED, SAME_FREQUENCY

# These are judgements.
_LOWEST_FREQUENCY_HZ = 1e3  # below it, gigahertz or megahertz were taken for hertz
_FROM_THE_ANTENNA = 0.1  # a mean z or radius within this share of the job's counts as that does


@dataclass(frozen=True)
class ScanData:
    """A scan on its grid, in its surface's coordinates and in SI units."""

    name: str
    surface: Surface
    grid: tuple[Floats, Floats]
    frequencies: Floats
    polarizations: tuple[str, ...]
    values: Complexes
    """Shaped (frequency, polarisation, *grid), with NaN for what a cut leaves out."""
    offsets: Floats
    """From each grid point to where the probe was, shaped (3, *values.shape)."""
    has_phase: bool = True
    z: float | None = None
    """The plane's z, or the radius, as the files state it. A z may have a zero of its own."""
    findings: Sequence[Finding] = ()
    """What had to be assumed, and where the files contradict the job."""


def read_scan(
    sources: Sequence[ScanSource],
    frequency: float | None,
    distance: float,
    polarization: str | None = None,
) -> ScanData:
    """Read the files that together hold one scan, whose plane or radius is at `distance` metres.

    `frequency` and `polarization` stand in for a file that has none. Of a file that has several
    frequencies, `frequency` picks one.
    """
    surface = sources[0].surface
    names, parts = [], []
    for source in sources:
        for points in _read_points(source):
            names.append(source.file.name)
            if points.frequency is None:
                parts.append(with_frequency(points, source.file, frequency))
            else:
                parts.append(points)
    parts = _polarised(surface, names, parts, polarization)
    name = ", ".join(source.file.name for source in sources)
    data = _put_on_grid(name, surface, parts, frequency, distance)
    stated = {
        name: float(np.mean(part.distance - _offsets_from_surface(part, distance)))
        for name, part in zip(names, parts, strict=True)
        if part.distance is not None
    }
    findings = [found for part in parts for found in part.findings] + list(data.findings)
    if surface is PLANE:
        findings += plane_findings(stated, distance, LIGHT_SPEED / data.frequencies[-1])
    else:
        findings += radius_findings(stated, distance, "distance" if surface is CUTS else "radius")
    z = next(iter(stated.values()), None)
    return replace(data, z=z, findings=list(dict.fromkeys(findings)))


def _read_points(source: ScanSource) -> list[Points]:
    """Read one file or folder, and apply the job's `polarization`, `flip` and `phi`."""
    if is_sph(source.file.name):
        raise DataError(
            f"{source.file.name} holds spherical modes, and no scan. Name it by itself as the "
            f"`file` of `analysis: spherical`, as in `file: {source.file.name}`."
        )
    if source.file.members:
        found = [points_from_folder(source)]
    elif holds_arrays(source.file):
        found = points_from_columns(columns_from_arrays(source), source)
    else:
        found = points_from_columns(source.read_columns(), source)
    return [_as_the_job_says(points, source) for points in found]


def _as_the_job_says(points: Points, source: ScanSource) -> Points:
    name, surface = source.file.name, source.surface
    if source.polarization:
        stated = points.all_polarised(surface, source.polarization)
        if points.polarization is not None and (points.polarization != stated).any():
            raise DataError(f"{name} gives other polarisations than `polarization`.")
        points = replace(points, polarization=stated)
    signs = [-1 if coordinate.name in source.flip else 1 for coordinate in surface.coordinates]
    positions = [sign * along for sign, along in zip(signs, points.positions, strict=False)]
    astray = [sign * along for sign, along in zip(signs, points.astray, strict=True)]
    if len(positions) == 1:
        positions.append(np.full(len(points.values), source.phi or 0.0))
        if source.phi is None:
            text = (
                f"{name} gives no φ, and is taken as the cut at φ = 0. Its key `phi` says another."
            )
            source.file.report(note("cut-plane-assumed", text))
    elif source.phi is not None and not np.allclose(positions[1], source.phi):
        raise DataError(f"{name} gives another φ than `phi`. To pick one of its cuts, use `where`.")
    if "z" in source.flip and points.distance is not None:
        points = replace(points, distance=-points.distance)
    return replace(points, positions=positions, astray=astray)


def _polarised(
    surface: Surface, names: list[str], parts: list[Points], given: str | None
) -> list[Points]:
    """`given` serves a single file that gives no polarisation. Cuts that give none are co-polar."""
    known = polarizations_of(surface)
    stated = {
        known[i] for p in parts if p.polarization is not None for i in np.unique(p.polarization)
    }
    is_along_probe = bool(stated & set(surface.polarizations))
    if is_along_probe and stated & set(CO_AND_CROSS):
        raise DataError(
            f"{', '.join(dict.fromkeys(names))}: the polarisations are "
            f"{' and '.join(sorted(stated))}. They must be theta and phi, or else co and cross."
        )
    if surface is CUTS and not is_along_probe:
        given = given if given in known and not stated else CO_AND_CROSS[0]
    elif given not in known or len(parts) > 1:
        given = None
    polarised = []
    for name, part in zip(names, parts, strict=True):
        if part.polarization is not None:
            polarised.append(part)
        elif given:
            polarised.append(replace(part, polarization=part.all_polarised(surface, given)))
        else:
            raise DataError(
                f"{name} gives no polarisation. State it, as in `polarization: {known[0]}`."
            )
    return polarised


def _put_on_grid(
    name: str, surface: Surface, parts: list[Points], wanted: float | None, distance: float
) -> ScanData:
    """The parts' rows are numbered through. A row has one value, or one for each frequency."""
    first_rows = np.cumsum([0, *(len(part.values) for part in parts)])

    def place(row: int) -> str:
        part = int(first_rows.searchsorted(row, "right")) - 1
        return parts[part].place(row - first_rows[part])

    def for_each_row(per_part: Sequence[ArrayLike | None]) -> NDArray[Any]:
        spread = [
            np.broadcast_to(np.asarray(one), len(part.values))
            for one, part in zip(per_part, parts, strict=True)
        ]
        return np.concatenate(spread)

    def for_each_value(per_part: Sequence[ArrayLike | None]) -> NDArray[Any]:
        spread = [
            np.broadcast_to(np.asarray(one), part.values.shape).ravel()
            for one, part in zip(per_part, parts, strict=True)
        ]
        return np.concatenate(spread)

    # These have an entry for each row.
    row_polarization = for_each_row([part.polarization for part in parts])
    present, polarization_index = np.unique(row_polarization, return_inverse=True)
    positions = np.concatenate([part.positions for part in parts], axis=1)
    axes = axes_of(surface, positions, polarization_index, place)
    row_offsets = np.array(
        [
            axes[0].offsets + for_each_row([part.astray[0] for part in parts]),
            axes[1].offsets + for_each_row([part.astray[1] for part in parts]),
            for_each_row([_offsets_from_surface(part, distance) for part in parts]),
        ]
    )

    # These have an entry for each value.
    row = for_each_value(np.split(np.arange(first_rows[-1])[:, None], first_rows[1:-1]))
    has_phase = all(part.has_phase for part in parts)
    values = for_each_value([part.values if has_phase else abs(part.values) + 0j for part in parts])
    frequency = for_each_value([part.frequency for part in parts])
    frequencies, frequency_index = np.unique(frequency, return_inverse=True)
    if frequencies[0] < _LOWEST_FREQUENCY_HZ:
        raise DataError(f"{name}: a frequency is {frequencies[0]:g} Hz. Is its unit right?")

    polarizations = tuple(polarizations_of(surface)[index] for index in present)
    grid = Grid(name, surface, frequencies, polarizations, (axes[0].lines, axes[1].lines))
    by_row = polarization_index, axes[0].index, axes[1].index
    indices = np.array([frequency_index, *(index[row] for index in by_row)], np.int32)
    del positions, row_polarization, frequency, frequency_index  # a large scan needs their memory
    grid, order = order_on_grid(grid, axes, indices)
    values = np.where(order < 0, np.nan, values[order])
    notes = []
    if has_phase and fill_poles(grid, values):
        text = f"{name} gives a pole at one φ only. Its readings at the others are worked out."
        notes.append(note("pole-filled", text))
    require_all(grid, values)
    keep = _pick_frequency(name, frequencies, wanted)
    offsets = row_offsets[:, row[order[keep]]]
    offsets[:, order[keep] < 0] = 0
    return ScanData(
        name,
        surface,
        grid.lines,
        frequencies[keep],
        polarizations,
        values[keep].copy(),  # so that the other frequencies are freed
        offsets,
        has_phase,
        findings=notes,
    )


def _offsets_from_surface(points: Points, distance: float) -> Floats:
    """z may count from the antenna, or from anywhere else. Then only its changes matter."""
    if not isinstance(points.distance, np.ndarray):
        return np.zeros(len(points.values))
    mean = np.mean(points.distance)
    counts_from_antenna = abs(mean - distance) < _FROM_THE_ANTENNA * distance
    return points.distance - (distance if counts_from_antenna else mean)


def _pick_frequency(name: str, frequencies: Floats, wanted: float | None) -> slice:
    if wanted is None:
        return slice(None)
    nearest = int(np.argmin(np.abs(frequencies - wanted)))
    if abs(frequencies[nearest] - wanted) > SAME_FREQUENCY * wanted:
        raise DataError(
            f"{name} has no data at {hertz(wanted)}; the nearest is {hertz(frequencies[nearest])}."
        )
    return slice(nearest, nearest + 1)
