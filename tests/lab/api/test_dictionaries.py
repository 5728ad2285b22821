"""Plans, benches and jobs that a script gives as dictionaries."""

from pathlib import Path

import numpy as np
import pytest
import skrf
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

import lab
from analysis import large_table
from analysis.io.sweeps import SweepSource, read_sweep
from lab.files.documents import Document
from lab.runs.run import PLAN
from tests import kit

SCAN = {
    "procedure": "planar-scan",
    "sweep": {"start": 10e9, "stop": 10e9, "points": np.int64(1), "power": 0, "averages": None},
    "x": np.linspace(-0.028, 0.028, 5),
    "y": {"start": np.float32(-0.028), "stop": "28 mm", "points": 5},
    "polarizations": ("x",),
    "distance": 0.035,
    "aperture": 0.03,
    "simulate": {"antenna": {"size": (0.03, 0.03)}},
}
WALL = {"analysis": "wall", "layers": [{"eps": 4, "thickness": 0.006}], "frequency": 10e9}
BENCH = {
    "analyser": {"driver": "pna", "address": "TCPIP::127.0.0.1::9::SOCKET", "max_power": 0},
    "controllers": {"scanner": {"driver": "grbl", "port": "COM9"}},
    "axes": {
        name: {"controller": "scanner", "channel": name, "travel": (-0.3, 0.3), "speed": 0.1}
        for name in "xy"
    },
}
FREQUENCY = np.linspace(8e9, 12e9, 21)


def network(s, name=None, z0=50):
    return skrf.Network(frequency=skrf.Frequency.from_f(FREQUENCY, "Hz"), s=s, name=name, z0=z0)


def slab():
    _, s21 = kit.slab([(2.1 - 0.02j, 0.005)], FREQUENCY)
    return network(s21[:, None, None] * np.array([[0, 1], [1, 0]]), "ptfe")


PERMITTIVITY = {
    "analysis": "permittivity",
    "method": "transmission",
    "reference": "insertion",
    "layers": [{"unknown": True, "thickness": 0.005}],
    "start": 2,
}

_SCALARS = (
    st.floats(allow_nan=False, allow_infinity=False)
    | st.integers(-(10**20), 10**20)
    | st.text("0123456789e-+.,:#' mnul\\", max_size=6).map(str.strip)
)


@settings(max_examples=30)
@given(st.recursive(_SCALARS, lambda one: st.lists(one) | st.fixed_dictionaries({"k": one})))
def test_what_is_stored_comes_back_the_same(value):
    stored = Document.read({"key": value}).contents(PLAN)
    assert repr(Document.stored(PLAN, stored).data["key"]) == repr(value)


def test_a_run_of_dictionaries_is_like_any_other(command, unanalysed):
    with lab.simulate(SCAN, faults={"disk_full": 9}) as simulator:
        bench = yaml.safe_load(simulator.bench_file)
        bench["axes"]["x"] |= {"travel": np.array([-0.1, 0.1]), "settle": 0.05}
        with pytest.raises(lab.BenchError):
            lab.run(SCAN, simulator, "run", home=True)
        run = lab.resume(lab.open_run("run"), bench, home=True)
        assert not lab.open_run(run).partial
        assert lab.run(SCAN, bench, home=True).folder.name.startswith("planar-scan-")
        [stored] = Path("runs").glob("*/bench.yaml")
        assert command("check", "run/plan.yaml", "--bench", stored)[0] == 0
    assert yaml.safe_load(Path("run/plan.yaml").read_text())["distance"] == 0.035
    assert run.dataset().y.min() == -0.028
    corrected = lab.analyze(run, plan=SCAN | {"distance": 0.036})
    assert any("distance from 0.035 to 0.036." in text for text in corrected.warnings)
    assert any("to 0.037." in t for t in lab.analyze(run, correct={"distance": 0.037}).warnings)
    assert "with its unit" in command("analyze", "run", "--set", "distance=0.036")[1]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"distance": 90}, "plan: distance: a number without a unit is SI, and 90 m looks"),
        ({"sweep": SCAN["sweep"] | {"start": 10}}, "sweep.start: .* 10 Hz looks"),
        ({"x": range(-20, 21, 10)}, "x: .* -20 m looks"),
        ({"pose": {"turntable": 5}}, "pose: .* 5 rad looks"),
        ({"distance": "0.09"}, "distance: '0.09' is not a length with its unit"),
        ({"distance": np.nan}, "plan: distance is nan"),
        ({"polarizations": {"x"}}, "plan: polarizations is of the type set"),
        ({"x": [0, None]}, r"x\[2\] \(counting from 1\) is None"),
        ({"x": np.zeros(300_000)}, "plan: x passes the limit"),
        ({"distence": 0.09}, "plan: distence is not a key here. Did you mean distance"),
        ({"gain": "direct"}, "^plan: gain: direct needs"),
    ],
)
def test_a_slip_is_named_by_its_key(keys, words):
    with pytest.raises(lab.InputError, match=words):
        lab.check(SCAN | keys, sim=True)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"keep_out": [{"name": "feed", "x": [250, 300]}]}, "'feed', x: .* 250 m looks"),
        ({"axes": {"tilt": BENCH["axes"]["x"]}}, "tilt.travel needs its unit"),
        ({"axes": {"x": BENCH["axes"]["x"] | {"speed": 100}}}, "bench: axes.x.speed: .* 100 m/s"),
    ],
)
def test_a_slip_in_a_bench_is_named(keys, words):
    with pytest.raises(lab.InputError, match=words):
        lab.check(SCAN, BENCH | keys)


