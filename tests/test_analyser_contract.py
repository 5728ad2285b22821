"""Every analyser through the same behaviour, and the same faults."""

from pathlib import Path

import numpy as np
import pytest

import lab
from benchmarks import faults
from sim.faults import ANALYSER, KINDS
from tests import kit

ANALYSERS = ("pna", "ena", "cmt", "znb", "librevna", "nanovna")
SWEEP = {
    "start": "300 MHz",
    "stop": "1 GHz",
    "points": 15,
    "power": "0 dBm",
    "if_bandwidth": "100 Hz",
}


def truth(bench, frequency, parameters=("S21",)):
    world = bench._world
    return world.measure(frequency, np.full(len(frequency), world.clock.elapsed), parameters)


@pytest.mark.parametrize("vna", ANALYSERS)
class TestAnalyser:
    @pytest.fixture
    def bench(self, vna, simulated_bench):
        return simulated_bench(kit.plan(kit.PLATES, simulate={"vna": vna}))

    def test_each_sweep_is_fresh_and_its_parameters_in_order(self, bench, vna):
        sweep = SWEEP | {"averages": 3, "parameters": ["S21", "S11"]}
        with lab.session(bench, "run", sweep) as session:
            for slot in (1, 3, 1):
                session.select(slot)
                found = session.sweep()
                assert found == pytest.approx(
                    truth(bench, np.linspace(3e8, 1e9, 15), ("S21", "S11")), abs=4e-5
                )
        run = lab.open_run("run")
        assert run.settings["correction"] == ("unknown" if vna == "cmt" else "off")
        assert run.settings["power"] == (None if vna == "nanovna" else 0)
        assert ("RF may still be on" in run.reason) == (vna in ("librevna", "nanovna"))
        assert bench.rf_on == (vna == "nanovna")

    def test_averaging_lowers_the_noise(self, bench):
        def noise(averages):
            sweep = SWEEP | {"points": 101, "averages": averages}
            with lab.session(bench, f"run-{averages}", sweep) as session:
                return np.std(session.sweep() - session.sweep())

        assert noise(16) == pytest.approx(noise(1) / 4, rel=0.3)

    @pytest.mark.parametrize("points", [1, 47])
    def test_a_sweep_that_it_cannot_take_whole_is_split_or_padded(self, bench, points):
        kit.shrink(bench, most_points=20)
        sweep = SWEEP | {"points": points, "stop": "1 GHz" if points > 1 else "300 MHz"}
        with lab.session(bench, "run", sweep) as session:
            found = session.sweep()
        frequency = lab.open_run("run").frequencies
        assert frequency == pytest.approx(np.linspace(3e8, 1e9, points), abs=2)
        assert found == pytest.approx(truth(bench, frequency), abs=6e-5)

    def test_one_plate_swap_gives_one_transmission(self, vna):
        rows = kit.run(kit.PLATES, repeats=1, simulate={"vna": vna}).tables["transmission"]
        exact = kit.slab([(2.1 - 0.00042j, 8.8e-3)], rows["frequency_hz"])[1]
        assert rows["magnitude_db"] == pytest.approx(20 * np.log10(np.abs(exact)), abs=0.03)
        assert rows["phase_deg"] == pytest.approx(np.angle(exact, True), abs=0.35)

    def test_a_band_that_it_lacks_is_refused_by_check(self, vna):
        beyond = kit.plan(kit.PLATES, sweep=SWEEP | {"stop": "200 GHz"}, simulate={"vna": vna})
        with pytest.raises(lab.InputError, match=r"sweep\.stop .* outside the analyser's"):
            lab.check(beyond, sim=True)


@pytest.mark.parametrize("kind", ANALYSER)
@pytest.mark.parametrize("vna", ANALYSERS[1:])
def test_every_analyser_recovers_from_every_fault(vna, kind):
    trial = faults.trial(KINDS.index(kind), kind, "plates", vna=vna)
    assert (trial.outcome, trial.problem, trial.wrong_unflagged) == ("recovered", "", 0)


def test_what_an_analyser_lacks_is_told_and_a_ceiling_it_cannot_honour_stops_it(simulated_bench):
    plan = kit.plan(kit.PLATES, simulate={"vna": "nanovna"})
    assert [text[:32] for text in lab.check(plan, sim=True).warnings] == [
        "The analyser has no power settin",
        "The analyser cannot be relied on",
    ]
    bench = simulated_bench(plan)
    Path("bench.yaml").write_text(bench.bench_file.replace("max_power: 10", "max_power: 0"))
    with pytest.raises(lab.InputError, match="cannot honour the ceiling of 0 dBm"):
        lab.run(plan, "bench.yaml", "run")
    four = kit.plan(
        kit.PLATES, sweep=SWEEP | {"parameters": ["S21", "S22"]}, simulate={"vna": "nanovna"}
    )
    with pytest.raises(lab.InputError, match="measures only S11, S21"):
        lab.check(four, sim=True)
