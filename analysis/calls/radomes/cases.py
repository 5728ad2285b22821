"""One shape at one scan angle of a radome study, as headlines and captions name it."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from analysis.arrays import Floats
from analysis.calls.radomes.shape import RadiusRange
from analysis.radomes.two_d.prediction import Prediction, RadomeMethod
from analysis.radomes.two_d.study import RadomeStudy

METHOD_NAMES = {
    RadomeMethod.MOMENT_METHOD: "Moment method",
    RadomeMethod.SURFACE_INTEGRATION: "Surface integration",
    RadomeMethod.RAY_TRACING: "Ray tracing",
}


@dataclass(frozen=True)
class RadomeCase:
    study: RadomeStudy
    radii: RadiusRange | None
    shape_index: int
    scan_index: int

    @classmethod
    def of_largest(cls, values: Floats, study: RadomeStudy, radii: RadiusRange | None) -> Self:
        """`values` is shaped (shape, scan angle), and is not all NaN."""
        shape_index, scan_index = np.unravel_index(np.nanargmax(values), values.shape)
        return cls(study, radii, int(shape_index), int(scan_index))

    @property
    def by_method(self) -> dict[RadomeMethod, Prediction]:
        """The predictions for this shape, at every scan angle."""
        return self.study.predictions[self.shape_index]

    @property
    def best(self) -> Prediction:
        return self.by_method[self.study.best_method]

    @property
    def scan(self) -> float:
        return float(self.best.scans[self.scan_index])

    def __str__(self) -> str:
        at = f"at {math.degrees(self.scan):g}°"
        if self.radii:
            return f"{at}, radius {self.radii.millimetres[self.shape_index]:g} mm"
        return at
