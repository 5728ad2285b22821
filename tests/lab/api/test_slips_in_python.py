"""An ordinary slip in a script is told in Python's own words."""

import numpy as np
import pytest
import skrf
import xarray

import analysis
import lab
from procedures import PlateSwap
from tests import kit

SWEEP = {"start": 3e8, "stop": 1e9, "points": 3, "power": 0}


def test_a_slip_is_told_with_its_way_out():
    def job(sample):
        return lab.analyze({"analysis": "permittivity", "sample": sample})

    lossy = skrf.Network(f=[1, 2], f_unit="GHz", s=np.ones((2, 2, 2)), z0=180 + 2j)
    slips = [
        (lambda: lab.run(kit.SCAN), "sim=True or bench="),
        (lambda: lab.check(kit.SCAN | {"x": np.zeros((2, 2))}, sim=True), "meshgrid"),
        (lambda: lab.session(lab.simulate(kit.SCAN), "run", SWEEP).__enter__(), "`with`"),
        (lambda: PlateSwap(start="300 MHz"), "start is '300 MHz', and must be a number in Hz"),
        (lambda: lab.Result("Far field").plot("co_db"), "takes no column"),
        (lambda: job(xarray.Dataset()), "is an xarray Dataset"),
        (lambda: job(lossy), "z0_port"),
    ]
    for slip, words in slips:
        with pytest.raises(ValueError, match=words):
            slip()
    with pytest.raises(AttributeError, match=r"with lab\.session"):
        lab.session("bench.yaml", "run", SWEEP).sweep()


def test_a_plate_swaps_grid_has_no_closing_visit(simulated_bench, unanalysed):
    bench = simulated_bench(kit.PLATES)
    run = lab.run(PlateSwap(slots={"thru": 1, "sample": 2}, **SWEEP), bench, "run")
    assert run.done == 3
    assert dict(run.dataset(grid=True).S21.sizes) == {"scene": 2, "frequency": 3}
    with pytest.raises(analysis.DataError, match=r"run\.networks"):
        analysis.read_sweep(run)
    with pytest.raises(lab.InputError, match=r"lab\.resume"):
        lab.run(PlateSwap(**SWEEP), bench, "run")


def test_whole_radians_are_warned_of(simulated_bench, unanalysed):
    with (
        lab.session(simulated_bench(kit.PLATES), "run", SWEEP) as session,
        pytest.warns(UserWarning, match='write "2 deg"'),
    ):
        session.move(turntable=2)
