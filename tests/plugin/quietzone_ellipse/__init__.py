"""An antenna's polarisation ellipse, from a roll in front of a linear probe."""

from lab.extending import Kind

KIND = Kind(__name__, procedure="ellipse", plan="plan.EllipsePlan", scene="scene.EllipseScene")
