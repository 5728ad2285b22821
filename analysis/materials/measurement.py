"""A specimen with its data and its method, and how well a material explains those data."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.materials.branches import NO_HINT, BranchHint, physical_branch, rough_fit
from analysis.materials.causal import CausalFit, Fitting
from analysis.materials.equation import Equation, Indices
from analysis.materials.nrw import ClosedForm, nicolson_ross_weir
from analysis.materials.placing import air_length, shift_of_symmetric
from analysis.materials.points import anchors_of, fitted_of
from analysis.materials.solution import Solution
from analysis.materials.specimen import Observable, PortData, Specimen, error_scale
from analysis.ripple import rms, without_spikes

REFLECTIONS = {"S11": 1, "S22": -1}
"""With the sign by which each one's air grows as the sample moves away from port 1."""


@dataclass(frozen=True)
class Measurement:
    specimen: Specimen
    observable: Observable
    data: PortData
    hint: BranchHint = NO_HINT

    @cached_property
    def at_faces(self) -> dict[str, Complexes]:
        return self.data.at_faces(self.specimen)

    @cached_property
    def equation(self) -> Equation:
        """For the methods that take μ as known."""
        s = self.at_faces
        if self.observable is Observable.DETERMINANT:
            observed = s["S21"] * s["S12"] - s["S11"] * s["S22"]
        else:
            observed = s["S11" if self.observable is Observable.REFLECTION else "S21"]
        return self.specimen.equation(self.observable, observed)

    @cached_property
    def shift(self) -> float:
        """How much further from port 1 than stated a single layer sits, by its two reflections."""
        if "S22" not in self.at_faces:
            return 0.0
        return shift_of_symmetric(self.at_faces["S11"], self.at_faces["S22"], self.specimen.beta)

    @cached_property
    def closed_form(self) -> ClosedForm:
        placed = self.data.shifted(self.shift)
        return ClosedForm.of(self.specimen, placed.at_faces(self.specimen))

    @property
    def finds_mu(self) -> bool:
        return self.observable is Observable.BOTH

    def solved(self, noise: Floats | float, calibration_error: float) -> Solution:
        if self.finds_mu:
            return nicolson_ross_weir(self.closed_form, self.hint, calibration_error)
        return physical_branch(self.equation, noise, self.hint, calibration_error)

    def thinned(self) -> "Measurement":
        """At no more frequencies than a fit needs."""
        points = fitted_of(len(self.specimen.frequency))
        data = self.data.changed(lambda trace: trace[points])
        return replace(self, specimen=self.specimen.at(points), data=data)

    def fitting(self, at: Indices) -> Fitting:
        return (self.closed_form if self.finds_mu else self.equation).fitting(at)

    def explained(self, start: Complexes | None = None) -> "Explanation":
        """By the best material of any branch, or by the one that `start` leads to."""
        if start is not None:
            at = anchors_of(len(self.specimen.frequency))
            return Explanation(self, self.fitting(at).best(start[None, :, at])[0][1])
        if self.finds_mu:
            return Explanation(self, self.closed_form.candidates(self.hint)[0][1])
        return Explanation(self, rough_fit(self.equation, self.hint.eps))


@dataclass(frozen=True)
class Explanation:
    """Residuals are shaped (trace, frequency), in units of each trace's scale."""

    measurement: Measurement
    fit: CausalFit

    @cached_property
    def constants(self) -> Complexes:
        return self.fit.at(self.measurement.specimen.frequency)

    @cached_property
    def left_of_used(self) -> Complexes:
        """What stays unexplained of the data that the method uses."""
        fitting = self.measurement.fitting(np.arange(self.constants.shape[1]))
        return without_spikes(fitting.residual(self.constants))

    @cached_property
    def left_of_all(self) -> Complexes:
        """What stays unexplained of every trace."""
        measured = self.measurement.at_faces
        if len(measured) == 1:
            return self.left_of_used
        predicted = self.measurement.specimen.predicted(self.constants)
        left = [
            (trace - predicted[name]) / error_scale(Observable.TRANSMISSION, trace)
            for name, trace in measured.items()
            if name not in REFLECTIONS
        ]
        reflections = [name for name in measured if name in REFLECTIONS]
        # A ratio to the empty path says nothing of where either reflection's plane is.
        together = not self.measurement.data.is_insertion
        for names in [reflections] if together else [[name] for name in reflections]:
            left += list(self._left_when_placed(names, predicted))
        return without_spikes(np.array(left))

    def _left_when_placed(self, names: list[str], predicted: dict[str, Complexes]) -> Complexes:
        """Those reflections less their prediction, with the sample at the place that suits best."""
        measurement = self.measurement
        beta, shifts = measurement.specimen.beta, [0.0]
        measured = np.array([measurement.at_faces[name] for name in names])
        expected = np.array([predicted[name] for name in names])
        signs = np.array([REFLECTIONS[name] for name in names])
        if measurement.finds_mu:  # there the place is part of the result
            shifts = [measurement.shift]
        else:
            pairs = zip(signs, measured * expected.conj(), strict=True)
            shifts += [sign * air_length(turning, beta) / 2 for sign, turning in pairs]
        placed = [measured * np.exp(2j * np.outer(signs, beta) * shift) for shift in shifts]
        return min((one - expected for one in placed), key=rms) if names else measured