def test_a_job_writes_only_where_it_is_told_to(monkeypatch):
    monkeypatch.setattr(large_table, "_IN_MEMORY_BYTES", 100)
    job = WALL | {"frequency": FREQUENCY, "angle": np.radians([0, 30])}
    result = lab.analyze(job)
    assert not list(Path().iterdir())
    written = lab.analyze(job, "out")
    assert Path("out/report.html").exists()
    for name, rows in written.tables.items():
        np.testing.assert_equal(dict(result.tables[name]), dict(rows))
    with pytest.raises(lab.InputError, match=r"thickness.* 6 m looks"):
        lab.analyze(WALL | {"layers": [{"eps": 4, "thickness": 6}]})


def test_a_network_stands_for_a_file():
    rows = lab.analyze(PERMITTIVITY | {"sample": slab()}).tables["permittivity"]
    assert rows["eps_real"] == pytest.approx(2.1, abs=1e-6)
    spoilt = slab()
    spoilt.s[3] = np.nan
    with pytest.raises(
        lab.InputError, match=r"job: sample is a Network that is not finite at 8.6e"
    ):
        lab.analyze(PERMITTIVITY | {"sample": spoilt})


@pytest.mark.parametrize("ports", [1, 2, 3])
@pytest.mark.parametrize("z0", [75, 400 + FREQUENCY / 1e9])
def test_a_network_keeps_every_digit_and_its_ports(ports, z0):
    s = kit.noise(1, 21 * ports**2).reshape(21, ports, ports)
    given = network(s, z0=z0)
    given.comments = "As measured"
    document = Document.read({"file": given})
    sweep = read_sweep(SweepSource(document.fetch(document.data["file"])))
    assert sweep.reference_ohms.get(1) == (75 if np.isscalar(z0) else None)
    for out, into in np.ndindex(ports, ports):
        assert np.array_equal(sweep.trace(f"S{out + 1}{into + 1}"), s[:, out, into])


def test_a_stored_plan_runs_again_with_the_files_that_were_kept(command, unanalysed):
    Path("ptfe.csv").write_text("frequency_hz,eps_real,eps_loss\n1e9,2.1,0\n20e9,2.1,0\n")
    errors = {"short": -0.9, "open": 0.9, "load": 0.01}
    plan = {
        "procedure": "reflectivity",
        "sweep": {"start": 8e9, "stop": 12e9, "points": 21, "power": 0, "parameters": "S11"},
        "calibration": {name: network(np.full(21, value)) for name, value in errors.items()},
        "plates": [
            {"name": "empty", "slot": 1, "empty": True},
            {"name": "metal", "slot": 2, "metal": True},
            {"name": 7, "slot": 3},
        ],
        "simulate": {"plates": {7: [{"table": Path("ptfe.csv"), "thickness": 0.003}]}},
    }
    lab.run(plan, out="run", sim=True)
    Path("ptfe.csv").unlink()
    assert command("run", "run/plan.yaml", "--sim", "--out", "again")[0] == 0
    assert lab.open_run("again").files == lab.open_run("run").files | {
        "bench.yaml": Path("again/bench.yaml").read_bytes()
    }
