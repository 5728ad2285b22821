"""The simulator's supply and thermometer, driven by PyMeasure's own drivers."""

import re
from pathlib import Path

import numpy as np
import pytest
import yaml
from pymeasure.instruments.keithley import Keithley2400

import lab
from drivers.links import wire_log
from lab.testing import replayed
from procedures import PlanarScan, Reading, Setting
from sim.fields.antenna import Antenna
from sim.instruments.keithley_2400 import LOAD_OHMS
from sim.world.bias import BIAS
from sim.world.world import wavenumber
from tests import kit

pytestmark = pytest.mark.usefixtures("unanalysed")

SWEEP = {"frequency": "10 GHz", "power": "0 dBm"}
GRID = {
    "procedure": "grid",
    "sweep": SWEEP,
    "vary": {"bias": ["0 V", "4 V", "8 V"], "x": ["-60 mm", "60 mm"]},
    "log": ["current"],
}


def bench_keys(bench, **bias):
    keys = yaml.safe_load(bench.bench_file)
    keys["settings"]["bias"] |= bias
    return keys


def measured(run):
    data = run.dataset()
    return data.isel(sweep=np.flatnonzero(~data.reference.values))


def test_pymeasure_drives_the_supply_by_itself(simulated_bench):
    bench = simulated_bench(GRID)
    address = bench_keys(bench)["instruments"]["supply"]["address"]
    supply = Keithley2400(address, visa_library="@py", read_termination="\n")
    supply.source_voltage = 8
    supply.write(":READ?")
    assert (supply.next_error[0], supply.source_enabled, bench.bias) == (803, False, 0)
    supply.enable_source()
    assert supply.current < 0.9 * 8 / LOAD_OHMS  # it has not settled
    assert supply.current == pytest.approx(8 / LOAD_OHMS, rel=1e-3)
    supply.compliance_current = 2 / LOAD_OHMS
    supply.source_voltage_range = 20
    supply.source_voltage = 30
    assert [error[0] for error in supply.check_errors()] == [-222]
    assert (supply.source_voltage, bench.bias) == (8, pytest.approx(2))
    supply.adapter.close()


def test_ten_volts_steer_as_twenty_degrees_do():
    size, k = (0.12, 0.09), wavenumber(np.array([9e9, 11e9]))
    straight, steered = (Antenna.rectangle(size, (9, 7), (t, 0)) for t in (0, np.radians(20)))
    points = np.array([[[0.05, 0.01, 0.2]]] * 2)
    at_rest = straight.field(k, points, {})
    assert np.array_equal(straight.field(k, points, {BIAS: np.zeros(2)}), at_rest)
    rising = straight.field(k, points, {BIAS: np.array([0.0, 10.0])})
    assert np.allclose(rising[1], steered.field(k, points, {})[1])
    assert np.allclose(rising[0], at_rest[0], rtol=0.05)


@pytest.mark.parametrize("fault", ["supply_reboot", "supply_silence", "supply_dropped"])
def test_no_sweep_is_stored_under_a_bias_that_was_lost(simulated_bench, fault):
    plan = GRID | {"simulate": {"as_left": True}}
    clean = measured(lab.run(plan, out="clean", sim=True))
    bench = simulated_bench(plan, faults={fault: 5}, timeout=0.3)
    run = lab.run(GRID, bench, "run")
    found = measured(run)
    assert (run.state, bench.struck, bench.bias) == ("finished", [fault], 0)
    assert np.allclose(found.S21, clean.S21, atol=0.01 * float(abs(clean.S21).max()))
    assert np.allclose(found.current, found.bias / LOAD_OHMS, atol=2e-8)
    left, right = abs(clean.S21.values[-2:, 0])[np.argsort(clean.x.values[-2:])]
    assert right > 1.5 * left


