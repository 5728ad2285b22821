"""Which polarisation counts as co-polar."""

from collections.abc import Sequence

import numpy as np

from analysis.arguments import number, require_radians
from analysis.errors import DataError
from analysis.findings import Finding, note
from analysis.patterns.polarization import CIRCULAR, in_words, linear, tilt_of


def co_polarization_of(given: str | float | None) -> str | None:
    """Its name. A number is a linear one's angle from x towards y."""
    if given is None:
        return None
    if not isinstance(given, str):
        require_radians("co_polarization", tilt := number("co_polarization", given), 2 * np.pi)
        return linear(tilt)
    name = given.lower()
    return name if name in CIRCULAR else linear(tilt_of(name))


def among_scanned(stated: str | None, scanned: Sequence[str]) -> str:
    """Of a planar scan, before anything is measured: as stated, or the first scanned."""
    co = stated or min(scanned)
    if len(scanned) == 1 and co != scanned[0]:
        raise DataError(f"co_polarization is {co}, but only {scanned[0]} is scanned.")
    return co


def co_polar_note(co_polarization: str, is_stated: bool, scanned: Sequence[str]) -> Finding:
    if is_stated:
        why = "as co_polarization says"
    elif len(scanned) == 1:
        why = "the only polarisation that is scanned"
    else:
        why = "the antenna's own polarisation. The key co_polarization chooses another"
    return note("co-polarization", f"Co-polar is {in_words(co_polarization)}, {why}.")
