"""Every analyser through the same behaviour and faults, starting as its last user left it."""

import math
import re
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest

import lab
from sim.world.faults import ANALYSER, KINDS, Fault
from tests import kit
from tests.drivers.analysers.kit import FREQUENCIES, SWEEP, left_bench, one_sweep, retries, truth
from tests.trials import faults

ANALYSERS = ("pna", "ena", "cmt", "znb", "librevna", "nanovna")
CORRECTION = {"pna": "on", "znb": "on", "cmt": "unknown"}
"""The others do not tell which band their calibration covers."""
NOTICED = {
    "stale_trace": "repeats the last trace bit for bit",
    "overload": "overload",
    "unlevelled": "unleveled|cannot reach that power",
    "unlocked": "unlocked",
}
BEYOND = SWEEP | {"stop": "1.2 GHz"}


@pytest.mark.parametrize("vna", [*ANALYSERS, "E5071C"])
class TestAnalyser:
    @pytest.fixture
    def bench(self, vna, simulated_bench):
        """However a test ends its runs, the analyser is as it was, with RF off."""
        bench = left_bench(simulated_bench, vna)
        before = bench._analyser.panel()
        yield bench
        assert bench._analyser.panel() == before
        assert bench.rf_on == (vna == "nanovna")

    def test_each_sweep_is_fresh_and_its_parameters_in_order(self, bench, vna):
        sweep = SWEEP | {"averages": 3, "parameters": ["S21", "S11"]}
        with lab.session(bench, "run", sweep) as session:
            for slot in (1, 3, 1):
                session.select(slot)
                found = session.sweep()
                assert found == pytest.approx(truth(bench, FREQUENCIES, ("S21", "S11")), abs=4e-5)
        run = lab.open_run("run")
        assert run.settings["correction"] == CORRECTION.get(vna, "unverified")
        assert run.settings["power"] == (None if vna == "nanovna" else 0)
        assert run.reason.startswith("RF may still be on") if vna == "nanovna" else not run.reason
        assert retries(run) == []

    def test_no_channel_or_port_gives_more_than_the_plan_asks(self, bench, vna):
        one_sweep(bench, SWEEP | {"power": "-20 dBm", "parameters": ["S21", "S11"]})
        assert bench._analyser.strongest_dbm == (-5 if vna == "nanovna" else -20)

    def test_a_sweep_beyond_the_calibration_is_refused_before_any_rf(self, bench, vna):
        with pytest.raises(lab.InputError, match=r"300 to 1200 MHz leaves .*285 to 1050 MHz"):
            one_sweep(bench, BEYOND)
        assert bench._analyser.strongest_dbm == (-5 if vna == "nanovna" else -math.inf)

    def test_a_plan_may_leave_the_band_and_the_record_does_not_say_on(self, bench, vna):
        one_sweep(bench, BEYOND | {"correction": "extrapolate"})
        word = {"pna": "off", "cmt": "unknown"}.get(vna, "unverified")
        assert lab.open_run("run").settings["correction"] == word

    def test_a_plan_may_switch_the_correction_off_where_that_can_be_done(self, bench, vna):
        if vna in ("cmt", "librevna"):
            with pytest.raises(lab.InputError, match="Switch it off at the instrument"):
                one_sweep(bench, SWEEP | {"correction": "off"})
            return
        raw = one_sweep(bench, SWEEP | {"correction": "off"})
        assert abs(raw / truth(bench, FREQUENCIES)) == pytest.approx(0.8, abs=1e-3)  # its cables
        assert lab.open_run("run").settings["correction"] == "off"

    def test_the_doctor_keeps_to_the_band_that_it_finds(self, bench, vna, command):
        Path("bench.yaml").write_text(bench.bench_file)
        status, output = command("doctor", "--bench", "bench.yaml")
        assert (status, "S21 from 285 MHz to 1.05 GHz" in output) == (0, True)
        assert bench._analyser.strongest_dbm == (-5 if vna == "nanovna" else -12)

    @pytest.mark.parametrize("ending", [None, KeyboardInterrupt])
    def test_the_first_state_is_put_back_after_a_new_connection(self, bench, ending):
        bench._world.faults._waiting.append(Fault("queued_error", 2))
        with pytest.raises(ending) if ending else nullcontext():
            with lab.session(bench, "run", SWEEP | {"points": 3}) as session:
                session.sweep(), session.sweep()
                if ending:
                    raise ending
        assert len(retries(lab.open_run("run"))) == 1

    def test_averaging_lowers_the_noise(self, bench):
        def noise(averages):
            sweep = SWEEP | {"points": 101, "averages": averages}
            with lab.session(bench, f"run-{averages}", sweep) as session:
                return np.std(session.sweep() - session.sweep())

        assert noise(16) == pytest.approx(noise(1) / 4, rel=0.3)

    @pytest.mark.parametrize("points", [1, 107])
    def test_a_sweep_that_it_cannot_take_whole_is_split_or_padded(self, bench, points):
        kit.shrink(bench, most_points=51)
        sweep = SWEEP | {"points": points, "stop": "1 GHz" if points > 1 else "300 MHz"}
        with lab.session(bench, "run", sweep) as session:
            found = session.sweep()
        frequency = lab.open_run("run").frequencies
        assert frequency == pytest.approx(np.linspace(3e8, 1e9, points), abs=2)
        assert found == pytest.approx(truth(bench, frequency), abs=6e-5)


