"""A pattern as files for other programs."""

from collections.abc import Callable, Collection, Iterable
from functools import partial
from pathlib import Path

from analysis.errors import DataError
from analysis.io.pattern_writers import WRITERS, PatternSet
from analysis.scans.fit import needed_modes
from analysis.spherical.wigner import MOST_DEGREES
from analysis.units import wavenumber

_MOST_EXPORTED = 50_000_000  # directions; a judgement: sampling them takes some ten gigabytes


def exports(patterns: PatternSet, formats: Iterable[str]) -> dict[str, Callable[[Path], None]]:
    """The `Result.exports` that write those formats."""
    writers = [WRITERS[name] for name in formats]
    return {file_name: partial(write, patterns) for file_name, write in writers}


def try_exports(patterns: PatternSet, formats: Collection[str]) -> None:
    """Raises if a file would be too large."""
    directions = (180 * patterns.thetas_per_degree) ** 2  # φ is twice as long and coarse
    if formats and directions > _MOST_EXPORTED:
        raise DataError(
            f"For so large an antenna, export needs {directions} directions, above the limit "
            f"of {_MOST_EXPORTED}. Check its size, or leave export out."
        )
    degree = needed_modes(float(wavenumber(patterns.frequencies[-1])) * patterns.size / 2)
    if "sph" in formats and degree > MOST_DEGREES:
        raise DataError(
            f"For so large an antenna, export: sph needs {degree} degrees of modes, above the "
            f"limit of {MOST_DEGREES}. Check its size, or leave sph out."
        )
