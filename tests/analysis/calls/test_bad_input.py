"""An ordinary slip in a notebook is refused by its cause, and a square grid keeps its axes."""

from pathlib import Path

import numpy as np
import pytest
import skrf
import xarray

import analysis
from analysis import CutScan, CylinderScan, DataError, FarField, Layer, Scan, SphereScan

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

F = np.linspace(8e9, 12e9, 21)
S = 0.5 * np.exp(-1j * F / 1e9)[:, None, None] * np.ones((2, 2))
X = np.linspace(-0.1, 0.1, 15)
FIELD = np.exp(-(X[:, None] ** 2 + X**2) / 0.04**2 - 50j * X[:, None])  # steered along x
XY = ("x", "y")


def network(s=S, frequency=F):
    return skrf.Network(frequency=skrf.Frequency.from_f(frequency, unit="Hz"), s=s)


def permittivity(**keys):
    usual = {"sample": network(), "thickness": 0.005, "method": "nist", "fixture": "coax"}
    return analysis.permittivity(**usual | keys)


def plates(**keys):
    usual = {"sweeps": {"thru": network(), "a": network(S / 2)}, "standards": {"thru": []}}
    return analysis.calibrate_plates(**usual | {"method": "thru"} | keys)


def scan(**keys):
    usual = {"x": X, "y": X, "distance": 0.09, "frequency": 1e10, "fields": {"x": FIELD}}
    return Scan(**usual | {"axes": XY} | keys)


def far_field(**keys):
    return analysis.far_field(**{"scan": scan(), "aperture": 0.08} | keys)


def cuts(theta=X, field=FIELD[0], distance=3, **keys):
    cut = CutScan(theta, 0, distance, 1e10, {"co": field})
    return analysis.pattern_cuts(**{"scan": cut, "aperture": 0.08} | keys)


def cross_section(**keys):
    usual = dict.fromkeys(("target", "background", "sphere"), scan())
    usual |= {"sphere_diameter": 0.03, "target_size": 0.04}
    return analysis.cross_section(
        **usual | {"direction": (1, 0, 0), "polarization": (0, 1, 0)} | keys
    )


def radome(**keys):
    usual = {"wall": [Layer(0.002, 4)], "frequency": 1e10, "antenna_width": 0.1}
    return analysis.predict_radome(**usual | {"shape": {"kind": "circle", "radius": 0.2}} | keys)


def wall(**keys):
    return analysis.wall_response(**{"layers": [Layer(0.005, 4)], "frequency": 1e10} | keys)


def read(**keys):
    Path("scan.csv").write_text("x_mm,y_mm,re,im\n0,0,1,0\n0,9,0,1\n9,0,1,1\n9,9,2,1\n")
    usual = {"files": "scan.csv", "distance": 0.09, "frequency": 1e10, "polarization": "x"}
    return analysis.read_scan(**usual | keys)


