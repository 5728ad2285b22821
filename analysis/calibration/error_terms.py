"""An analyser's systematic errors: found by scikit-rf from measured standards, and removed here.

This is the usual twelve-term model without its two isolation terms. A direction has directivity
e_D, reflection tracking e_R, transmission tracking e_T, source match e_S and load match e_L. Raw
data are first normalised as n11 = (S11 − e_D)/e_R and n21 = S21/e_T, and likewise in reverse.
scikit-rf corrects one network at a time, and a scan has too many sweeps for that.
"""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import TYPE_CHECKING, Self

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.findings import Finding, doubt, note

if TYPE_CHECKING:
    import skrf

Traces = Mapping[str, Complexes]
"""By S-parameter, such as S21."""

_REFLECTS = {"short": -1.0, "open": 1.0, "load": 0.0}
_TWO_PORT = ("S11", "S21", "S12", "S22")
# Short, open and load read alike if their least difference is below this share of their largest.
# Perfect standards give a half. A judgement.
_LEAST_DIFFERENCE = 0.01
# A port reflects less than this. With the load mistaken for the short or the open it seems to
# reflect about 3, and with one of those for the thru, 1.
WORST_MATCH = 0.8


class ErrorModel(Enum):
    ONE_PORT = auto()
    ONE_PATH = auto()
    TWO_PORT = auto()


_DESCRIPTIONS = {
    ErrorModel.ONE_PORT: "One-port calibration from short, open and load.",
    ErrorModel.ONE_PATH: "Enhanced-response calibration from short, open, load and thru. It leaves "
    "the mismatch of port 2 in.",
    ErrorModel.TWO_PORT: "Twelve-term calibration from short, open, load and thru.",
}


@dataclass(frozen=True)
class ErrorTerms:
    model: ErrorModel
    parameters: tuple[str, ...]
    """The S-parameters that the correction needs, and returns."""
    terms: Mapping[str, Complexes]
    """By scikit-rf's names. With one port or one path, only the forward ones are used."""
    findings: Sequence[Finding]

    @classmethod
    def solve(
        cls,
        frequency: Floats,
        measured: Mapping[str, Traces],
        ideal: Mapping[str, Traces],
        wanted: Sequence[str],
    ) -> Self:
        """`measured` and `ideal` are by standard: short, open, load and perhaps thru.

        A standard that is not in `ideal` is taken as perfect.
        """
        model, parameters = _choose_model(measured, wanted)
        _check_standards(measured, parameters)
        text = _DESCRIPTIONS[model]
        if not ideal:
            text += " The standards are taken as perfect."
        terms = _solve_with_skrf(model, frequency, measured, ideal, parameters)
        findings = [*_check_terms(model, terms, measured), note("error-terms", text)]
        return cls(model, parameters, terms, findings)

    def applied(self, raw: Traces, columns: slice = slice(None)) -> dict[str, Complexes]:
        """Correct any number of sweeps at once. Frequency is the last axis, cut to `columns`."""
        e = {name: term[columns] for name, term in self.terms.items()}
        reflection = self.parameters[0]  # S11, or S22 if only that port is calibrated
        n11 = (raw[reflection] - e["forward directivity"]) / e["forward reflection tracking"]
        source_1 = e["forward source match"]
        loop_1 = 1 + n11 * source_1
        if self.model is ErrorModel.ONE_PORT:
            return {reflection: n11 / loop_1}
        n21 = raw["S21"] / e["forward transmission tracking"]
        if self.model is ErrorModel.ONE_PATH:
            return {"S11": n11 / loop_1, "S21": n21 / loop_1}
        n22 = (raw["S22"] - e["reverse directivity"]) / e["reverse reflection tracking"]
        n12 = raw["S12"] / e["reverse transmission tracking"]
        source_2 = e["reverse source match"]
        load_2 = e["forward load match"]
        load_1 = e["reverse load match"]
        loop_2 = 1 + n22 * source_2
        loops = loop_1 * loop_2 - n21 * n12 * load_2 * load_1
        return {
            "S11": (n11 * loop_2 - load_2 * n21 * n12) / loops,
            "S21": n21 * (1 + n22 * (source_2 - load_2)) / loops,
            "S12": n12 * (1 + n11 * (source_1 - load_1)) / loops,
            "S22": (n22 * loop_1 - load_1 * n21 * n12) / loops,
        }


def is_reflection(parameter: str) -> bool:
    """True of S11 and S22."""
    return parameter[1] == parameter[2]


