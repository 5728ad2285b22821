import numpy as np


def draw_polar(angles, s21, figure):
    axes = figure.add_subplot(projection="polar")
    axes.plot(angles, np.abs(s21[:, 0]), "o-")
    axes.set_rmin(0)
    axes.set_rlabel_position(90)
