"""Runs and results in a notebook: their views, plots and datasets, and settings in exports."""

import re
import shutil
from pathlib import Path

import matplotlib
import numpy as np
import pandas
import pytest
import xarray
from matplotlib import pyplot

import lab
from analysis import large_table
from analysis.findings import doubt
from analysis.tables import table
from lab.api.export import export
from lab.reports import markup
from lab.runs.sweep_plots import sweep_plots
from lab.runs.variables import Variable, what_varied
from procedures import PlanarScan, Step
from procedures.rows import Entry
from tests import kit

pytestmark = pytest.mark.usefixtures("unanalysed")
PAGE = kit.ROOT / "docs/notebooks.md"
LINE = {"start": "-14 mm", "stop": "14 mm", "points": 3}
PER_BIAS = kit.SCAN | {
    "x": LINE | {"points": 4},
    "y": LINE,
    "polarizations": ["x"],
    "sweep": {"frequency": "10 GHz", "power": "0 dBm"},
    "vary": {"bias": ["0 V", "8 V"]},
    "log": ["current"],
}


@pytest.fixture(autouse=True)
def without_windows():
    matplotlib.use("agg")
    yield
    pyplot.close("all")


def test_the_examples_run_and_draw_without_changing_the_users_style():
    names, style = {}, dict(matplotlib.rcParams)
    for block in re.findall(r"```python\n(.*?)```", PAGE.read_text("utf-8"), re.S):
        exec(block, names)
    assert abs(names["data"].S21).idxmax("x").values.ravel().tolist() == [0, 0.03, 0.06]
    assert names["result"].tables["summary"]["peak_x_mm"].tolist() == pytest.approx([0, 30, 60])
    assert names["levels"].dims == ("bias_v", "x_mm", "frequency_hz")
    assert [figure.number for figure in names["figures"]] == pyplot.get_fignums()
    level, _ = names["run"].plot()[0].axes
    assert (level.get_xlabel(), len(level.lines)) == ("x (mm)", 3)
    assert dict(matplotlib.rcParams) == style


def test_each_state_keeps_its_place_in_datasets_and_exports():
    run = lab.run(PER_BIAS, out="run", sim=True)
    grid, by_sweep = run.dataset(grid=True), run.dataset()
    assert dict(grid.S21.sizes) == {"bias": 2, "polarization": 1, "x": 4, "y": 3, "frequency": 1}
    point = grid.sel(bias=8, polarization="x", x=0.014, y=-0.014)
    same = by_sweep.sel(sweep=int(point.sweep))
    assert (same.bias, same.x, same.y, same.current) == (8, 0.014, -0.014, point.current)
    assert np.array_equal(same.S21, point.S21)
    assert [one.units for one in (grid.bias, grid.x, grid.current, same.current)] == list("VmAA")
    params = run.networks()[int(point.sweep)].params
    assert (params["bias"], params["bias_unit"], params["current"]) == (8, "V", point.current)

    for form, name in (("csv", "scan.csv"), ("netcdf", "scan.nc"), ("touchstone", "sweeps")):
        export(run, form, Path(name))
    rows = pandas.read_csv("scan.csv").query("bias_v == 8 and x_mm == 14 and y_mm == -14")
    assert np.allclose(rows.re + 1j * rows.im, point.S21)
    assert np.allclose(rows.current_a, float(point.current), atol=0)
    stored = xarray.load_dataset("scan.nc", engine="h5netcdf")
    assert (stored.bias.units, stored.current.units) == ("V", "A")
    [file] = Path("sweeps").glob("*_bias8V_x_x14mm_y-14mm_*")
    assert "current = " in file.read_text()
    job = {"analysis": "farfield", "distance": "35 mm", "aperture": "10 mm"}
    with pytest.raises(lab.InputError, match="repeats"):
        kit.job(**job, file="scan.csv")
    from_table, from_folder = (
        kit.job(**job, file=file).tables["cuts"]["co_db"]
        for file in (
            {"path": "scan.csv", "where": {"bias_v": 8}},
            {"path": "sweeps", "where": {"state": "bias8V"}},
        )
    )
    assert from_table == pytest.approx(from_folder, abs=1e-3)


