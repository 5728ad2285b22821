"""Runs from Python: what is stored, and how it comes out again."""

import csv
import shutil
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import skrf
import xarray
from pymeasure.experiment import Procedure, Results

import lab
from drivers.axes import Axis
from drivers.layout import Layout
from lab.api.export import export
from procedures import BenchProcedure, PlanarScan, Step
from tests import kit
from tests.plugin.quietzone_example import Circle


def test_the_record_holds_what_is_needed_to_trust_it():
    run = lab.run(
        kit.plan(kit.PLATES, sweep=kit.PLATES["sweep"] | {"if_bandwidth": "150 Hz"}),
        out="run",
        sim=True,
    )
    assert (run.state, run.done, run.total, run.format, run.simulated) == (
        "finished",
        13,
        13,
        2,
        True,
    )
    assert run.settings["if_bandwidth"] == 200  # as the instrument rounded it
    assert run.instruments["analyser"].startswith("Keysight")
    assert {"quietzone", "pymeasure", "python"} <= run.software.keys()
    assert run.files["plan.yaml"] == Path("plan.yaml").read_bytes()
    data = run.dataset()
    assert data.S21.shape == (13, 71)
    assert np.allclose(data.changer, data.changer_reported, atol=5e-6)
    assert (np.diff(data.time) > 0).all()
    assert [network.name for network in run.networks()[:4]] == [
        "thru",
        "ptfe-5",
        "ptfe-10",
        "sample",
    ]
    assert "Simulated" in Path("run/results/report.html").read_text("utf-8")
    assert {path.name for path in Path("run").iterdir()} == {
        *("run.sqlite", "run.lock", "run.log", "plan.yaml", "bench.yaml", "sweeps.csv", "results")
    }


@pytest.mark.usefixtures("unanalysed")
def test_a_seed_repeats_a_run_exactly():
    runs = [
        lab.run(kit.plan(kit.SCAN, simulate={"seed": s}), out=f"r{n}", sim=True)
        for n, s in enumerate((1, 1, 2))
    ]
    first, same, other = (run.dataset().S21.values for run in runs)
    assert np.array_equal(first, same)
    assert not np.array_equal(first, other)


@pytest.mark.usefixtures("unanalysed")
def test_check_predicts_the_sweeps_and_the_time():
    estimate, run = (
        lab.check(kit.plan(kit.SCAN), sim=True),
        lab.run("plan.yaml", out="run", sim=True),
    )
    assert estimate.sweeps == run.total
    assert estimate.seconds == pytest.approx(run.period[1] - run.period[0], rel=0.05)


def test_plates_follow_a_scripted_order_between_two_thrus():
    order = ["sample", "ptfe-10", "thru", "sample", "ptfe-5"]
    run = lab.run(kit.plan(kit.PLATES, order=order, repeats=2), out="run", sim=True)
    assert list(run.dataset().label.values) == ["thru", *order, *order, "thru"]


@pytest.mark.parametrize(("path", "second_row"), [("serpentine", -1), ("one-way", 1)])
@pytest.mark.usefixtures("unanalysed")
def test_scans_run_serpentine_or_one_way(path, second_row):
    data = lab.run(kit.plan(kit.SCAN, path=path), out="run", sim=True).dataset()
    x = data.x.values[~data.reference.values]
    assert np.array_equal(x[9:18], x[:9][::second_row])


def test_a_scan_takes_the_order_that_is_quickest_on_its_bench():
    def steps(**axes):
        slow = Axis("one", "X", (-2, 2), 0.1, 0.1)
        layout = Layout(dict.fromkeys(("x", "y", "polarization"), slow) | axes, 0)
        return [
            (s.pose["x"], s.pose["y"], s.label)
            for s in PlanarScan(polarizations="x y").rows(layout)
        ]

    quick = Axis("one", "X", (-2, 2), 50, 500)
    assert steps()[:2] == [(-0.1, -0.1, "x"), (0, -0.1, "x")]
    assert steps(y=quick)[:2] == [(-0.1, -0.1, "x"), (-0.1, 0, "x")]
    assert [label for *_, label in steps(polarization=quick)[:4]] == ["x", "y", "y", "x"]
    assert sorted(steps(y=quick, polarization=quick)) == sorted(steps())


