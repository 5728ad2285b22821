"""`permittivity`: one unknown layer, from its sweeps."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from analysis import arguments as checked
from analysis.calls.empty_line import EmptyLine
from analysis.calls.layers import LayerChecker, specimen_of
from analysis.calls.material import S21_AS_INSERTION, S21_AT_FACES, Permittivity
from analysis.calls.ports import Choices, Method, Ports
from analysis.calls.result import without_repeats
from analysis.errors import DataError
from analysis.findings import note
from analysis.io.networks import SweepLike
from analysis.io.sweeps import common_frequency
from analysis.materials.branches import BranchHint
from analysis.materials.measurement import Measurement
from analysis.materials.permittivity import measure
from analysis.materials.specimen import Observable, PortData, waveguide_angle
from analysis.materials.stack import StatedLayer
from analysis.materials.wall import POLARIZATIONS, THICKEST_SAMPLE, Layer, Polarization
from analysis.ripple import LEAST_CALIBRATION_ERROR
from analysis.units import decibels

USUAL_CALIBRATION_ERROR_DB = float(decibels(LEAST_CALIBRATION_ERROR))

_MOST_U_OFFSETS = 0.01  # metres; more was given in millimetres


def permittivity(
    sample: SweepLike,
    *,
    method: Method,
    thickness: float | None = None,
    layers: Sequence[Layer] | None = None,
    frequency: ArrayLike | None = None,
    fixture: str | float | None = None,
    offsets: tuple[float, float] = (0.0, 0.0),
    u_offsets: float = 0.0,
    reference: Literal["faces", "insertion"] | None = None,
    empty: "SweepLike | None" = None,
    metal: "SweepLike | None" = None,
    backing: Literal["air", "metal"] | None = None,
    height: float | None = None,
    angle: float = 0.0,
    polarization: Polarization = "te",
    parameter: str | None = None,
    start: complex | None = None,
    branch: int | None = None,
    conjugate: bool = False,
    line_ohms: float | None = None,
    calibration_error_db: float = USUAL_CALIBRATION_ERROR_DB,
) -> Permittivity:
    """The permittivity of one layer. Lengths are in metres, and `angle` is in radians.

    sample, empty, metal: each an `skrf.Network`, or else a complex array shaped (frequency,) or
        (frequency, port, port), with `frequency` in hertz.
    method: "reflection" uses S11, "transmission" S21, and "nist" a whole two-port. "nrw" uses S11
        and S21, and finds μ as well.
    thickness: that of a single layer. For a stack give `layers`, from port 1's side, of which one
        leaves its `eps` out.
    fixture: "free-space", "coax", a waveguide's name such as "WR-90", or its broad wall's width.
        It must be given.
    reference: "faces" if S21 is calibrated between reference planes, or "insertion" if it is a
        ratio to the empty path. "transmission" needs it, unless `empty` is given.
    offsets: the empty line from port 1's plane to the sample, and from there to port 2's plane.
    start: a rough ε′ − jε″ that picks the branch.

    The other arguments are the keys of `analysis: permittivity`.
    """
    method = checked.one_of("method", method, get_args(Method))
    line = EmptyLine.of(fixture, line_ohms, checked.incidence(angle))
    width = line.width
    is_insertion = _is_insertion(reference, is_needed=method == "transmission" and empty is None)
    parameter = None if parameter is None else checked.s_parameter(parameter)
    only_trace = (parameter or "S21") if method == "transmission" else None
    given = {"sample": sample, "metal": metal, "empty": empty}
    sweeps = {
        role: line.sweep_of(role, one, frequency, only_trace)
        for role, one in given.items()
        if one is not None or role == "sample"
    }
    hertz = common_frequency(list(sweeps.values()))
    if (thickness is None) == (layers is None):
        raise DataError("Give either the sample's `thickness`, or its `layers`.")
    checker = LayerChecker(hertz)
    if thickness is not None:
        layers = [Layer(checked.positive("thickness", thickness, "metres"))]
    stack = checker.stack("the sample", layers or [], unknown=1)
    choices = Choices(
        method=method,
        unknown=[layer.is_unknown for layer in stack],
        has_metal=metal is not None,
        has_empty=empty is not None,
        backing=backing and checked.one_of("backing", backing, ("air", "metal")),
        height=None if height is None else checked.number("height", height, "metres"),
        is_waveguide=bool(width),
        angle=line.angle,
        polarization=checked.one_of("polarization", polarization, POLARIZATIONS),
        hint=branch_hint(start, branch),
    )
    before, behind = checked.numbers("offsets", offsets, "metres", count=2).tolist()
    for name, length in (("offsets", before), ("offsets", behind), ("u_offsets", u_offsets)):
        checked.number(name, length, "metres", least=0)
    if not all(isinstance(layer, StatedLayer) for layer in layers or ()):  # no file gave the units
        checked.require_metres("An offset", max(before, behind), checked.LARGEST_ORDINARY_LENGTH)
        checked.require_metres("u_offsets", u_offsets, _MOST_U_OFFSETS)
        checked.require_metres("height", choices.height or 0, THICKEST_SAMPLE)
        checked.require_metres("The waveguide's width", width or 0, checked.LARGEST_ORDINARY_LENGTH)
    if checked.number("calibration_error_db", calibration_error_db, "dB") >= 0:
        raise DataError("calibration_error_db must be below zero, such as -50.")
    ports = Ports(
        sweeps,
        hertz,
        choices,
        planes=PortData(
            {}, (before, behind), is_insertion or choices.has_empty, u_offsets=float(u_offsets)
        ),
        parameter=parameter,
        conjugate=checked.flag("conjugate", conjugate),
        line_ohms=line.ohms_for(sweeps["sample"]),
    )

    is_reflection = choices.method == "reflection"
    data, findings = ports.reflection() if is_reflection else ports.two_port()
    findings += without_repeats(found for sweep in sweeps.values() for found in sweep.findings)
    findings += checker.findings
    if width:
        findings.append(note("waveguide", f"TE10 mode of a waveguide {1000 * width:g} mm wide."))
    specimen = specimen_of(
        stack,
        hertz,
        waveguide_angle(hertz, width) if width else choices.angle,
        choices.polarization,
        on_metal=is_reflection and choices.backing != "air",
    )
    specimen = replace(specimen, is_in_line=line.is_closed)
    measurement = Measurement(specimen, Observable(choices.method), data, choices.hint)
    material = measure(measurement, calibration_error=10 ** (float(calibration_error_db) / 20))
    assumptions = []
    if not is_reflection:  # a mix-up of these can triple ε′ unnoticed
        assumptions.append(S21_AS_INSERTION if ports.planes.is_insertion else S21_AT_FACES)
    return Permittivity.of(material.with_findings_on_all_points(findings), assumptions)


def _is_insertion(reference: str | None, is_needed: bool) -> bool:
    if reference is None and is_needed:
        raise DataError(
            "S21 alone cannot show what it refers to, so give `reference`: 'faces' if it is "
            "calibrated between reference planes, as a simulated Network is, or 'insertion' if it "
            "is a ratio to the empty path."
        )
    return checked.one_of("reference", reference or "faces", ("faces", "insertion")) == "insertion"


def branch_hint(start: complex | None, branch: int | None) -> BranchHint:
    if start is not None and branch is not None:
        raise DataError("give either start or branch")
    if start is not None:
        checked.positive("The real part of start", np.real(start))
        checked.number("The imaginary part of start", np.imag(start))
        return BranchHint(eps=complex(start))
    if branch is not None and not checked.number("branch", branch, least=0).is_integer():
        raise DataError(f"branch is {branch}, and must be a whole number.")
    return BranchHint(order=None if branch is None else int(branch))