SLIPS = [
    (wall, {"frequency": 10}, "like gigahertz"),
    (wall, {"layers": [Layer(5, 4)]}, "like millimetres"),
    (wall, {"layers": [Layer(0.005, 4 + 0.1j)]}, "is gain"),
    (wall, {"frequency": F, "angle": [0, 0.1]}, "broadcast"),
    (permittivity, {"sample": network(frequency=F / 1e6)}, "like gigahertz or megahertz"),
    (permittivity, {"sample": network().s11}, "is a one-port"),
    (permittivity, {"sample": network(abs(S) * F[:, None, None] / 2e10)}, "phase is needed"),
    (permittivity, {"sample": network(np.where(F[:, None, None] > 9e9, np.nan, S))}, "not finite"),
    (permittivity, {"sample": "sample.s2p"}, "read_sweep"),
    (permittivity, {"sample": S}, "give its `frequency`"),
    (permittivity, {"sample": S[1:], "frequency": F}, "there are 21 frequencies"),
    (permittivity, {"sample": abs(S), "frequency": F}, "phase is needed"),
    (permittivity, {"sample": skrf.Network()}, "without data"),
    (permittivity, {"sample": network().s11, "method": "nrw", "parameter": "S11"}, "transmission"),
    (permittivity, {"thickness": 1.6}, "like millimetres"),
    (permittivity, {"thickness": "5 mm"}, "'5 mm'.* in metres"),
    (permittivity, {"thickness": None, "layers": [Layer(2.1, 0.005), Layer(0.001)]}, "The order"),
    (permittivity, {"fixture": None}, "`fixture`, so give it"),
    (permittivity, {"method": "transmission"}, "give `reference`"),
    (permittivity, {"thickness": None}, "either"),
    (permittivity, {"offsets": (10, 0)}, "like millimetres"),
    (permittivity, {"fixture": 22.86}, "like millimetres"),
    (permittivity, {"angle": 30}, "like degrees"),
    (permittivity, {"method": "baker-jarvis"}, "must be one of"),
    (permittivity, {"method": "transmission", "empty": network()[1:]}, "share their frequencies"),
    (plates, {"standards": {"through": []}}, "names 'through'"),
    (plates, {"standards": {"thru": [Layer(0.005)]}}, "need their eps"),
    (plates, {"standards": {"thru": [Layer(0.005, 2.1 + 0.001j)]}}, "is gain"),
    (plates, {"nominal": {"a": [Layer(0.005, np.full(5, 2.0))]}}, "each of the 21"),
    (plates, {"nominal": {"a": Layer(0.005, 2)}}, "Give a list"),
    (plates, {"nominal": {"a": []}, "limits": {"a": (0.1, 5)}}, "like degrees"),
    (plates, {"method": None, "gate": 4}, "like nanoseconds"),
    (plates, {"sweeps": {"thru": network(), "a": network(S, F + 1e8)}}, "share their frequencies"),
    (scan, {"distance": 90}, "like millimetres"),
    (scan, {"x": 1000 * X, "y": 1000 * X, "frequency": 1e9}, "like millimetres"),
    (scan, {"frequency": 10}, "in hertz"),
    (scan, {"fields": FIELD}, "must be named"),
    (scan, {"x": X[1:], "fields": {"x": FIELD[:, 1:]}}, "give that as `axes`"),
    (scan, {"fields": {"x": xarray.DataArray(FIELD, {"x": 2 * X, "y": X})}}, "other coordinates"),
    (scan, {"axes": "xy"}, "axes must be"),
    (scan, dict(zip("xy", np.meshgrid(X, X), strict=True)), "but the meshgrid"),
    (scan, {"x": np.meshgrid(X, X)[0]}, "both come from one"),
    (far_field, {"scan": FIELD}, "Give a scan"),
    (far_field, {"scan": [scan(), scan()]}, "10 GHz twice"),
    (far_field, {"scan": [scan(), scan(frequency=9e9, distance=0.1)]}, "must share"),
    (far_field, {"aperture": 80}, "like millimetres"),
    (far_field, {"aperture": None}, "needs `aperture`"),
    (far_field, {"antenna_radius": 0.1}, "takes no antenna_radius"),
    (far_field, {"origin": (40, 0)}, "like millimetres"),
    (far_field, {"directions": ([0, 10], [0])}, "like degrees"),
    (far_field, {"co_polarization": 45}, "like degrees"),
    (far_field, {"probe": "WR-91"}, "nor one of"),
    (far_field, {"gain": "direct"}, "needs the probe's gain"),
    (far_field, {"gain": 16.5}, "GainStandard"),
    (cuts, {"theta": 900 * X}, "like degrees"),
    (cuts, {"field": -30 * abs(FIELD[0])}, "like decibels"),
    (cuts, {"distance": 3000}, "like millimetres"),
    (cuts, {"aperture": 80}, "like millimetres"),
    (cuts, {"scan": network()}, "needs `distance`"),
    (cuts, {"scan": scan()}, "must be cuts"),
    (cuts, {"cables": 3}, "goes only with"),
    (cross_section, {"sphere_diameter": 30}, "like millimetres"),
    (cross_section, {"polarization": (1, 0, 0)}, "right angles"),
    (cross_section, {"sphere": scan(distance=0.1)}, "at one distance"),
    (cross_section, {"target": {0: scan(), 30: scan()}}, "background for each"),
    (cross_section, {"target": {5: scan()}, "background": {5: scan()}}, "degrees"),
    (radome, {"scan": np.arange(0, 7, 2)}, "whole number 2"),
    (radome, {"frequency": 10}, "like gigahertz"),
    (radome, {"scan": [0, 30]}, "like degrees"),
    (radome, {"shape": {"kind": "circle", "radius": 200}}, "like millimetres"),
    (radome, {"shape": {"kind": "ogive", "base": 0.3}}, "takes base, length, tip_radius"),
    (read, {"files": "missing.csv"}, "Cannot read"),
    (read, {"distance": 90}, "like millimetres"),
    (read, {"frequency": 10}, "like gigahertz"),
    (read, {"unit": "mm"}, "must be one of columns, units"),
    (read, {"flip": "theta"}, "coordinates are x, y, z"),
]