@pytest.mark.usefixtures("unanalysed")
def test_procedures_are_pymeasures_own():
    assert issubclass(PlanarScan, Procedure)
    PlanarScan(start=10e9, stop=20e9).check_parameters()
    with pytest.raises(TypeError, match="no parameter strat"):
        PlanarScan(strat=1)
    run = lab.run(kit.plan(kit.SCAN), out="run", sim=True)
    assert len(Results.load("run/sweeps.csv", PlanarScan).data) == run.total


class Line(BenchProcedure):
    def rows(self, layout):
        return [Step({"x": x / 100, "y": 0.0, "polarization": 0.0}, row=x) for x in range(6)]


def test_a_users_procedure_gets_recovery_and_resume(simulated_bench):
    bench = simulated_bench(kit.plan(kit.SCAN), faults={"preset": 2, "soft_limit": 4})
    with pytest.raises(lab.BenchError, match="soft limits"):
        lab.run(Line(start=9e9, stop=10e9, points=3), bench, "run")
    assert lab.resume("run", bench, home=True).dataset().S21.shape == (6, 3)
    assert bench.struck == ["preset", "soft_limit"]


def test_a_procedure_is_checked_like_a_plan(simulated_bench):
    bench, x = simulated_bench(kit.plan(kit.SCAN)), np.linspace(-0.02, 0.02, 4)
    assert lab.check(PlanarScan(x=x, y=x), bench).sweeps == 16 + 5 * 8  # and visits
    with pytest.raises(lab.InputError, match="Circle needs a value for radius"):
        lab.check(Circle(), bench)


def test_two_planes_exported_as_touchstone_are_told_apart_by_name():
    result = kit.run(kit.SCAN, polarizations=["x"], second_plane="8 mm")
    export(lab.open_run("run"), "touchstone", Path("sweeps"))
    near, far = (
        {"path": "sweeps", "where": {"scene": name}, "polarization": "x"}
        for name in ("near", "far")
    )
    keys = {"analysis": "farfield", "distance": "60 mm", "aperture": "60 mm"}
    again = kit.job(**keys, file=near, second_plane={"file": far, "distance": "68 mm"})
    found, wanted = (r.tables["summary"]["directivity_dbi"] for r in (again, result))
    assert found == pytest.approx(wanted, abs=0.01)
    with pytest.raises(lab.InputError, match="looks like a run"):
        kit.job(**keys, file="run")


def test_a_session_moves_selects_and_sweeps_inside_the_limits(simulated_bench):
    bench = simulated_bench(kit.plan(kit.PLATES))
    with lab.session(bench, "run", kit.PLATES["sweep"]) as session:
        session.select(1)
        thru = session.sweep()
        session.select(4, "mine")
        session.move(x="25 mm", y=-0.01)
        with pytest.raises(lab.InputError, match="outside its travel"):
            session.move(x="2 m")
        assert not np.allclose(session.sweep(), thru, rtol=0.01)
        assert (bench.position["x"], bench.position["changer"]) == pytest.approx(
            (0.025, -1.5), abs=1e-5
        )
    run = lab.open_run("run")
    assert (run.state, bench.rf_on) == ("finished", False)
    assert [network.name for network in run.networks()] == ["slot-1", "mine"]
    assert np.array_equal(run.networks()[0].s[:, 1, 0], thru[0])


@pytest.mark.parametrize(
    "options",
    [{"pty": True}, {"controller": "grblhal"}, {"speed": 200}],
    ids=["pty", "grblhal", "real time"],
)
@pytest.mark.usefixtures("unanalysed")
def test_every_kind_of_link_gives_the_same_sweeps(options, simulated_bench):
    pty = options.pop("pty", False) and sys.platform != "win32"
    expected = lab.run(kit.plan(kit.PLATES, repeats=1), out="plain", sim=True).dataset().S21
    bench = simulated_bench(kit.plan(kit.PLATES, repeats=1, simulate=options), pty=pty)
    assert np.allclose(lab.run("plan.yaml", bench, "run").dataset().S21, expected, atol=5e-5)


