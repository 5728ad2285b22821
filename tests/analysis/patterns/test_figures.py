"""An antenna's own polarisation, cuts through its peak, and its null, on scans of dipole arrays."""

import numpy as np
import pytest

from analysis import DataError, FarField, Scan
from analysis.patterns.beam import find_beam
from analysis.patterns.cuts import cut_pattern, cut_through_peak, phase_reference
from analysis.patterns.directions import Directions
from analysis.patterns.gain import Radiation
from analysis.patterns.own_polarization import own_polarization
from analysis.patterns.polarization import co_and_cross, linear
from tests.analysis.patterns.kit import ClosedForm, dipole, disc, disc_amplitude

WAVELENGTH = 0.03
K = 2 * np.pi / WAVELENGTH
X, Y = (np.arange(30) - 14.5) * 0.0145, (np.arange(28) - 13.5) * 0.0148
AT_X, AT_Y = (
    a.ravel() for a in np.meshgrid((np.arange(10) - 4.5) * 0.014, (np.arange(8) - 3.5) * 0.014)
)
TAPER = np.cos(AT_X * np.pi / 0.14) * np.cos(AT_Y * np.pi / 0.112)
APART = np.stack(np.broadcast_arrays(X[:, None, None] - AT_X, Y[:, None] - AT_Y, 0.05), -1)


def currents(shape=1, u=0, v=0):
    return TAPER * shape * np.exp(-1j * K * (u * AT_X + v * AT_Y))


def scanned(weights, jones=(1, 0), noise=0, seed=0):
    """The far field from a scan of Hertzian dipoles' tangential E."""
    moment = np.array([*jones, 0])
    r = np.linalg.norm(APART, axis=-1, keepdims=True)
    radial = APART / r * (APART / r @ moment)[..., None]
    inductive = 1j / (K * r) + 1 / (K * r) ** 2
    each = ((moment - radial) * (1 - inductive) + 2 * radial * inductive) * np.exp(-1j * K * r) / r
    field = np.einsum("xync,n->cxy", each, weights)[:2]
    parts = np.random.default_rng(seed).normal(0, noise * np.abs(field).max(), (2, *field.shape))
    fields = dict(zip("xy", field + parts[0] + 1j * parts[1], strict=True))
    return FarField(Scan(X, Y, 0.05, 299_792_458 / WAVELENGTH, fields, axes=("x", "y")), size=0.14)


class ArrayFactor(ClosedForm):
    covers_sphere = False

    def __init__(self, weights):
        super().__init__(None, WAVELENGTH / 0.14)
        self.weights = weights

    def field(self, at):
        factor = np.exp(1j * K * (at.u[..., None] * AT_X + at.v[..., None] * AT_Y)) @ self.weights
        return np.array([factor, 0 * factor])


def slant(tilt_deg):
    return np.cos(np.radians(tilt_deg)), np.sin(np.radians(tilt_deg))


@pytest.mark.parametrize(
    ("jones", "steer", "name"),
    [
        ((1, 0), 0, "x"),
        ((0, 1), 0, "y"),
        (slant(3), 0, "x"),
        (slant(-88), 0, "y"),
        (slant(43), 0, "45 deg"),
        (slant(-45), 0, "135 deg"),
        (slant(20), 0, "20 deg"),
        (slant(-70), 0, "110 deg"),
        ((1, -1j), 0, "rhcp"),
        ((0.6, 1j), 0.2, "lhcp"),
        ((0.3j, 1), 0, "y"),
        ((1, 0), 0.45, "x"),  # the dipoles' field leans by 7° there
    ],
)
def test_an_antennas_own_polarisation_holds_its_beam(jones, steer, name):
    far = scanned(currents(u=steer, v=steer), jones, noise=0.003)
    beam = find_beam(far)
    assert beam.co_polarization == name
    assert beam.polarization_loss_db < 0.7
    assert (beam.peak.u, beam.peak.v) == pytest.approx((steer, steer), abs=0.04)
    assert beam.null is None
    assert not Radiation(far, beam).findings()


def test_no_polarisation_prevails_round_a_monopole():
    assert own_polarization(dipole([0, 0, 1])) == "x"


def test_a_slant_is_taken_apart_along_and_across_it():
    assert co_and_cross(np.array(slant(30)), "30 deg") == pytest.approx([1, 0])
    assert co_and_cross(np.array(slant(120)), "30 deg") == pytest.approx([0, 1])
    assert [linear(np.radians(at)) for at in (180, -90, -22.5)] == ["x", "y", "157.5 deg"]


@pytest.mark.parametrize("name", ["X", "vertical", "RHCP", "45"])
def test_an_unknown_polarisation_is_refused(name):
    with pytest.raises(DataError, match="is not x, y, rhcp, lhcp"):
        find_beam(disc(0, 0), name)


