import numpy as np

from lab.extending import AxisSorts, Level, Scene


class RolledAntenna:
    axes = ("roll",)

    def __init__(self, minor):
        self.minor = minor

    def response(self, frequency, pose, parameters):
        s21 = 0.05 * (np.cos(pose["roll"]) + 1j * self.minor * np.sin(pose["roll"]))
        return np.array([s21 if name == "S21" else 0 * s21 for name in parameters])


class EllipseScene(Scene):
    axes: AxisSorts = {"roll": "endless"}
    axial_ratio: Level = 3.0

    def build(self, plan, layout):
        return RolledAntenna(10 ** (-self.axial_ratio / 20))