def test_a_partial_scan_without_a_plan_has_its_whole_grid(simulated_bench):
    scan = PlanarScan(x=[0, 0.01, 0.02], y=[0, 0.01], polarizations="x y", points=1, stop=1e9)
    scan.listener = lambda row: row["sweep"] == 19 and Path("run/stop.request").touch()
    with pytest.raises(lab.Stopped):
        lab.run(scan, simulated_bench(kit.SCAN), "run")
    run = lab.open_run("run")
    data = run.dataset(grid=True).S21
    assert (data.dims, data.shape) == (("polarization", "x", "y", "frequency"), (2, 3, 2, 1))
    assert data.polarization.values.tolist() == ["x", "y"]
    assert 0 < int(data.notnull().sum()) == int((~run.dataset().reference).sum()) < 12


def test_the_verdict_comes_first_and_text_stays_text(monkeypatch):
    monkeypatch.setattr(markup, "png", lambda plot: b"")
    run = lab.open_run(shutil.copytree(kit.FIXTURES / "format-1-plates", "a&b"))
    assert "No verdict" in run._repr_html_()
    result = lab.analyze(run, correct={"title": "<i>mine</i>"})
    for page in (run._repr_html_(), result._repr_html_()):
        assert re.sub("<.*?>", "", page).strip().startswith("Trusted")
        assert "<i>" not in page and "a&b" not in page
    result.findings.append(doubt("mine", "<script>"))
    assert "Doubt: &lt;script&gt;" in result._repr_html_()
    assert "in doubt (mine)" in repr(result) and len(repr(result)) < 200
    assert "sweeps, about" in lab.check(kit.SCAN, sim=True)._repr_html_()


def test_a_spooled_table_comes_whole_and_on_its_grid(monkeypatch):
    monkeypatch.setattr(large_table, "_IN_MEMORY_BYTES", 1)
    spool = large_table.Spool()
    for name, angles in (("b", [20.0, 10.0]), ("a", [10.0])):
        spool.append(table(sample=name, angle_deg=angles, loss_db=np.divide(angles, 10)))
    result = lab.Result("", {"loss": spool.finished(), "dots": table(x=range(9), y=range(9))})
    assert result.dataframe()["sample"].tolist() == ["b", "b", "a"]
    loss = result.dataset("loss").loss_db
    assert np.array_equal(loss, [[1, 2], [1, np.nan]], equal_nan=True)
    assert (loss.dims, loss.units) == (("sample", "angle_deg"), "dB")
    assert result.dataset("dots", by="y").x.dims == ("y",)
    with pytest.raises(lab.InputError, match="It has loss, dots"):
        result.dataframe("gain")
    with pytest.raises(lab.InputError, match="same sample"):
        result.dataset(by=["sample"])


TURN = np.linspace(0, 6, 30)


@pytest.mark.parametrize(
    ("numbers", "captions"),
    [
        ({"x": [0.1]}, ["against frequency"]),
        ({"x": [0.1] * 3}, ["against time"]),
        ({"x": [0, 1, 2], "y": [0, 2, 4]}, ["against x"]),
        ({"x": [0, 1, 2] * 2, "y": [0, 0, 0, 1, 1, 1]}, ["against x"]),
        ({"x": np.arange(20) % 4, "y": np.arange(20) // 4}, ["over x and y"]),
        ({"x": np.cos(TURN), "y": np.sin(TURN)}, ["over x and y", "against time"]),
        ({"x": [np.nan, 0, 1]}, ["against x"]),
        (
            {"x": np.arange(18) % 3, "y": np.arange(18) // 3 % 3, "z": np.arange(18) // 9},
            ["against x, where z = 0 mm", "against x, where z = 1000 mm"],
        ),
    ],
)
def test_sweeps_are_plotted_against_whatever_varied(numbers, captions):
    variables = [Variable(name, np.array(values, float), "m") for name, values in numbers.items()]
    steps = [Step({})] * len(variables[0].values)
    entries = [Entry(n, n, 0, float(n), step, {}, 0, {}) for n, step in enumerate(steps)]
    varied = what_varied(variables, Variable("scene", np.array([""] * len(steps), object)), steps)

    def read(some, parameter, columns):
        return np.array([[1j + entry.id] for entry in some])

    plots = sweep_plots(entries, varied, np.array([1e9]), ["S21"], read, "")
    assert [re.sub(r"S21 (at 1 GHz )?|\. $", "", plot.caption) for plot in plots] == captions
    for plot in plots:
        plot.draw(matplotlib.figure.Figure())
