"""The volume integral equation of a curved wall, with E along the axis.

    E/μ = E_inc − (j/4)·k²·∫(ε − 1/μ)·E·H₀⁽²⁾ dS + (1 − 1/μ)·∮E·∂G/∂n dl

The last term runs over each layer's two faces. For μ = 1 it vanishes, which leaves Richmond's
equation. We depart from his pulse cells, which would need four times the unknowns for ten times
the error. The wall is cut into curved cells, in which E is a polynomial that is matched at Gauss
points. The order rises until the result stays put.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.formatting import hertz
from analysis.radomes.two_d.cells import Cell
from analysis.radomes.two_d.line_sources import Sources
from analysis.radomes.two_d.mesh import WallMesh
from analysis.radomes.two_d.radome import Radome

CONVERGED = 0.002
"""The change of the far field, against the bare antenna's, at which the order stops rising.

That is at most 0.4 percentage points of transmitted power.
"""

_FIRST_ORDER, _LAST_ORDER = 4, 8
_BYTES_PER_ENTRY = 16 * 1.15  # a complex number of the matrix, and 15 % for everything else


@dataclass(frozen=True)
class MomentSolution:
    covered: list[Sources]
    """The antenna together with the wall's currents, for each scan angle."""
    error: Floats
    """The last order's change of the far field in the scan direction, against the bare one."""


def moment_method(radome: Radome, scans: Floats, memory: float) -> MomentSolution:
    """One factorisation for each order serves all scan angles. `memory` is in bytes."""
    apertures = [radome.aperture(scan) for scan in scans]
    mesh = WallMesh(radome)
    most_unknowns = math.isqrt(int(memory / _BYTES_PER_ENTRY))
    needed = mesh.unknowns(_FIRST_ORDER + 1)  # it takes two orders to see the error
    if needed > most_unknowns:
        raise _too_large(radome, needed, most_unknowns, memory)
    before = np.full(len(scans), np.inf + 0j)
    for order in range(_FIRST_ORDER, _LAST_ORDER + 1):
        covered = _solve(mesh, order, apertures)
        ahead = np.array([one.far_at(scan) for one, scan in zip(covered, scans, strict=True)])
        error = np.abs(ahead - before)
        if error.max() < CONVERGED or mesh.unknowns(order + 1) > most_unknowns:
            break
        before = ahead
    return MomentSolution(covered, error)


def _too_large(radome: Radome, needed: int, most: int, memory: float) -> DataError:
    wavelengths = radome.contour.length / radome.wavelength
    highest_frequency = float(f"{radome.frequency * most / needed:.2g}")
    return DataError(
        f"The moment method needs {needed} unknowns and {_BYTES_PER_ENTRY * needed**2 / 1e9:.3g} "
        f"GB, but `memory` is {memory / 1e9:.3g} GB. That holds {wavelengths * most / needed:.0f} "
        f"of this wall's {wavelengths:.0f} wavelengths, or all of it up to about "
        f"{hertz(highest_frequency)}. Raise `memory`, or use the methods aisi and rt."
    )


def _solve(mesh: WallMesh, order: int, apertures: Sequence[Sources]) -> list[Sources]:
    """Each aperture, together with the currents that it drives in the wall."""
    cells = [
        Cell(mesh, ends, strip, order) for ends in pairwise(mesh.edges) for strip in mesh.strips
    ]
    firsts = np.cumsum([0, *(cell.unknowns for cell in cells)])
    spans = [slice(first, end) for first, end in pairwise(firsts)]
    arc, depth = np.hstack([cell.matching_points for cell in cells])
    targets = mesh.places(arc, depth).points

    matrix = _empty_matrix(len(targets))
    for cell, span in zip(cells, spans, strict=True):
        matrix[:, span] = -cell.fields(targets, arc, depth)
        matrix[span, span] += np.eye(cell.unknowns) / cell.strip.mu
    incident = np.column_stack([aperture.near(targets) for aperture in apertures])
    factors = lu_factor(matrix, overwrite_a=True, check_finite=False)
    solved = lu_solve(factors, incident, check_finite=False)

    wall = Sources.joined([cell.unit_sources for cell in cells])
    fields = np.vstack(
        [cell.at_sources(solved[span]) for cell, span in zip(cells, spans, strict=True)]
    )
    return [
        aperture + replace(wall, monopoles=wall.monopoles * field, dipoles=wall.dipoles * field)
        for aperture, field in zip(apertures, fields.T, strict=True)
    ]


def _empty_matrix(size: int) -> Complexes:
    """In Fortran's order, so that LAPACK factorises it without a copy."""
    try:
        return np.empty((size, size), complex, order="F")
    except MemoryError:
        raise DataError("This computer has less memory than `memory` says. Lower it.") from None
