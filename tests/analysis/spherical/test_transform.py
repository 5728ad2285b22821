"""The spherical transform, against the exact coupling of dipoles. The scale and phase count too."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy.special import erfc

from analysis.errors import DataError
from analysis.patterns.beam import find_beam
from analysis.patterns.probes import IdealProbe, OpenWaveguide
from analysis.spherical.echo_filter import EchoFilter
from analysis.spherical.findings import (
    double_sphere_findings,
    filter_findings,
    grid_findings,
    probe_findings,
)
from analysis.spherical.scan import SphereScan
from analysis.spherical.transform import SphereField
from tests.analysis.spherical.dipoles import (
    ANTENNA,
    ANTENNA_RADIUS,
    FREQUENCY,
    IDEAL,
    PROBE,
    WAVELENGTH,
    Dipoles,
    K,
    array,
    end_fire,
    frame,
)
from tests.kit import noise

WHOLE = (0, 180, 7.5), (0, 352, 8)
FOLDED = (-180, 180, 7.5), (0, 172.5, 7.5)
DOUBLE = (-180, 180, 7.5), (0, 360, 8)
THETA, PHI = np.radians(np.arange(0, 181, 3))[:, None], np.radians(np.arange(0, 360, 13))


def angles(first, last, step):
    return np.radians(np.arange(first, last + step / 100, step))


def scanned(grid=WHOLE, probe=IDEAL, radius=0.12, antenna=ANTENNA):
    theta, phi = (angles(*axis) for axis in grid)
    along_theta, along_phi = antenna.read_by(probe, radius, theta, phi)
    return SphereScan(
        theta,
        phi,
        radius,
        FREQUENCY,
        {"theta": along_theta, "phi": along_phi},
        axes=("theta", "phi"),
    )


def with_noise(scan, share):
    size = share * scan.amplitude.max()
    return scan.reading(scan.readings + noise(size, scan.readings.size).reshape(2, *scan.shape))


def error_db(far, antenna=ANTENNA):
    """The largest, where the pattern is valid, against its peak."""
    first, last = far.valid_span
    truth = antenna.ludwig3(THETA, PHI)
    errors = (far.ludwig3(THETA, PHI) - truth)[:, (THETA[:, 0] >= first) & (THETA[:, 0] <= last)]
    return 20 * np.log10(np.abs(errors).max() / np.abs(truth).max())


def codes(findings):
    return [finding.code for finding in findings]


@pytest.mark.parametrize(
    "grid",
    [
        WHOLE,
        FOLDED,
        DOUBLE,
        ((0, 180, 7.5), (-173, 187, 8)),  # φ starts anywhere, and repeats its end
        ((0, 175, 7), (0, 357, 7)),  # steps that do not divide the turn
        ((4, 176, 8), (0, 352, 8)),  # rings between the poles
        ((7.5, 172.5, 7.5), (0, 352, 8)),  # the poles are left out
        ((-180, 0, 7.5), (0, 352, 8)),
        ((-30, 180, 7.5), (0, 352, 8)),  # past the pole
        ((-180, 172.5, 7.5), (-90, 90, 7.5)),
        ((0, 360, 8), (0, 176, 8)),  # odd counts
        ((0, 357, 7), (0, 172.5, 7.5)),
        ((-180, 177, 7), (10, 182.5, 7.5)),  # the two sides do not pair up
    ],
)
def test_every_layout_gives_the_far_field(grid):
    far = SphereField(scanned(grid), IdealProbe(), ANTENNA_RADIUS)
    assert far.valid_span == (0, np.pi)
    assert error_db(far) < -100
    assert np.abs(far.residual).max() < 1e-5 * far.scan.amplitude.max()


@pytest.mark.parametrize(
    ("probe", "radius", "limit_db"),
    [(PROBE, 0.06, -65), (PROBE, 0.15, -80), (PROBE, 30.0, -80), (end_fire(14), 0.07, -70)],
)
def test_a_first_order_probe_is_corrected_for_and_gives_the_gain(probe, radius, limit_db):
    scan = scanned(FOLDED, probe, radius)
    assert error_db(SphereField(scan, probe, ANTENNA_RADIUS)) < limit_db
    assert error_db(SphereField(scan, IdealProbe(), ANTENNA_RADIUS)) > -10
    assert probe_findings(probe, scan.layout, radius, ANTENNA_RADIUS, FREQUENCY) == []


def test_an_antenna_far_smaller_than_a_wavelength_is_transformed_at_close_range():
    antenna = IDEAL.moved([0.0002, -0.0001, 0.0003])
    scan = scanned(((0, 180, 15), (0, 345, 15)), radius=0.003, antenna=antenna)
    assert error_db(SphereField(scan, IdealProbe(), 0.0005), antenna) < -80


def test_a_waveguide_reads_each_plane_wave_by_its_pattern():
    """The readings are summed from the probe's own plane waves, where they meet a dipole."""
    guide, radius = OpenWaveguide(0.02286, 0.01016), 0.3
    nodes, weights = np.polynomial.legendre.leggauss(56)
    off_axis, round_axis = (nodes[:, None] + 1) * np.pi / 4, np.arange(32) * np.pi / 16
    own, *across = frame(off_axis, round_axis)
    x, y = guide.pattern(FREQUENCY, *np.moveaxis(own, -1, 0))
    cosine, sine = np.cos(round_axis), np.sin(round_axis)
    sent = (x * cosine + y * sine)[..., None] * across[0]
    sent += (y * cosine - x * sine)[..., None] * across[1]
    # The waves far off the axis cancel, unless the sum ends abruptly among them.
    taper = erfc((0.4 - np.cos(off_axis)) / 0.12) / 2
    weights = weights[:, None] * np.sin(off_axis) * taper * np.exp(-1j * K * radius * own[..., 2])

    theta, phi = (angles(*axis) for axis in ((0, 180, 12), (0, 348, 12)))
    antenna = IDEAL.moved([0.02, -0.015, 0.018])
    outward, along_theta, along_phi = frame(theta[:, None], phi)
    fields = {}
    for name, axes in {
        "theta": [along_theta, -along_phi, -outward],
        "phi": [along_phi, along_theta, -outward],
    }.items():
        axes = np.stack(axes, axis=-2)
        place, moment = axes @ antenna.places[0], axes @ antenna.moments[0]
        waves = np.exp(-1j * K * place @ own.reshape(-1, 3).T) * (moment @ sent.reshape(-1, 3).T)
        fields[name] = waves @ weights.ravel() * (np.pi / 4) * (np.pi / 16) / (4j * np.pi)
    scan = SphereScan(theta, phi, radius, FREQUENCY, fields, axes=("theta", "phi"))
    assert error_db(SphereField(scan, guide, 0.031), antenna) < -70
    assert error_db(SphereField(scan, IdealProbe(), 0.031), antenna) > -55


