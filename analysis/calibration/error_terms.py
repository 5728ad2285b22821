"""An analyser's systematic errors, found by scikit-rf from measured standards, and removed."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.errors import DataError

Traces = Mapping[str, Complexes]
REFLECTS = {"short": -1.0, "open": 1.0, "load": 0.0}
_TWO_PORT = ("S11", "S21", "S12", "S22")
_LEAST_DIFFERENCE = 0.01  # between two standards as measured, against the largest


@dataclass(frozen=True)
class ErrorTerms:
    kind: str
    parameters: tuple[str, ...]
    """Those that it needs, and corrects."""
    terms: Mapping[str, Complexes]
    """By scikit-rf's names. With one port or one path, there are only forward ones."""

    @classmethod
    def solve(
        cls,
        frequency: Floats,
        measured: Mapping[str, Traces],
        ideal: Mapping[str, Traces],
        wanted: Sequence[str],
    ) -> Self:
        """Both are by standard: short, open, load and perhaps thru. Ideals default to perfect."""
        import skrf

        def network(traces: Traces, names: Sequence[str]) -> Any:
            columns = [traces.get(name, 0) + np.zeros(len(frequency), complex) for name in names]
            ports = round(len(names) ** 0.5)
            s = np.transpose(columns).reshape(-1, ports, ports).swapaxes(1, 2)
            return skrf.Network(frequency=skrf.Frequency.from_f(frequency, unit="Hz"), s=s)

        kind, parameters = _kind(measured, wanted)
        ports = [name for name in parameters if name[1] == name[2]]
        _check(measured, ports, parameters)
        perfect: dict[str, Any] = {
            name: dict.fromkeys(("S11", "S22"), value) for name, value in REFLECTS.items()
        }
        perfect["thru"] = {"S21": 1.0, "S12": 1.0}
        # A one-port file describes the standard on either port.
        known = {
            n: {"S22": t["S11"], **t} if n in REFLECTS else t
            for n, t in ideal.items()
            if "S11" in t or n == "thru"
        }
        order, names = (
            ([*REFLECTS], ports) if kind == "one-port" else ([*REFLECTS, "thru"], _TWO_PORT)
        )
        method = {"one-port": "OnePort", "one-path": "TwoPortOnePath", "two-port": "SOLT"}[kind]
        with warnings.catch_warnings(action="ignore"):
            found = getattr(skrf.calibration, method)(
                measured=[
                    network(
                        {p: t for p, t in measured[n].items() if n == "thru" or p in ports}, names
                    )
                    for n in order
                ],
                ideals=[network(known.get(n, perfect[n]), names) for n in order],
                **({} if kind == "one-port" else {"n_thrus": 1}),
            ).coefs
        prefix = "forward " if kind == "one-port" else ""
        return cls(kind, parameters, {prefix + name: term for name, term in found.items()})

    def applied(self, raw: Traces, columns: slice = slice(None)) -> dict[str, Complexes]:
        """For any number of sweeps at once. Frequency is the last axis, cut to `columns`."""

        def term(name: str) -> Complexes:
            return self.terms[name][columns]

        def seen(direction: str, reflection: str, transmission: str) -> tuple[Any, Any]:
            return (
                (raw[reflection] - term(f"{direction} directivity"))
                / term(f"{direction} reflection tracking"),
                raw[transmission] / term(f"{direction} transmission tracking")
                if self.kind != "one-port"
                else 0,
            )

        a, b = seen("forward", self.parameters[0], "S21")
        source = term("forward source match")
        if self.kind != "two-port":
            return dict(
                zip(self.parameters, (a / (1 + a * source), b / (1 + a * source)), strict=False)
            )
        d, c = seen("reverse", "S22", "S12")
        back, load, back_load = (
            term(name)
            for name in ("reverse source match", "forward load match", "reverse load match")
        )
        loops = (1 + a * source) * (1 + d * back) - b * c * load * back_load
        return {
            "S11": (a * (1 + d * back) - load * b * c) / loops,
            "S21": b * (1 + d * (back - load)) / loops,
            "S12": c * (1 + a * (source - back_load)) / loops,
            "S22": (d * (1 + a * source) - back_load * b * c) / loops,
        }


def _kind(measured: Mapping[str, Traces], wanted: Sequence[str]) -> tuple[str, tuple[str, ...]]:
    if "thru" not in measured:
        if list(wanted) not in (["S11"], ["S22"]):
            raise DataError("Without a thru, a calibration corrects one reflection: S11 or S22.")
        return "one-port", tuple(wanted)
    if set(wanted) == set(_TWO_PORT):
        return "two-port", _TWO_PORT
    if set(wanted) == {"S11", "S21"}:
        return "one-path", ("S11", "S21")
    raise DataError("A calibration with a thru needs S11 and S21 measured, or all four parameters.")


def _check(measured: Mapping[str, Traces], ports: Sequence[str], parameters: Sequence[str]) -> None:
    for name, traces in measured.items():
        if lacking := [p for p in (parameters if name == "thru" else ports) if p not in traces]:
            raise DataError(f"The calibration's {name} has no measured {lacking[0]}.")
    for port in ports:
        short, open_, load = (measured[name][port] for name in REFLECTS)
        apart = np.abs([short - open_, short - load, open_ - load])
        if (apart.min(axis=0) <= _LEAST_DIFFERENCE * apart.max(axis=0)).any():
            raise DataError(
                f"Two of short, open and load read alike in {port}. Is it one file twice?"
            )
