"""The antenna on its positioner, against closed forms."""

from dataclasses import replace

import numpy as np
import pytest

from sim.fields.antenna import Antenna
from sim.fields.positioner import Echo, TurnedAntenna
from sim.fields.probe import Probe
from sim.scenes.probe_range import ProbeRange

FREQUENCY, WAVELENGTH, DISTANCE = 299_792_458 / 0.03, 0.03, 300.0
ELEMENT = Antenna.rectangle((0.01, 0.01), (1, 1))
DIPOLE = replace(ELEMENT, backwards=1)
FRIIS = WAVELENGTH / (4 * np.pi * DISTANCE)


def s21(antenna, turntable=0, roll=0, polarization=0, offset=(0, 0, 0), echo=None):
    degrees = {"turntable": turntable, "roll": roll, "polarization": polarization}
    pose = {axis: np.radians([angle]) for axis, angle in degrees.items()}
    turned = TurnedAntenna(antenna, np.array(offset), echo)
    scene = ProbeRange(turned, Probe.dipole(1), DISTANCE, axes=tuple(pose))
    return scene.response(np.array([FREQUENCY]), pose, ["S21"])[0, 0]


@pytest.mark.parametrize(("theta", "phi"), [(0, 0), (40, 25), (130, -110), (-70, 60)])
def test_the_probe_sees_theta_and_phi_at_minus_the_turn_and_the_roll(theta, phi):
    """A dipole along x has Eθ = cos θ cos φ and Eφ = −sin φ, and its offset d adds k·n·d."""
    offset = np.array([0.011, -0.007, 0.004])
    t, p = np.radians([theta, phi])
    outward = np.array([np.sin(t) * np.cos(p), np.sin(t) * np.sin(p), np.cos(t)])
    ahead = s21(DIPOLE) * np.exp(2j * np.pi / WAVELENGTH * outward @ offset)
    read = [s21(DIPOLE, -theta, -phi, turn, offset) / ahead for turn in (0, 90)]
    assert read == pytest.approx([np.cos(t) * np.cos(p), -np.sin(p)], abs=1e-3)


def test_the_gain_and_the_back_lobe_are_as_stated():
    assert abs(s21(DIPOLE)) == pytest.approx(1.5**0.5 * FRIIS, rel=1e-6)
    assert abs(s21(replace(ELEMENT, efficiency=0.5))) == pytest.approx(1.5**0.5 * FRIIS, rel=1e-6)
    lopsided = replace(ELEMENT, backwards=0.1)
    assert abs(s21(lopsided, turntable=180) / s21(lopsided)) == pytest.approx(0.1, rel=1e-3)


def test_an_echo_has_its_strength_and_stays_in_the_room():
    """A dipole along y is the same all round the turntable, as is a scatterer that it lights."""
    echo = Echo(np.array([200.0, 0, -50]), 0.05, DISTANCE)
    for turntable in (0, 75):
        pose = {"turntable": turntable, "roll": 90, "polarization": 90}
        direct = s21(DIPOLE, **pose)
        assert abs(s21(DIPOLE, **pose, echo=echo) / direct - 1) == pytest.approx(0.05, rel=1e-3)
    facing = [abs(s21(ELEMENT, a, 90, 90, echo=echo) - s21(ELEMENT, a, 90, 90)) for a in (104, -76)]
    assert facing[1] < 1e-3 * facing[0]
