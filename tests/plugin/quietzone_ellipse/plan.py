from pymeasure.experiment import Parameter

from lab.extending import Angles, Plan
from procedures import BenchProcedure, Step

from .ellipse import ellipse_result


class Roll(BenchProcedure):
    angles = Parameter("Roll angles (rad)", default=())

    def rows(self, layout):
        return [Step({"roll": angle}, row=n) for n, angle in enumerate(self.angles)]

    def visit(self, layout, thorough=False):
        # Two points a quarter turn apart: at least one of them is strong.
        return [Step({"roll": angle}, reference=True) for angle in (0.0, 1.571)]


class EllipsePlan(Plan):
    angles: Angles

    def make_procedure(self):
        return Roll(angles=self.angles)

    def analyse(self, review):
        angles = [entry.reported["roll"] for entry in review.measured]
        s21 = review.values(review.measured, "S21")  # (angle, frequency), without drift
        return ellipse_result(angles, review.run.frequencies, s21)