@dataclass
class CutShort:
    """A probe's pattern as a file gives it, which ends at some θ."""

    probe: Dipoles
    last_deg: float

    def pattern(self, frequency, u, v, w):
        return self.probe.pattern(frequency, u, v, w) * (w >= np.cos(np.radians(self.last_deg)))


def test_a_probes_pattern_need_only_cover_the_antenna():
    scan = scanned(probe=PROBE)
    assert error_db(SphereField(scan, CutShort(PROBE, 30), ANTENNA_RADIUS)) < -65


@pytest.mark.parametrize(
    ("probe", "grid", "expected"),
    [
        (CutShort(PROBE, 15), WHOLE, ["probe-pattern-short"]),
        (array(3, 2), FOLDED, ["probe-not-first-order"]),
        (PROBE.moved([0.002, 0, 0]), WHOLE, ["probe-not-first-order"]),
        (PROBE.moved([0.002, 0, 0]), FOLDED, ["probe-not-first-order", "probe-lopsided"]),
        (replace(IDEAL, moments=np.array([[1, 0.9j, 0]])), WHOLE, ["probe-ill-conditioned"]),
    ],
)
def test_a_probe_that_does_not_suit_is_named(probe, grid, expected):
    found = probe_findings(probe, scanned(grid).layout, 0.12, ANTENNA_RADIUS, FREQUENCY)
    assert codes(found) == expected


@pytest.mark.parametrize(
    ("grid", "span_deg", "more"),
    [
        (((0, 120, 7.5), (0, 352, 8)), (0, 98), []),
        (((-90, 90, 7.5), (0, 172.5, 7.5)), (0, 68), []),
        (((-90, 120, 7.5), (0, 172.5, 7.5)), (0, 68), ["half-rings-dropped"]),
        (((-100, 101, 3), (0, 172.5, 7.5)), (0, 75.5), []),  # unpaired sides lose their ends
        (((15, 150, 7.5), (0, 352, 8)), (37, 128), []),
    ],
)
def test_a_truncated_scan_is_valid_inside_its_edge(grid, span_deg, more):
    scan = scanned(grid, PROBE)
    far = SphereField(scan, PROBE, ANTENNA_RADIUS)
    assert np.degrees(far.valid_span) == pytest.approx(span_deg, abs=0.1)
    assert error_db(far) < -40
    assert error_db(SphereField(with_noise(scan, 1e-3), PROBE, ANTENNA_RADIUS)) < -38
    found = grid_findings(scan.layout, ANTENNA_RADIUS, FREQUENCY)
    assert codes(found) == ["sampling", "directivity-unknown", *more]