@pytest.mark.parametrize(
    ("jones", "stated", "code", "own"),
    [
        ((0, 1), "x", "cross-polar-stronger", "along y"),
        ((1, -1j), "lhcp", "cross-polar-stronger", "right-hand"),
        (slant(45), "135 deg", "cross-polar-stronger", "45°"),
        ((1, 1j), "x", "co-polar-partial", "left-hand"),
    ],
)
def test_a_stated_polarisation_that_misses_the_beam_is_told(jones, stated, code, own):
    far = scanned(currents(), jones)
    (finding,) = Radiation(far, find_beam(far, stated)).findings()
    assert finding.code == code
    assert own in finding.text


def test_cuts_through_a_steered_peak_follow_the_closed_form():
    weights = currents(u=0.35, v=-0.15)
    far = scanned(weights)
    beam = find_beam(far)
    cuts = cut_through_peak(far, beam)
    assert np.abs(cut_pattern(far, beam).co).max() < 0.8  # the principal cuts miss the beam
    assert np.ptp(cuts.directions.v[0]) == np.ptp(cuts.directions.u[1]) == 0
    assert cuts.offsets[:, 180].tolist() == [0, 0]
    assert (np.diff(cuts.offsets) > 0).all()
    u, _, w = cuts.directions.vectors
    exact = np.abs(ArrayFactor(weights).field(cuts.directions)[0] * (1 - u**2 / (1 + w)))
    assert np.abs(np.abs(cuts.co) - exact / exact[0, 180])[cuts.valid].max() < 0.01
    for offsets, co, width in zip(cuts.offsets, cuts.co, beam.widths, strict=True):
        assert np.ptp(offsets[np.abs(co) ** 2 > 0.5]) == pytest.approx(width, abs=0.02)


def test_cuts_through_a_peak_behind_go_all_round():
    pattern = disc(130, 20, right_handed=True)
    cuts = cut_through_peak(pattern, find_beam(pattern, "rhcp"))
    assert cuts.offsets[:, [0, -1]] == pytest.approx(np.array([[-np.pi, np.pi]] * 2))
    total = np.hypot(np.abs(cuts.co), np.abs(cuts.cross))
    assert total == pytest.approx(np.abs(disc_amplitude(np.abs(cuts.offsets))), abs=1e-3)


@pytest.mark.parametrize(
    ("odd", "u", "v"),
    [(AT_X, 0, 0), (AT_Y, 0.2, -0.1), (AT_X + AT_Y, -0.1, 0.05), (AT_X - 0.4 * AT_Y, 0, 0)],
    ids=["x", "y, steered", "diagonal", "oblique"],
)
def test_a_difference_pattern_has_its_null(odd, u, v):
    # A sum pattern in quadrature fills the null, and leaves it in its place.
    pattern, exact = ArrayFactor(currents(odd + 0.0005, u, v)), Directions.ahead(u, v)
    beam = find_beam(pattern)
    assert np.degrees(beam.null.direction.angle_to(exact)) < 0.1
    depth = abs(pattern.field(exact)[0]) / beam.amplitude
    assert beam.null.depth_db == pytest.approx(20 * np.log10(depth), abs=0.05)
    assert not np.any(np.array(beam.side_lobes_db) > -4)


def test_the_null_of_a_ring_is_its_centre():
    beam = find_beam(scanned(currents(AT_X + 1.2j * AT_Y, 0.1, 0.05), (1, -1j)))
    assert np.degrees(beam.null.direction.angle_to(Directions.ahead(0.1, 0.05))) < 0.1
    assert beam.null.depth_db < -50


@pytest.mark.parametrize(
    "weights",
    [
        currents(AT_X),
        currents(AT_Y, 0.2, 0.1),
        currents(AT_X + 1.25j * AT_Y),
        currents(AT_X * AT_Y),
        currents(1 / TAPER, u=WAVELENGTH / 0.14),
    ],
    ids=["difference", "steered difference", "ring", "four lobes", "steered by one null"],
)
def test_noise_does_not_decide_the_phases_of_a_beam_with_a_null(weights):
    cuts = []
    for seed in range(4):
        far = scanned(weights, noise=0.005, seed=seed)
        cuts.append(cut_pattern(far, find_beam(far, "x")).co)
    strong = np.abs(cuts[0]) > 0.5
    assert np.abs(np.angle(np.array(cuts)[:, strong] / cuts[0][strong], deg=True)).max() < 5


def test_phases_stay_against_boresight_while_it_is_in_a_lobe():
    far = scanned(currents(u=0.2))
    assert phase_reference(far, find_beam(far)).theta == 0


def test_a_dipole_and_a_high_side_lobe_make_no_difference_pattern():
    def shouldered(outward):
        lobes = [
            size * np.exp(-60 * (outward[..., 0] - u) ** 2) for u, size in ((0, 1), (0.4, 0.5))
        ]
        amplitude = sum(lobes) * np.exp(-60 * outward[..., 1] ** 2) * (outward[..., 2] > 0)
        return amplitude[..., None] * np.array([0, 1, 0])

    assert find_beam(dipole([1, 0, 0])).null is None
    assert find_beam(ClosedForm(shouldered, 0.1)).null is None