def test_a_slip_is_refused_by_its_cause():
    for call, keys, words in SLIPS:
        with pytest.raises(DataError, match=words):
            call(**keys)


def test_a_wall_that_may_be_in_millimetres_is_warned_of():
    with pytest.warns(UserWarning, match="1.6 m thick"):
        wall(layers=[Layer(1.6, 4.4)])
    with pytest.warns(UserWarning, match="Are megahertz meant"):
        wall(frequency=[8200, 12400])
    with pytest.warns(UserWarning, match="The order is"):
        wall(layers=[Layer(2.1, 0.005)])


def test_a_real_field_is_warned_of_and_no_call_takes_it():
    with pytest.warns(UserWarning, match="phase is needed"):
        real = scan(fields={"x": abs(FIELD)})
    assert abs(FarField(real).ludwig3(0, 0)[0]) > 0
    with pytest.raises(DataError, match="phase is needed"):
        far_field(scan=real)


def test_every_way_to_tell_the_order_gives_the_same_scan():
    y = X + 0.01
    labelled = xarray.DataArray(FIELD, {"x": X, "y": y})
    falling = labelled.sortby("x", ascending=False)
    of_a_run = labelled.expand_dims(frequency=[1e10])
    told = [
        Scan(X, y, 0.09, 1e10, {"x": falling}),
        Scan(falling.x, y, 0.09, 1e10, {"x": labelled.T}),
        Scan(X, y, 0.09, 1e10, {"x": falling.T.to_pandas()}),
        Scan(X, y, xarray.DataArray(0.09), of_a_run.frequency, {"x": of_a_run}),
        Scan(*np.meshgrid(X[::-1], y), 0.09, 1e10, {"x": FIELD[::-1].T}),
        Scan(*np.meshgrid(X, y), 0.09, 1e10, {"x": FIELD.T}),
        Scan(*np.meshgrid(X, y, indexing="ij"), 0.09, 1e10, {"x": FIELD}),
        Scan(X, y, 0.09, 1e10, {"x": FIELD.T}, axes=("y", "x")),
        Scan(list(X), y, 0.09, 1e10, {"x": xarray.DataArray(FIELD.T, dims=("y", "x"))}),
    ]
    for one in told:
        assert np.array_equal([one.x, one.y], [X, y])
        assert np.array_equal(one.fields["x"], FIELD)


def test_a_square_field_of_untold_order_is_taken_as_before_with_a_warning():
    with pytest.warns(UserWarning, match=r"np.meshgrid\(x, y\) gives \(y, x\)") as warned:
        untold = Scan(X, X, 0.09, 1e10, {"x": FIELD})
    assert [one.filename for one in warned] == [__file__]
    assert np.array_equal(FarField(untold).ludwig3(0.2, 0), FarField(scan()).ludwig3(0.2, 0))
    found = far_field(scan=untold)
    assert ("axes-assumed", "doubt") in [(one.code, one.level) for one in found.findings]
    Scan(X, X, 0.09, 1e10, {"x": FIELD + FIELD.T})  # either order gives this
    Scan(X[1:], X, 0.09, 1e10, {"x": FIELD[1:]})


@pytest.mark.parametrize("kind", [SphereScan, CylinderScan, CutScan])
def test_the_other_surfaces_mind_their_order_too(kind):
    names = kind.surface.polarizations
    with pytest.warns(UserWarning, match="square"):
        kind(X, X, 0.3, 1e10, dict.fromkeys(names, FIELD))
    told = kind(*np.meshgrid(X, X), 0.3, 1e10, dict.fromkeys(names, FIELD.T))
    assert np.array_equal(told.fields[names[0]], FIELD)