def test_a_truncated_scans_edge_is_no_half_power_point():
    antenna = end_fire(2)
    whole, cut = (
        find_beam(SphereField(scanned(((0, last, 7.5), WHOLE[1]), antenna=antenna), IDEAL, 0.01))
        for last in (180, 67.5)
    )
    assert whole.widths[1] / 2 > np.radians(67.5)
    assert cut.widths == pytest.approx((whole.widths[0], np.nan), abs=0.01, nan_ok=True)


def test_a_coarse_grid_keeps_what_it_carries():
    scan = scanned(((0, 180, 12), (0, 348, 12)))
    far = SphereField(scan, IdealProbe(), ANTENNA_RADIUS)
    assert (far.degree, far.needed_degree, error_db(far) < -60) == (14, 20, True)
    assert codes(grid_findings(scan.layout, ANTENNA_RADIUS, FREQUENCY)) == ["sampling-coarse"]


def test_a_double_sphere_shows_a_wrong_zero_of_theta_and_its_mean_removes_it():
    sound = scanned(DOUBLE)
    assert codes(double_sphere_findings(sound)) == ["spheres-agree"]
    astray = replace(scanned(((-179, 181, 7.5), DOUBLE[1])), theta=sound.theta)
    assert codes(double_sphere_findings(astray)) == ["spheres-differ"]
    single = replace(scanned(((1, 181, 7.5), WHOLE[1])), theta=angles(*WHOLE[0]))
    assert double_sphere_findings(single) == []
    of_both, of_one = (SphereField(scan, IDEAL, ANTENNA_RADIUS) for scan in (astray, single))
    assert error_db(of_both) < error_db(of_one) - 6


@pytest.mark.parametrize(
    "grid",
    [
        ((0, 180, 10), (0, 180, 10)),
        ((0, 180, 10), (0, 300, 10)),
        ((-180, 180, 10), (0, 90, 10)),
        ((0, 200, 10), (0, 170, 10)),
        ((0, 3.14, 0.1), (0, 6.2, 0.1)),  # radians, read as degrees
    ],
)
def test_a_part_of_phi_is_refused(grid):
    with pytest.raises(DataError, match="needs φ over a whole turn"):
        SphereField(scanned(grid), IDEAL, ANTENNA_RADIUS)


def test_scans_that_can_give_nothing_are_refused():
    scan = scanned()
    with pytest.raises(DataError, match=r"both polarisations.*has theta\."):
        replace(scan, fields={"theta": scan.fields["theta"]})
    with pytest.raises(DataError, match="only zeros"):
        SphereField(scan.reading(0 * scan.readings), IDEAL, ANTENNA_RADIUS)
    with pytest.raises(DataError, match="less than the scan's"):
        SphereField(scan, IDEAL, scan.radius)


CENTRE = (2 * WAVELENGTH, -WAVELENGTH, 3 * WAVELENGTH)
OFF_CENTRE = array(3, 2, (0.2, 0.1, 0.97)).moved(CENTRE)


@pytest.fixture(scope="module")
def with_echo():
    """A scatterer stands in the room, 60° from the probe, and so turns with it."""
    scan = scanned(((0, 180, 4), (0, 356, 4)), radius=1.0, antenna=OFF_CENTRE)
    echo = OFF_CENTRE.read_by(IDEAL, 1.0, scan.theta + np.pi / 3, scan.phi)
    return scan.reading(scan.readings + 0.05 * echo)


def test_the_filter_lowers_an_echo(with_echo):
    far = SphereField(with_echo, IDEAL, 0.135, EchoFilter(CENTRE, 0.02))
    truth = OFF_CENTRE.far(THETA, PHI)
    before, after = (
        np.linalg.norm((modes.series.on_grid(THETA[:, 0], PHI) - truth) * np.sin(THETA) ** 0.5)
        for modes in (far.unfiltered, far.modes)
    )
    assert 20 * np.log10(after / before) < -4
    assert codes(filter_findings(far)) == ["echoes-filtered"]


def test_the_filter_on_a_truncated_scan_is_a_warning():
    scan = scanned(((0, 120, 7.5), WHOLE[1]), antenna=end_fire(3))
    far = SphereField(scan, IDEAL, 0.02, EchoFilter((0, 0, -0.0075), 0.015))
    assert codes(filter_findings(far)) == ["filter-on-truncated"]


@pytest.mark.parametrize(
    ("centre", "radius"), [(np.negative(CENTRE), 0.02), (np.add(CENTRE, [0.02, 0, 0]), 0.015)]
)
def test_a_filter_that_cuts_the_antenna_is_doubted(with_echo, centre, radius):
    far = SphereField(with_echo, IDEAL, 0.135, EchoFilter(tuple(centre), radius))
    assert codes(filter_findings(far)) == ["filter-cuts-antenna"]