def _choose_model(
    measured: Mapping[str, Traces], wanted: Sequence[str]
) -> tuple[ErrorModel, tuple[str, ...]]:
    if "thru" not in measured:
        if list(wanted) not in (["S11"], ["S22"]):
            raise DataError("Without a thru, a calibration corrects one reflection: S11 or S22.")
        return ErrorModel.ONE_PORT, tuple(wanted)
    if set(wanted) == set(_TWO_PORT):
        return ErrorModel.TWO_PORT, _TWO_PORT
    if set(wanted) == {"S11", "S21"}:
        return ErrorModel.ONE_PATH, ("S11", "S21")
    raise DataError("A calibration with a thru needs S11 and S21 measured, or all four parameters.")


def _check_standards(measured: Mapping[str, Traces], parameters: Sequence[str]) -> None:
    reflections = [name for name in parameters if is_reflection(name)]
    for standard, traces in measured.items():
        for name in parameters if standard == "thru" else reflections:
            if name not in traces:
                raise DataError(f"The calibration's {standard} has no measured {name}.")
    for name in reflections:
        short, open_, load = (measured[standard][name] for standard in _REFLECTS)
        apart = np.abs([short - open_, short - load, open_ - load])
        if (apart.min(axis=0) <= _LEAST_DIFFERENCE * apart.max(axis=0)).any():
            raise DataError(
                f"Two of short, open and load read alike in {name}. Is it one file twice?"
            )


def _check_terms(
    model: ErrorModel, terms: Mapping[str, Complexes], measured: Mapping[str, Traces]
) -> list[Finding]:
    """Any three reflections fix some error terms, but only true standards give an analyser's."""
    directions = ("forward", "reverse") if model is ErrorModel.TWO_PORT else ("forward",)
    ports = ("source",) if model is ErrorModel.ONE_PORT else ("source", "load")
    faults = []
    for name in (f"{direction} {port} match" for direction in directions for port in ports):
        if not (match := np.median(np.abs(terms[name]))) < WORST_MATCH:
            faults.append(f"its {name} is {match:.2f}")
    if model is not ErrorModel.ONE_PORT:
        passed = {
            standard: np.median(np.abs(traces.get("S21", 0)))
            for standard, traces in measured.items()
        }
        if (most := max(passed, key=passed.__getitem__)) != "thru":
            faults.append(f"its {most} passes as much as its thru")
    if not faults:
        return []
    text = f"The calibration cannot be right: {faults[0]}. Check which file is which standard."
    return [doubt("calibration-impossible", text)]


def _solve_with_skrf(
    model: ErrorModel,
    frequency: Floats,
    measured: Mapping[str, Traces],
    ideal: Mapping[str, Traces],
    parameters: Sequence[str],
) -> dict[str, Complexes]:
    # scikit-rf is slow to import, and most plans have no `calibration`.
    from skrf.calibration import SOLT, OnePort, TwoPortOnePath

    one_port = model is ErrorModel.ONE_PORT
    standards = [*_REFLECTS] if one_port else [*_REFLECTS, "thru"]
    layout = parameters if one_port else _TWO_PORT
    raw, defined = [], []
    for standard in standards:
        traces = measured[standard]
        if standard != "thru":  # what a reflect lets through is only noise
            traces = {name: traces[name] for name in parameters if is_reflection(name)}
        raw.append(_network(frequency, traces, layout))
        defined.append(_network(frequency, _definition(standard, ideal), layout))
    with warnings.catch_warnings(action="ignore"):
        if one_port:
            terms = OnePort(measured=raw, ideals=defined).coefs
            return {f"forward {name}": term for name, term in terms.items()}
        method = SOLT if model is ErrorModel.TWO_PORT else TwoPortOnePath
        return dict(method(measured=raw, ideals=defined, n_thrus=1).coefs)


def _definition(standard: str, ideal: Mapping[str, Traces]) -> Mapping[str, Complexes | float]:
    """A standard's true S-parameters: as given, or else perfect."""
    if standard == "thru":
        return ideal.get("thru", {"S21": 1.0, "S12": 1.0})
    given = ideal.get(standard, {})
    if "S11" in given:
        return {"S22": given["S11"], **given}  # a one-port file describes it on either port
    return {"S11": _REFLECTS[standard], "S22": _REFLECTS[standard]}


def _network(
    frequency: Floats, traces: Mapping[str, Complexes | float], layout: Sequence[str]
) -> "skrf.Network":
    """`layout` names the one or four parameters, column by column. A missing one is zero."""
    import skrf

    ports = 1 if len(layout) == 1 else 2
    s = np.zeros((len(frequency), ports, ports), complex)
    for index, name in enumerate(layout):
        column, row = divmod(index, ports)
        s[:, row, column] = traces.get(name, 0)
    return skrf.Network(frequency=skrf.Frequency.from_f(frequency, unit="Hz"), s=s)