@pytest.mark.parametrize("vna", ANALYSERS)
class TestPlans:
    @pytest.mark.parametrize("as_left", [False, True])
    def test_one_plate_swap_gives_one_transmission(self, vna, as_left):
        simulate = {"vna": vna, "as_left": as_left}
        rows = kit.run(kit.PLATES, repeats=1, simulate=simulate).tables["transmission"]
        if not as_left:
            word = "unknown" if vna == "cmt" else "off"
            assert lab.open_run("run").settings["correction"] == word
        exact = kit.slab([(2.1 - 0.00042j, 8.8e-3)], rows["frequency_hz"])[1]
        assert rows["magnitude_db"] == pytest.approx(20 * np.log10(np.abs(exact)), abs=0.03)
        assert rows["phase_deg"] == pytest.approx(np.angle(exact, True), abs=0.35)

    def test_a_band_that_it_lacks_is_refused_by_check(self, vna):
        beyond = kit.plan(kit.PLATES, sweep=SWEEP | {"stop": "200 GHz"}, simulate={"vna": vna})
        with pytest.raises(lab.InputError, match=r"sweep\.stop .* outside the analyser's"):
            lab.check(beyond, sim=True)


@pytest.mark.parametrize("kind", [kind for kind in ANALYSER if kind not in NOTICED])
@pytest.mark.parametrize("vna", ANALYSERS[1:])
def test_every_analyser_recovers_from_every_fault(vna, kind):
    as_left = kind != "preset"  # which loses the calibration, and so ends the run
    trial = faults.trial(KINDS.index(kind), kind, "plates", vna=vna, as_left=as_left)
    assert (trial.outcome, trial.problem, trial.wrong_unflagged) == ("recovered", "", 0)


@pytest.mark.parametrize("vna", ANALYSERS)
def test_a_stale_or_spoilt_sweep_is_named_and_never_kept(vna, simulated_bench):
    kinds = ["stale_trace"] if vna == "nanovna" else list(NOTICED)
    listed = {kind: 2 + 2 * number for number, kind in enumerate(kinds)}
    bench = left_bench(simulated_bench, vna, faults=listed)
    with lab.session(bench, "run", SWEEP | {"power": "-5 dBm"}) as session:
        for slot in (1, 3, 1, 3, 1):
            session.select(slot)
            assert session.sweep() == pytest.approx(truth(bench, FREQUENCIES), abs=1e-4)
    said = retries(lab.open_run("run"))
    assert bench.struck == kinds
    for text, kind in zip(said, kinds, strict=True):
        assert re.search(NOTICED[kind], text)


@pytest.mark.parametrize("vna", ANALYSERS)
def test_the_last_users_trace_does_not_pass_for_the_first_sweep(vna, simulated_bench):
    bench = left_bench(simulated_bench, vna)
    for slot in (1, 3):
        with lab.session(bench, f"run-{slot}", SWEEP | {"power": "-5 dBm"}) as session:
            session.select(slot)
            assert session.sweep() == pytest.approx(truth(bench, FREQUENCIES), abs=1e-4)
        bench._world.faults._waiting.append(Fault("stale_trace"))
    assert bench.struck == ["stale_trace"]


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