@pytest.mark.usefixtures("unanalysed")
def test_exports_carry_the_raw_data_and_a_scans_csv_is_a_job_again():
    run = lab.run(kit.plan(kit.SCAN), out="run", sim=True)
    raw = run.dataset()
    for form, name in (("csv", "scan.csv"), ("netcdf", "scan.nc"), ("touchstone", "sweeps")):
        export(run, form, Path(name))
    stored = xarray.load_dataset("scan.nc", engine="h5netcdf")
    assert np.array_equal(stored.S21_re + 1j * stored.S21_im, raw.S21)
    assert stored.attrs["simulated"] == 1
    last, network = max(Path("sweeps/reference").iterdir()), skrf.Network()
    network.read_touchstone(str(last))
    assert np.allclose(network.s[:, 1, 0], raw.S21[-1])
    assert "Simulated" in last.read_text()
    rows = list(csv.DictReader(Path("scan.csv").read_text().splitlines()))
    assert (len(rows), rows[0]["simulated"]) == (9 * 8 * 2 * 2, "1")
    again = kit.job(analysis="farfield", file="scan.csv", distance="60 mm", aperture="60 mm")
    ours = lab.analyze("run").tables["summary"]["directivity_dbi"]
    assert again.tables["summary"]["directivity_dbi"] == pytest.approx(ours, abs=0.01)
    again = kit.job(analysis="farfield", file="sweeps", distance="60 mm", aperture="60 mm")
    assert again.tables["summary"]["directivity_dbi"] == pytest.approx(ours, abs=0.01)


@pytest.mark.draws
def test_a_plates_name_stays_text():
    name = "=<script>$x^$/../a;*RST"
    plates = [
        *kit.PLATES["plates"][:3],
        {"name": name, "slot": 4, "nominal": [kit.layer(2.1, 0, 7)]},
    ]
    run = lab.run(
        kit.plan(kit.PLATES, plates=plates, repeats=1, simulate={"plates": {}}), out="run", sim=True
    )
    assert "<script>" not in Path("run/results/report.html").read_text("utf-8")
    assert Path("run/results/transmission.csv").read_text().split("\n")[1].startswith("\"'=")
    export(run, "touchstone", Path("sweeps"))
    assert len(list(Path("sweeps").glob("*.s2p"))) == run.total


def test_nothing_overwrites_a_run():
    run = lab.run(kit.plan(kit.PLATES, repeats=1), out="run", sim=True)
    with pytest.raises(lab.InputError, match="nothing overwrites a run"):
        lab.run("plan.yaml", out="run", sim=True)
    with pytest.raises(lab.InputError, match="nothing overwrites a run"):
        export(run, "csv", Path("run/run.sqlite"))


@pytest.mark.parametrize(("name", "sweeps"), [("format-1-plates", 5), ("format-1-scan", 56)])
def test_a_run_of_each_released_format_opens_whole(name, sweeps):
    shutil.copytree(kit.FIXTURES / name, "run")
    run = lab.open_run("run")
    assert (run.format, run.state, run.done, len(run.networks())) == (1, "finished", sweeps, sweeps)
    tables = lab.analyze("run").tables
    if "plates" in name:
        assert tables["transmission"]["phase_deg"][-1] == pytest.approx(-5.76, abs=0.05)
    else:
        assert tables["summary"]["peak_theta_deg"][0] < 1


def test_a_newer_or_damaged_run_says_so_and_is_untouched():
    shutil.copytree(kit.FIXTURES / "format-1-plates", "run")
    record = Path("run/run.sqlite")
    with closing(sqlite3.connect(record)) as database:
        database.execute("PRAGMA user_version = 99")
    whole = (kit.FIXTURES / "format-1-plates/run.sqlite").read_bytes()
    at = whole.index(
        lab.open_run(kit.FIXTURES / "format-1-plates").networks()[2].s[3, 1, 0].tobytes()
    )
    for content, words in (
        (record.read_bytes(), "format 99"),
        (b"junk" * 999, "damaged"),
        (whole[: len(whole) // 2], "damaged"),
        (whole[:at] + b"\x01\x02" + whole[at + 2 :], "sweep 3 is missing or has changed"),
    ):
        record.write_bytes(content)
        for action in (lab.analyze, lab.resume):
            with pytest.raises(lab.InputError, match=words):
                action("run")
        assert record.read_bytes() == content
