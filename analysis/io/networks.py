"""Sweeps to and from what a notebook holds: scikit-rf's Networks, and arrays."""

import sys
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeAlias, TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from analysis.arguments import numbers, readings, require_hertz, s_parameter, shown, without_phase
from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.io.sweeps import UNNAMED, Sweep, check_values, common_frequency, uncorrected_in
from analysis.materials.impedance import LINE_OHMS
from analysis.units import FILLER

if TYPE_CHECKING:
    import skrf

SweepLike: TypeAlias = "skrf.Network | ArrayLike | Mapping[str, ArrayLike] | Sweep"
"""A Network; an array shaped (frequency,) or (frequency, port, port); or traces by S-parameter."""

_AS_READ = "as_read"  # among a Network's `params`: the sweep that `network_of` made it from
_MOST_PORTS = 4
_LOSSY_REFERENCE = 2e-3  # of z0, in its imaginary part; an empty line's walls give less


def network_of(sweep: Sweep) -> "skrf.Network":
    """What was not measured is zero. The Network remembers what its file says of it."""
    import skrf

    s = _matrix(sweep)
    ohms = [sweep.reference_ohms.get(port + 1, LINE_OHMS) for port in range(s.shape[1])]
    return skrf.Network(
        frequency=skrf.Frequency.from_f(sweep.frequency, unit="Hz"),
        s=s,
        z0=np.tile(ohms, (len(s), 1)),
        name=sweep.name,
        params={_AS_READ: sweep},
    )


def _matrix(sweep: Sweep) -> Complexes:
    places = {
        name: (0, 0) if name == UNNAMED else (int(name[1]) - 1, int(name[2]) - 1)
        for name in sweep.traces
    }
    ports = 1 + max(map(max, places.values()), default=0)
    s = np.zeros((len(sweep.frequency), ports, ports), complex)
    for name, (out, into) in places.items():
        s[:, out, into] = sweep.traces[name]
    return s


def sweep_of(name: str, given: Any, frequency: ArrayLike | None = None) -> Sweep:
    """Check a `SweepLike` as a file is checked. An array needs its `frequency`."""
    if isinstance(given, Sweep):
        return given
    frequency = getattr(frequency, "f", frequency)  # of an `skrf.Frequency`
    hertz = None if frequency is None else numbers("frequency", frequency, "hertz")
    sweep = _of_network(name, given) if is_network(given) else _of_arrays(name, given, hertz)
    require_hertz(f"The frequency of {name}", sweep.frequency)
    check_values(name, sweep.frequency, sweep.traces)
    if hertz is not None:
        common_frequency([Sweep("frequency", hertz, {}), sweep])
    traces = sweep.traces.values()
    # A constant may be an ideal thru or short. No true sweep changes and yet stays real.
    if not any(trace.imag.any() for trace in traces) and any(np.ptp(one.real) for one in traces):
        raise without_phase(name)
    measured = {key: trace for key, trace in sweep.traces.items() if np.abs(trace).max() > FILLER}
    return replace(sweep, traces=measured)


def _of_network(name: str, network: "skrf.Network") -> Sweep:
    if network.frequency is None or not len(network.f):
        raise DataError(f"{name} is a Network without data.")
    s, frequency = np.array(network.s, complex), np.array(network.f, float)
    sweep = Sweep(name, frequency, _traces(name, s), reference_ohms=_ohms(network.z0))
    as_read = (network.params or {}).get(_AS_READ)
    if not isinstance(as_read, Sweep):
        header = uncorrected_in(network.comments or "", list(sweep.traces))
        return replace(sweep, uncorrected=frozenset(header))
    if not np.array_equal(_matrix(as_read), s):  # its owner may have calibrated it since
        return replace(sweep, findings=as_read.findings)
    return replace(as_read, frequency=frequency, reference_ohms=sweep.reference_ohms)


def _ohms(z0: Complexes) -> dict[int, float]:
    """An impedance that is complex, or changes with frequency, is the line's own."""
    if (z0 != z0[0].real).any():
        return {}
    return {port: float(ohms) for port, ohms in enumerate(z0[0].real, 1)}


def has_lossy_reference(network: "skrf.Network") -> bool:
    """Whether its z0 is that of a lossy material, and so of no empty line."""
    return bool(np.median(np.abs(np.angle(network.z0))) > _LOSSY_REFERENCE)


def _of_arrays(name: str, given: Any, frequency: Floats | None) -> Sweep:
    if (not isinstance(given, Mapping) and np.isscalar(given)) or not hasattr(given, "__len__"):
        raise DataError(
            f"{name} is {shown(given)}, and must be an skrf.Network or an array. "
            "`read_sweep` reads a file."
        )
    if isinstance(given, Mapping):
        traces = {s_parameter(key): readings(f"{key} of {name}", given[key]) for key in given}
    else:
        values = readings(name, given)
        is_matrix = values.ndim == 3 and values.shape[1] == values.shape[2]
        traces = _traces(name, values) if is_matrix else {UNNAMED: values}
    if frequency is None:
        raise DataError(f"{name} is no Network, so give its `frequency` in hertz.")
    for trace in traces.values():
        if trace.shape != frequency.shape:
            raise DataError(
                f"A trace of {name} is shaped {trace.shape}, but there are {len(frequency)} "
                "frequencies. Give it shaped (frequency,) or (frequency, port, port)."
            )
    return Sweep(name, frequency, traces)


def _traces(name: str, s: Complexes) -> dict[str, Complexes]:
    ports = s.shape[1]
    if ports > _MOST_PORTS:
        raise DataError(f"{name} has {ports} ports. Give the two that were used, as a subnetwork.")
    return {f"S{out + 1}{into + 1}": s[:, out, into] for out, into in np.ndindex(ports, ports)}


def is_network(value: object) -> TypeGuard["skrf.Network"]:
    """Whoever has a network has loaded scikit-rf, and nobody else waits for it to load."""
    library = sys.modules.get("skrf")
    return library is not None and isinstance(value, library.Network)
