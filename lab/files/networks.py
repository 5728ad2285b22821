"""An `skrf.Network` as the file that a plan or a job would otherwise name."""

from typing import TYPE_CHECKING

import numpy as np

from analysis.io.networks import has_lossy_reference

if TYPE_CHECKING:
    import skrf


def as_file(network: "skrf.Network") -> tuple[str, bytes]:
    """The file's ending, and its contents to the last digit. Raises `ValueError` for bad data.

    Touchstone holds one resistance for each port. A network with any other reference, such as a
    waveguide's, becomes a table, which states none.
    """
    _check(network)
    frequency, ohms, ports = network.f, network.z0, network.nports
    parts = np.ascontiguousarray(network.s, complex).reshape(len(frequency), -1).view(float)
    rows = [", ".join(map(repr, row)) for row in np.column_stack([frequency, parts]).tolist()]
    comments = [f"! {line}" for line in (network.comments or "").splitlines()]
    if (ohms == ohms[0].real).all() and (ohms.real > 0).all():
        ending = f".s{ports}p"
        header = [
            "[Version] 2.0",
            "# Hz S RI",
            f"[Number of Ports] {ports}",
            *(["[Two-Port Data Order] 12_21"] if ports == 2 else []),
            f"[Reference] {' '.join(map(repr, ohms[0].real.tolist()))}",
            "[Network Data]",
        ]
        rows = [*(row.replace(",", "") for row in rows), "[End]"]
    else:
        ending = ".csv"
        names = [f"S{out + 1}{into + 1}" for out, into in np.ndindex(ports, ports)]
        header = [", ".join(["frequency_hz", *(f"{name}_re, {name}_im" for name in names)])]
    return ending, "\n".join([*comments, *header, *rows, ""]).encode(errors="replace")


def _check(network: "skrf.Network") -> None:
    """A reader would find these too, but would name a line of a file that nobody has seen."""
    if network.frequency is None or not len(network.f):
        raise ValueError("is a Network without data")
    frequency = network.f
    if frequency[0] <= 0 or not (np.diff(frequency) > 0).all():
        raise ValueError("is a Network whose frequencies do not rise from above zero")
    if len(network.s) != len(frequency):
        raise ValueError(f"has {len(network.s)} points, but {len(frequency)} frequencies")
    if has_lossy_reference(network):
        raise ValueError(
            "is a Network with a complex z0, which looks like the sample's own impedance. Give "
            "scikit-rf's medium the empty line's as `z0_port`, or renormalise the Network to that"
        )
    spoilt = np.flatnonzero(~np.isfinite(network.s).all(axis=(1, 2)))
    if spoilt.size:
        raise ValueError(f"is a Network that is not finite at {frequency[spoilt[0]]:g} Hz")
