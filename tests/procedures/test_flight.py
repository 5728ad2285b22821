"""Fly scans against the stepped scan of the same antenna."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest
import yaml

import lab
from analysis.planar.fly_lag import shift_between
from drivers.bench.stages import Stages
from lab.api.export import export
from lab.measurements.scan.fly_lag import Lag
from tests import kit

pytestmark = pytest.mark.usefixtures("unanalysed")

STEP = kit.SCAN | {
    "x": {"start": "-120 mm", "stop": "120 mm", "points": 21},
    "y": {"start": "-65 mm", "stop": "65 mm", "points": 11},
    "polarizations": ["x"],
    "reference": {"every": "30 s"},
}
FLY = STEP | {"mode": "fly"}


@cache
def stepped():
    return kit.run(STEP, "stepped").tables["cuts"]


def note_on_flying(estimate):
    [note] = [note for note in estimate.notes if note.startswith("Rows fly")]
    return note


def error_db(rows):
    difference = kit.complex_of(rows, "co") - kit.complex_of(stepped(), "co")
    return 20 * np.log10(np.abs(difference[stepped()["valid"]]).max())


@pytest.mark.parametrize(
    ("simulate", "keys", "how"),
    [
        ({}, {}, "by the clock"),
        ({"lag": "8 ms"}, {"path": "one-way"}, "by the clock"),
        ({"controller": "esp", "vna": "cmt"}, {}, "by the clock"),
        ({"controller": "velmex"}, {}, "pulses"),
        ({"controller": "zaber", "vna": "znb"}, {}, "pulses"),
        ({"controller": "zaber"}, {"sweep": STEP["sweep"] | {"averages": 2}}, "by the clock"),
    ],
    ids=["grbl", "late and one way", "esp", "velmex", "zaber", "averaged"],
)
def test_a_flown_pattern_is_the_stepped_one(simulate, keys, how):
    result = kit.run(FLY, simulate=simulate, **keys)
    run, estimate = lab.open_run("run"), lab.check("plan.yaml", sim=True)
    assert error_db(result.tables["cuts"]) < -50
    assert how in note_on_flying(estimate)
    assert [text for _, text in run.events if "again" in text or "timed" in text] == []
    assert estimate.seconds == pytest.approx(run.period[1] - run.period[0], rel=0.05)


@pytest.mark.parametrize(("vna", "controller"), [("pna", "velmex"), ("znb", "zaber")])
def test_pulses_are_placed_by_the_time_that_a_corrected_sweep_really_takes(
    vna, controller, simulated_bench
):
    """The instrument reports 20 ms, and with the reverse sweep it takes 47."""
    simulate = {"vna": vna, "controller": controller, "as_left": True}
    sweep = STEP["sweep"] | {"points": 21}
    y = {"start": "-13 mm", "stop": "13 mm", "points": 3}
    bench = simulated_bench(kit.plan(FLY, sweep=sweep, y=y, simulate=simulate))
    before, world, seen = bench._analyser.panel(), bench._world, []
    measure = world.measure

    def spy(frequency, times, parameters):
        if "S21" in parameters:
            seen.append(world.carriages["x"].true(times)[10] / 1000)
        return measure(frequency, times, parameters)

    world.measure = spy
    run = lab.run("plan.yaml", bench, "run")
    assert [text for _, text in run.events if "again" in text or "timed" in text] == []
    flown = [entry for entry in run.entries if entry.step.row >= 0]
    assert all(entry.step.speed for entry in flown)
    places = (
        np.array([e.step.pose["x"] for e in flown]) + Lag.of(run, (), "S21").offsets(flown)[:, 10]
    )
    assert np.abs(places[:, None] - seen).min(axis=1).max() < 0.00075  # a fortieth of a wavelength
    assert bench._analyser.panel() == before


@pytest.mark.parametrize("model", ["P5004A", "E5080B"])
def test_pulses_are_taken_at_the_connector_that_the_model_has(model, simulated_bench):
    y = {"start": "-13 mm", "stop": "13 mm", "points": 3}
    bench = simulated_bench(kit.plan(FLY, y=y, simulate={"controller": "zaber"}))
    bench._analyser.model = next(m for m in bench._analyser.models if m.name == model)
    run = lab.run("plan.yaml", bench, "run")
    assert [text for _, text in run.events if "again" in text or "timed" in text] == []


def test_check_tells_of_play_that_the_visits_will_not_see(simulated_bench):
    keys = yaml.safe_load(simulated_bench(kit.plan(FLY)).bench_file)
    for backlash, count in (("0 mm", 0), ("1 mm", 1)):
        keys["axes"]["x"]["backlash"] = backlash
        notes = lab.check("plan.yaml", kit.write_yaml(Path("bench.yaml"), keys)).notes
        assert sum("shifts a flown scan by up to 0.5 mm" in note for note in notes) == count


def test_the_lag_of_a_closed_form_is_found_whatever_the_drift():
    x, k = np.arange(-20, 21) * 0.012, 210

    def field(at):
        return np.exp(-((at / 0.06) ** 2) - 1j * k * (0.2 * at + at**2))

    out, back = (x + 0.002, field(x + 0.002 + 0.0015)), (x[::-1], 1j * field(x[::-1] - 0.0015))
    assert shift_between(out, back, k)[0] == pytest.approx(0.0015, abs=2e-6)


def test_each_frequency_has_its_position_and_an_export_keeps_them():
    sweep = STEP["sweep"] | {"if_bandwidth": "200 Hz"}
    result = kit.run(FLY, sweep=sweep)
    run = lab.open_run("run")
    data = run.dataset().where(lambda d: d.label == "x", drop=True)
    # The speed keeps a dwell to 0.75 mm, and the second point comes a dwell after the first.
    assert np.diff(data.x_at.values[[0, 21]])[:, 0] * 1000 == pytest.approx([0.75, -0.75], abs=0.02)
    assert "lag of" in "".join(result.notes)
    export(run, "csv", Path("scan.csv"))
    again = kit.job(
        analysis="farfield", file="scan.csv", distance=STEP["distance"], aperture="60 mm"
    )
    assert error_db(again.tables["cuts"]) < -50


def test_the_run_up_stays_inside_the_travel():
    def speed(end):
        plan = kit.plan(FLY, x={"start": f"{end - 240} mm", "stop": f"{end} mm", "points": 21})
        return float(note_on_flying(lab.check(plan, sim=True)).split()[3])

    assert speed(480) < speed(120) == 200
    with pytest.raises(lab.InputError, match="run-up, outside its travel"):
        speed(498)


@pytest.mark.parametrize("fault", ["silence", "reboot", "phase_step"])
@pytest.mark.parametrize("controller", ["grbl", "velmex"])
def test_a_fault_costs_a_row_or_at_most_the_rows_between_two_visits(
    fault, controller, simulated_bench
):
    plan = kit.plan(FLY, reference={"every": "3 s"}, simulate={"controller": controller})
    bench = simulated_bench(plan, faults={fault: 130}, timeout=0.3)
    run = lab.run("plan.yaml", bench, "run")
    assert error_db(lab.analyze("run").tables["cuts"]) < -50
    if fault == "silence":
        assert bench._world.faults.sweeps <= run.total + 21
    else:  # a homing or a jump leaves them without a witness
        assert 1 <= len({e.step.row for e in run.entries if e.part > 1}) <= 2


def test_a_row_is_stored_whole_or_not_at_all_and_resumed(simulated_bench):
    bench = simulated_bench(kit.plan(FLY), faults={"disk_full": 100})
    with pytest.raises(lab.BenchError, match="Cannot write"):
        lab.run("plan.yaml", bench, "run")
    assert sum(bool(entry.step.speed) for entry in lab.open_run("run").entries) % 21 == 0
    lab.resume("run", bench)
    assert error_db(lab.analyze("run").tables["cuts"]) < -50


def test_without_its_trigger_cable_a_scan_goes_on_by_the_clock(simulated_bench):
    bench = simulated_bench(kit.plan(FLY, simulate={"controller": "zaber"}), timeout=0.2)
    bench._world.next_pulse = lambda: np.inf
    run = lab.run("plan.yaml", bench, "run")
    assert any("trigger cable" in text for _, text in run.events)
    assert error_db(lab.analyze("run").tables["cuts"]) < -50


@pytest.mark.parametrize(
    ("held_up", "at_rest", "repeats"),
    [({141, 150}, 2, 0), ({18}, 1, 0), (range(145, 153), 0, 1)],
    ids=["twice", "in the row for the lag", "for long"],
)
def test_a_sweep_that_the_computer_held_up_is_not_kept(held_up, at_rest, repeats, simulated_bench):
    bench = simulated_bench(kit.plan(FLY))
    world, triggered = bench._world, bench._world.triggered
    world.triggered = lambda: (
        triggered() or world.clock.spend(0.03 * (world.faults.sweeps in held_up))
    )
    run = lab.run("plan.yaml", bench, "run")
    assert sum(e.step.row != -1 and not e.step.speed for e in run.entries) == at_rest
    assert sum("not on time" in text for _, text in run.events) == repeats
    assert error_db(lab.analyze("run").tables["cuts"]) < -50


def test_a_usb_adapter_that_holds_positions_back_costs_no_accuracy(simulated_bench, monkeypatch):
    """An FTDI adapter passes a short reply on when its timer of 16 ms next runs out."""
    bench, passing = simulated_bench(kit.plan(FLY)), Stages.passing
    random = np.random.default_rng(0)

    def held_back(stages, role):
        position = passing(stages, role)
        bench.clock.sleep(random.uniform(0, 0.016))
        return position

    monkeypatch.setattr(Stages, "passing", held_back)
    assert lab.run("plan.yaml", bench, "run").retries == 0
    assert error_db(lab.analyze("run").tables["cuts"]) < -50


def test_a_busy_computer_that_asks_late_costs_no_accuracy(simulated_bench, monkeypatch):
    bench, passing = simulated_bench(kit.plan(FLY)), Stages.passing
    random = np.random.default_rng(0)

    def asked_late(stages, role):
        if random.random() < 0.4:
            bench.clock.sleep(random.uniform(0, 0.006))
        return passing(stages, role)

    monkeypatch.setattr(Stages, "passing", asked_late)
    lab.run("plan.yaml", bench, "run")
    assert error_db(lab.analyze("run").tables["cuts"]) < -50


def test_a_scan_of_several_parameters_transforms_the_transmission():
    result = kit.run(FLY, sweep=STEP["sweep"] | {"parameters": ["S11", "S21"]})
    assert error_db(result.tables["cuts"]) < -50
    [text] = [finding.text for finding in result.findings if finding.code == "scan-parameter"]
    assert "S21 is taken" in text
    other = lab.analyze("run", correct={"parameter": "S11"})
    assert error_db(other.tables["cuts"]) > -20
    with pytest.raises(lab.InputError, match=r"S12, which sweep\.parameters lacks"):
        lab.check(kit.plan(FLY, parameter="S12"), sim=True)
