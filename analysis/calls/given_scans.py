"""From what a caller gives for a scan to its samples."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from analysis.arguments import positive, require_metres, shown, without_phase
from analysis.cylindrical.scan import CylinderScan
from analysis.errors import DataError
from analysis.findings import doubt
from analysis.formatting import hertz
from analysis.io.samples import Samples
from analysis.io.surface_names import polarizations_of
from analysis.planar.scan import longest_beside
from analysis.scans.scan import LARGEST_RANGE, AnyScan
from analysis.spherical.scan import SphereScan
from analysis.surfaces import CUTS, CYLINDER, PLANE, Surface

ScanLike = AnyScan | Sequence[AnyScan] | Samples
"""A scan at one frequency, a list of them for a band, or what `read_scan` gives."""

_LONGEST_RANGE = 300.0  # metres, of an outdoor range for cuts
_ROUNDING = 1e-9  # metres or radians


def samples_of(name: str, given: ScanLike, surfaces: Collection[Surface]) -> Samples:
    samples = given if isinstance(given, Samples) else _of_scans(name, given)
    if samples.surface not in surfaces:
        wanted = " or ".join(surface.name for surface in surfaces)
        raise DataError(f"The surface of {name} is {samples.surface.name}, and must be {wanted}.")
    if not (samples.has_phase or samples.surface is CUTS):
        raise without_phase(f"A field of {name}")
    if samples.distance <= 0:
        raise DataError(f"The distance of {name} must be above zero.")
    require_length(samples, f"The distance or radius of {name}", samples.distance)
    if samples.surface is CYLINDER:
        require_length(samples, f"The height of {name}", np.ptp(samples.y))
    return samples


def require_length(samples: Samples, name: str, length: float) -> None:
    """Refuses a caller's length that is out of all proportion to a set-up with such a scan."""
    if not samples.has_bare_numbers:
        return
    if samples.surface is PLANE:
        require_metres(name, length, longest_beside(*samples.grid))
    else:
        require_metres(name, length, _LONGEST_RANGE if samples.surface is CUTS else LARGEST_RANGE)


def size_beside(samples: Samples, name: str, given: float | None) -> float:
    """A size that the call needs."""
    if given is None:
        raise DataError(f"A scan on a {samples.surface.name} needs `{name}`, in metres.")
    require_length(samples, name, size := positive(name, given, "metres"))
    return size


def require_one_distance(scans: Sequence[Samples]) -> None:
    for other in scans[1:]:
        if abs(other.distance - scans[0].distance) > _ROUNDING:
            raise DataError(
                f"The distance of {scans[0].name} is {scans[0].distance:g} m, and that of "
                f"{other.name} is {other.distance:g} m. They must be scanned at one distance."
            )


def _of_scans(name: str, given: Any) -> Samples:
    scans = list(given) if isinstance(given, list | tuple) else [given]
    if not (scans and all(isinstance(scan, AnyScan) for scan in scans)):
        raise DataError(
            f"{name.capitalize()} is {shown(given)}. Give a scan such as Scan(x, y, distance, "
            "frequency, fields), a list of them for a band, or what `read_scan` gives."
        )
    scans.sort(key=lambda scan: scan.frequency)
    first = scans[0]
    for before, scan in pairwise(scans):
        if scan.frequency == before.frequency:
            raise DataError(f"The list of {name} has {hertz(scan.frequency)} twice.")
        if not _are_alike(first, scan):
            raise DataError(
                f"The scans in the list of {name} must share their grid, distance and "
                "polarisations, and differ only in frequency."
            )
    known = polarizations_of(first.surface)
    if unknown := first.fields.keys() - set(known):
        raise DataError(
            f"A field of {name} is named {min(unknown)!r}, and not {' or '.join(known)}."
        )
    scanned = [one for one in known if one in first.fields]
    assumed = [doubt("axes-assumed", scan.about_order) for scan in scans if scan.order_is_assumed]
    samples = Samples(
        name,
        first.grid,
        np.array([scan.frequency for scan in scans], float),
        scanned,
        values=lambda number: np.array([scans[number].fields[one] for one in scanned], complex),
        offsets=lambda _: np.zeros((3, len(scanned), *map(len, first.grid))),
        surface=first.surface,
        has_phase=all(scan.has_phase for scan in scans),
        distance=_distance(first),
        is_centred=True,
        has_bare_numbers=True,
    )
    return replace(samples, findings=[*map(samples.named, assumed[:1])])


def _distance(scan: Any) -> float:
    return float(scan.radius if isinstance(scan, SphereScan | CylinderScan) else scan.distance)


def _are_alike(one: AnyScan, other: AnyScan) -> bool:
    if one.surface is not other.surface or one.fields.keys() != other.fields.keys():
        return False
    return abs(_distance(one) - _distance(other)) <= _ROUNDING and all(
        len(ours) == len(theirs) and np.allclose(ours, theirs, rtol=0, atol=_ROUNDING)
        for ours, theirs in zip(one.grid, other.grid, strict=True)
    )