def test_a_lost_supply_is_named_and_the_doctor_puts_it_right(simulated_bench, command):
    plan = GRID | {"vary": GRID["vary"] | {"bias": "4 V"}}
    bench = simulated_bench(plan, faults={"supply_dropped": {"sweep": 1, "size": "1 h"}})
    Path("bench.yaml").write_text(bench.bench_file)
    with pytest.raises(lab.BenchError):
        lab.run(plan, bench, "run")
    assert "bias may not be at its safe value of 0 V" in lab.open_run("run").reason
    bench.clock.sleep(3600)
    status, said = command("doctor", "--bench", "bench.yaml")
    assert (status, bench.bias) == (1, 4)
    assert "FIX bias is at 4 V, and not at its safe value" in said
    assert "FIX A run has left its output on" in said
    assert re.search(r"temperature reads 2[23][.\d]* degC", said)
    status, said = command("doctor", "--bench", "bench.yaml", "--make-safe")
    assert (status, bench.bias) == (0, 0)
    assert "source_enabled, is off" in said

    with pytest.raises(lab.InputError, match=r"has changed .* settings\.bias\.unit"):
        lab.resume("run", bench_keys(bench, unit="kV"))
    assert (lab.resume("run", bench).state, bench.bias) == ("finished", 0)


def test_a_run_ends_if_the_compliance_limit_holds_the_bias(simulated_bench):
    keys = bench_keys(bench := simulated_bench(GRID))
    keys["instruments"]["supply"]["setup"] = {"compliance_current": "30 uA"}
    with pytest.raises(lab.BenchError, match="in compliance, so bias does not reach 8 V"):
        lab.run(GRID, keys, "run")
    assert (float(lab.open_run("run").dataset().bias.max()), bench.bias) == (4, 0)


def test_waiting_for_the_temperature_waits_out_the_drift():
    plan = GRID | {"vary": {"x": ["0 mm", "100 mm"] * 5 + ["0 mm"]}, "log": ["temperature"]}
    plan["simulate"] = {"faults": {"phase_drift": 0}}
    wait = {"wait_for": {"temperature": {"within": "0.03 K", "for": "20 s"}}}
    at_once, waited = (
        measured(lab.run(plan | more, out=f"run-{len(more)}", sim=True)) for more in ({}, wait)
    )

    def drift(data):
        degrees = np.angle(data.S21.values[-1, 0] / data.S21.values[0, 0], deg=True)
        return degrees, float(data.temperature[-1] - data.temperature[0])

    degrees, kelvin = drift(at_once)
    assert degrees > 10 and kelvin == pytest.approx(degrees / 10, abs=0.03)
    assert abs(drift(waited)[0]) < 0.5


def test_a_plan_without_them_reaches_neither_and_one_with_them_can_be_replayed(simulated_bench):
    bench = simulated_bench(GRID)
    with wire_log.logged(Path("plain.log")):
        lab.run(GRID | {"vary": {"x": "0 mm"}, "log": []}, bench, "plain")
    for instrument in bench_keys(bench)["instruments"].values():
        assert f'"link": "{instrument["address"]}"' not in Path("plain.log").read_text()
    with wire_log.logged(Path("wire.log")):
        first = lab.run(GRID, simulated_bench(GRID), "first").dataset()
    with replayed("wire.log") as recorded:
        assert np.array_equal(lab.run(GRID, recorded, "again").dataset().current, first.current)


def test_the_names_of_a_real_bench_rehearse_on_stand_ins():
    plan = GRID | {"vary": {"gate": ["-2 V", "-500 mV"]}, "log": ["power", "monitor"]}
    with pytest.raises(lab.InputError, match="no setting gate") as error:
        lab.check(plan, sim=True)
    plan |= yaml.safe_load(re.search("`(simulate: .*)`", str(error.value))[1])
    with pytest.raises(lab.InputError, match="no reading power"):
        lab.check(plan, sim=True)
    plan["simulate"]["readings"] = {"power": "-3 dBm", "monitor": "gate"}
    data = measured(lab.run(plan, out="run", sim=True))
    assert (list(data.monitor), list(data.power)) == ([-2, -0.5], [-3, -3])


def test_a_procedures_own_functions_take_the_place_of_the_benchs(simulated_bench):
    written = []
    scan = PlanarScan(
        start=10e9,
        stop=10e9,
        points=1,
        vary={"temperature": [40.0]},
        own_settings={"temperature": Setting(write=written.append, range=(20, 80), safe=20)},
        own_readings={"bias": Reading(read=lambda: 1.0)},
    )
    assert lab.check(scan, simulated_bench(kit.SCAN)).sweeps > 0
    assert written == []
