"""`read_sweep` and `read_scan`: the files that a job reads, with the same keys."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal

from analysis import arguments as checked
from analysis.calls.given_scans import samples_of
from analysis.errors import DataError
from analysis.io import sweeps
from analysis.io.cut_files import read_band
from analysis.io.disk import file_at
from analysis.io.networks import network_of
from analysis.io.samples import Samples
from analysis.io.scan_points import ScanSource
from analysis.io.surface_names import COORDINATE_NAMES
from analysis.surfaces import CUTS, CYLINDER, PLANE, SPHERE, Surface
from analysis.units import HERTZ, METRES, RADIANS, TURN, size_of_unit

if TYPE_CHECKING:
    import skrf

FileLike = str | PathLike[str] | Mapping[str, Any]
"""A path, or {"path": ..., ...} with keys of its own."""

_SURFACES = {surface.name: surface for surface in (PLANE, SPHERE, CYLINDER, CUTS)}
_UNITS = {"length": METRES, "angle": RADIANS, "frequency": HERTZ, "phase": RADIANS}
_PARTS = ("re", "im", "db", "magnitude", "phase")
_SWEEP_KEYS = ("columns", "units", "where", "ports", "options", "block")
_SCAN_KEYS = ("polarization", "parameter", "flip", "pairs", "frequencies", "axes", "names", "phi")


def read_sweep(path: str | PathLike[str], **keys: Any) -> "skrf.Network":
    """A Touchstone or CITI file, or a table. Unlike `skrf.Network(path)`, it never unpickles.

    keys: what the file leaves open, as in a job: `columns`, `units`, `where`, `ports`, `options`
        and `block`. For example, units={"frequency": "GHz"}.

    What was not measured is zero, and a table's only trace is a one-port. What had to be assumed
    goes with the Network into the findings of a call.
    """
    _require_among("A key", keys, _SWEEP_KEYS)
    source = sweeps.SweepSource(file_at(path), **_sweep_keys(keys, ["frequency", *_PARTS]))
    sweep = sweeps.read_sweep(source)
    return network_of(replace(sweep, findings=source.file.findings))


def read_scan(
    files: FileLike | Sequence[FileLike],
    *,
    distance: float,
    surface: Literal["plane", "sphere", "cylinder", "cuts"] = "plane",
    frequency: float | None = None,
    **keys: Any,
) -> Samples:
    """A scan from a file or a folder, or from several, for the calls that take scans.

    files: a path, or a list of them. {"path": ..., "polarization": "y"} gives one its own keys.
    distance: from the antenna to the plane or the probe, or the radius, in metres.
    frequency: in hertz. It picks one, or stands in for a file that states none. Of cuts the whole
        band is kept, which a gate needs.
    keys: what all files leave open, as in a job: those of `read_sweep`, and `polarization`,
        `parameter`, `flip`, `pairs`, `frequencies` (in hertz), `axes`, `names` and `phi` (radians).

    The result has `frequencies`, `polarizations`, the positions as `grid`, and `dataset()`.
    """
    on = _SURFACES[checked.one_of("surface", surface, _SURFACES)]
    distance = checked.positive("distance", distance, "metres")
    frequency = None if frequency is None else checked.hertz_of("frequency", frequency)
    sources = [_scan_source(on, file, keys) for file in _listed(files)]
    if not sources:
        raise DataError("The list of files is empty.")
    samples = (read_band if on is CUTS else Samples.read)(sources, frequency, distance)
    of_files = [finding for source in sources for finding in source.file.findings]
    samples = replace(samples, findings=[*samples.findings, *of_files], has_bare_numbers=True)
    return samples_of(samples.name, samples, [on])


def _scan_source(surface: Surface, file: FileLike, shared: Mapping[str, Any]) -> ScanSource:
    keys = {**shared, **(file if isinstance(file, Mapping) else {"path": file})}
    data = file_at(keys.pop("path", None))
    _require_among("A key", keys, _SWEEP_KEYS + _SCAN_KEYS)
    roles = ["frequency", "polarization", "complex", *_PARTS, *COORDINATE_NAMES[surface]]
    keys |= _sweep_keys(keys, roles)
    keys |= {key: _listed(keys[key]) for key in ("flip", "pairs", "axes") if key in keys}
    _require_among("One of pairs", keys.get("pairs", ()), _PARTS)
    if "parameter" in keys:
        keys["parameter"] = checked.s_parameter(keys["parameter"])
    if "frequencies" in keys:
        keys["frequencies"] = checked.numbers("frequencies", keys["frequencies"], "hertz").tolist()
        checked.require_hertz("frequencies", keys["frequencies"])
    if "phi" in keys:
        checked.require_radians("phi", checked.number("phi", keys["phi"], "radians"), TURN)
    return ScanSource(data, **keys, surface=surface)


def _sweep_keys(keys: Mapping[str, Any], roles: Sequence[str]) -> dict[str, Any]:
    """Those that every file takes, as the readers want them."""
    columns, units, where = (
        _texts(key, keys.get(key, {})) for key in ("columns", "units", "where")
    )
    _require_among("A role in columns", columns, roles)
    _require_among("A quantity in units", units, _UNITS)
    ports = _listed(keys.get("ports", []))
    if not all(isinstance(port, int) and port > 0 for port in ports) or len(set(ports)) < len(
        ports
    ):
        raise DataError("ports must be different whole numbers from 1, as in [3, 4].")
    return {
        "columns": columns,
        "units": {name: size_of_unit(_UNITS[name], unit) for name, unit in units.items()},
        "where": where,
        "ports": ports,
        **{key: str(keys[key]) for key in ("options", "block") if key in keys},
    }


def _texts(key: str, given: object) -> dict[str, str]:
    if not isinstance(given, Mapping):
        raise DataError(f"{key} must be a dictionary.")
    return {str(name): str(value) for name, value in given.items()}


def _listed(given: Any) -> list[Any]:
    return list(given) if isinstance(given, list | tuple) else [given]


def _require_among(what: str, given: Collection[str], known: Collection[str]) -> None:
    for name in given:
        if name not in known:
            raise DataError(f"{what} is {name!r}. It must be one of {', '.join(known)}.")
