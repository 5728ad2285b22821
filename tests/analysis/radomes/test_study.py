import numpy as np
import pytest

from analysis import Layer
from analysis.radomes.two_d import contours
from analysis.radomes.two_d.contours import Contour
from analysis.radomes.two_d.line_sources import LineAntenna
from analysis.radomes.two_d.prediction import RadomeMethod
from analysis.radomes.two_d.radome import Radome
from analysis.radomes.two_d.study import study

WAVELENGTH = 0.03


def alarms(corners, methods, scan=0.0):
    contour = Contour.through(corners, WAVELENGTH)
    radome = Radome(1e10, contour, [Layer(2e-3, 4)], LineAntenna(0.02, 0, 0))
    found = study([radome], [RadomeMethod(name) for name in methods], np.array([scan]), 1e9)
    return {finding.code: finding.level for finding in found.findings if finding.level != "note"}


@pytest.mark.parametrize(("wavelengths", "code"), [(1, "sharp-wall"), (2.5, "curved-wall")])
def test_a_fast_method_is_doubted_only_if_it_gives_the_headline(wavelengths, code):
    shell = contours.circle(wavelengths * WAVELENGTH)
    assert alarms(shell, ["rt"]) == {code: "doubt", "rear-echo": "doubt"}
    assert alarms(shell, ["rt", "mom"]) == {
        f"{code}-beside-mom": "warning",
        "rear-echo-beside-mom": "warning",
    }


def test_a_beam_that_leaves_through_the_open_base_is_noticed():
    assert alarms(contours.wedge(0.3, 0.6, 0.03), ["rt"], np.pi) == {"beam-misses-wall": "warning"}
