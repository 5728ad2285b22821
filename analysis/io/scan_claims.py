"""What a scan's files say of their own frequency and distance, held against the job."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from analysis.errors import DataError
from analysis.findings import Finding, doubt, warning
from analysis.formatting import hertz
from analysis.io.scan_header import stated_frequencies
from analysis.io.scan_points import Points
from analysis.io.text import DataFile

# These are judgements.
_ROUNDED_FREQUENCY = 1e-3  # relative; a header may have four digits, and no beam moves by 0.1°
_ROUNDED_DISTANCE = 0.02  # relative
_NEAR_ZERO = 0.1  # of the distance: a z as small as this counts from the plane itself
_SAME_PLANE_WAVELENGTHS = 1 / 50


def with_frequency(points: Points, file: DataFile, given: float | None) -> Points:
    """Give points without a frequency the job's, or else those of the file's headers.

    A file with a header for each of several frequencies is read as if they were a column.
    """
    stated = stated_frequencies(file, points.lines, given) if points.lines else None
    if stated is not None and (given is None or np.ptp(stated) > 0):
        return replace(points, frequency=stated[:, None])
    if given is None:
        raise DataError(f"{file.name} has no column frequency_hz. Give `frequency` in the job.")
    found = [] if stated is None else frequency_findings(file.name, stated[0], given)
    return replace(points, frequency=np.array([[given]]), findings=[*points.findings, *found])


def frequency_findings(name: str, stated: float, given: float) -> list[Finding]:
    """`stated` is the frequency in the header of the file `name`, and `given` is the job's."""
    if abs(stated - given) <= _ROUNDED_FREQUENCY * given:
        return []
    text = (
        f"{name} states the frequency {hertz(stated)}, but it is analysed at {hertz(given)}, as "
        "the job says. Every angle and gain depends on that. Correct the job or the file's header."
    )
    return [doubt("file-frequency-differs", text)]


def plane_findings(
    planes: Mapping[str, float], distance: float, wavelength: float
) -> list[Finding]:
    """`planes` has the z that each file of one scan states, by the file's name.

    A z may count from the scanner's own zero, so only a difference between the files is a doubt.
    """
    if not planes:
        return []
    names = sorted(planes, key=planes.__getitem__)
    nearest, farthest = names[0], names[-1]
    z = planes[farthest]
    if z - planes[nearest] > _SAME_PLANE_WAVELENGTHS * wavelength:
        text = (
            f"{nearest} lies at z = {1000 * planes[nearest]:z.5g} mm and {farthest} at "
            f"{1000 * z:z.5g} mm, but they are read as parts of one plane. Check that they belong "
            "to the same scan."
        )
        return [doubt("file-planes-differ", text)]
    if abs(z) < _NEAR_ZERO * distance or abs(z - distance) < _ROUNDED_DISTANCE * distance:
        return []
    text = (
        f"{farthest} places its plane at z = {1000 * z:.5g} mm, but the job's distance is "
        f"{1000 * distance:.5g} mm. If that z counts from the antenna or target, correct "
        "`distance`: the valid angle, the phases and any projected field depend on it. If it "
        "counts from the scanner's own zero, nothing is wrong."
    )
    return [warning("file-distance-differs", text)]


def is_another_radius(stated: float, radius: float) -> bool:
    return stated > 0 and abs(stated - radius) > _ROUNDED_DISTANCE * radius


def radius_findings(radii: Mapping[str, float], radius: float, key: str) -> list[Finding]:
    """`radii` has the radius that each file states. Unlike a z, it has no zero of its own.

    `key` is what the job calls its `radius`.
    """
    found = []
    for name, stated in radii.items():
        if is_another_radius(stated, radius):
            text = (
                f"{name} states the {key} {1000 * stated:.5g} mm, but it is analysed at "
                f"{1000 * radius:.5g} mm, as the job says. The pattern and the gain depend on "
                f"that. Correct `{key}` or the file. If it is a standard's scan, give `gain.{key}`."
            )
            found.append(doubt("file-radius-differs", text))
    return found
