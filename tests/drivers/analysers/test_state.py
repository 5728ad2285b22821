"""What each family does beyond the contract, and how its state is kept through a run's life."""

import math
import re
import threading
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import lab
from drivers import Analyser, Readback, Stopped
from drivers.sweep import SweepSettings
from lab import registry
from lab.running import rig as rigs
from procedures import PlateSwap, requests
from procedures.record import Record
from sim.analysers.named_traces import Trace
from sim.analysers.scpi import SWEEP_TYPE
from tests import kit
from tests.drivers.analysers.kit import (
    FREQUENCIES,
    SWEEP,
    become,
    left_bench,
    one_sweep,
    retries,
    truth,
)


@pytest.fixture
def left(simulated_bench):
    return lambda vna, **options: left_bench(simulated_bench, vna, **options)


def edited(bench, old, new):
    Path("bench.yaml").write_text(bench.bench_file.replace(old, new))
    return "bench.yaml"


class TestCalibration:
    @pytest.mark.parametrize("vna", ["pna", "znb"])
    def test_the_calibrated_band_counts_and_not_the_part_that_was_zoomed_into(self, vna, left):
        bench = left(vna)
        bench._analyser.receiver.start, bench._analyser.receiver.stop = 5e8, 6e8
        before = bench._analyser.panel()
        assert one_sweep(bench) == pytest.approx(truth(bench, FREQUENCIES), abs=6e-5)
        assert lab.open_run("run").settings["correction"] == "on"
        assert bench._analyser.panel() == before

    @pytest.mark.parametrize("vna", ["pna", "znb", "ena", "librevna", "nanovna"])
    def test_a_band_that_the_last_user_widened_is_not_recorded_as_corrected(self, vna, left):
        bench = left(vna)
        bench._analyser.receiver.calibration.band = (5e8, 6e8)
        if vna in ("pna", "znb"):
            with pytest.raises(lab.InputError, match="calibrated band of 500 to 600 MHz"):
                one_sweep(bench)
        else:
            assert one_sweep(bench) != pytest.approx(truth(bench, FREQUENCIES), abs=0.01)
            assert lab.open_run("run").settings["correction"] == "unverified"

    @pytest.mark.parametrize("vna", ["pna", "znb"])
    def test_one_ports_calibration_is_not_recorded_as_correcting_s21(self, vna, left):
        bench = left(vna)
        bench._analyser.receiver.calibration.parameters = ("S11",)
        for parameter, word in (("S11", "on"), ("S21", "unverified")):
            one_sweep(bench, SWEEP | {"parameters": parameter}, parameter)
            assert lab.open_run(parameter).settings["correction"] == word

    def test_a_pna_that_does_not_tell_its_cal_sets_band_is_held_to_its_own(self, left):
        bench = left("pna")
        analyser = bench._analyser
        analyser.model = replace(analyser.model, lacks=("CSET:FREQuency:SWEPT",))
        analyser.receiver.stop = 9e8
        with pytest.raises(lab.InputError, match="calibrated band of 285 to 900 MHz"):
            one_sweep(bench)
        assert analyser.receiver.corrected

    def test_a_calibration_that_comes_on_with_the_vna_mode_is_guarded_too(self, left):
        bench = left("librevna")
        analyser, calibration = bench._analyser, bench._analyser.receiver.calibration
        analyser.stored.put("DEVice:MODE", "GEN")
        analyser.receiver.stop, calibration.on = 9e8, False
        analyser.options_changed = lambda: setattr(calibration, "on", True)
        with pytest.raises(lab.InputError, match="leaves the 285 to 900 MHz"):
            one_sweep(bench)
        assert (lab.open_run("run").done, bench.rf_on) == (0, False)

    def test_a_pna_calibrated_for_a_log_sweep_keeps_its_correction(self, left, command):
        bench = left("pna")
        analyser = bench._analyser
        analyser.stored.put(SWEEP_TYPE, "LOG")
        analyser.options_changed()
        analyser.receiver.calibration.on = True
        before = analyser.panel()
        with pytest.raises(lab.InputError, match="a linear one would switch its correction off"):
            one_sweep(bench)
        status, output = command("doctor", "--bench", edited(bench, "", ""))
        assert (status, "off for this sweep" in output) == (0, True)
        assert analyser.panel() == before

    def test_a_preset_that_loses_the_calibration_ends_the_run_and_is_told(self, left):
        bench = left("znb", faults={"preset": 2}, timeout=0.2)
        with pytest.raises(lab.BenchError, match="correction was on and is now off"):
            lab.run("plan.yaml", bench, "run")
        run = lab.open_run("run")
        assert (run.done, bench.rf_on) == (1, False)
        assert "not as it was found" in run.reason
        assert "After `SENS1:CORR:STAT 1` the analyser reports -221" in run.reason

    def test_a_plan_and_a_procedure_say_what_they_want_of_it(self, left):
        bench = left("pna")
        text = kit.plan(kit.PLATES, repeats=1, sweep=SWEEP | {"correction": "off"}).read_text()
        Path("plan.yaml").write_text(text.replace('"off"', "off").replace("'off'", "off"))
        assert lab.run("plan.yaml", bench, "plan").settings["correction"] == "off"
        keys = {"slots": {"a": 1}, "order": ("a",), "reference": "a", "repeats": 1, "points": 3}
        with pytest.raises(lab.InputError, match="leaves the analyser's calibrated band"):
            lab.run(PlateSwap(**keys), bench, "refused")
        wanted = lab.run(PlateSwap(**keys, error_correction="off"), bench, "wanted")
        assert (wanted.settings["correction"], bench._analyser.receiver.corrected) == ("off", True)
        with pytest.raises(lab.InputError, match="'no', which is none of keep, off, extrapolate"):
            lab.check(PlateSwap(**keys, error_correction="no"), bench)

    def test_a_run_that_the_first_release_began_resumes(self, left):
        bench = left("ena", faults={"disk_full": 3})
        with pytest.raises(lab.BenchError, match="Cannot write"):
            lab.run("plan.yaml", bench, "run")
        with Record.reopen(Path("run")) as record:
            requested = record.get("requested")
            del requested["correction"]
            record.put("requested", requested)
            record.put("settings", record.get("settings") | {"correction": "on"})
        run = lab.resume("run", bench)
        assert (run.state, run.settings["correction"]) == ("finished", "unverified")

    def test_a_run_is_not_resumed_on_a_calibration_that_covers_less(self, left):
        bench = left("pna", faults={"disk_full": 3})
        with pytest.raises(lab.BenchError, match="Cannot write"):
            lab.run("plan.yaml", bench, "run")
        bench._analyser.receiver.calibration.parameters = ("S11",)
        with pytest.raises(lab.InputError, match=r"was 'on' .* is now 'unverified'"):
            lab.resume("run", bench)


class TestHandingBack:
    def test_it_is_handed_back_for_a_pause_and_what_is_then_changed_stays(self, left):
        bench = left("pna")
        analyser, world, seen = bench._analyser, bench._world, []
        before, triggered = analyser.panel(), world.triggered

        def operator():
            try:
                kit.until(lambda: lab.open_run("run").state == "paused", 20)
                seen.append((analyser.panel(), bench.rf_on))
                analyser.receiver.points = 41
            finally:
                requests.withdraw(Path("run"), "pause")

        def pause_at_the_second():
            triggered()
            if world.faults.sweeps == 2:
                requests.make(Path("run"), "pause")
                person.start()

        person, world.triggered = threading.Thread(target=operator), pause_at_the_second
        assert lab.run("plan.yaml", bench, "run").state == "finished"
        person.join()
        assert seen == [(before, False)]
        assert analyser.panel() == before | {"points": 41}

    @pytest.mark.parametrize("vna", ["pna", "ena", "znb"])
    def test_rf_that_was_on_is_not_put_back(self, vna, left):
        bench = left(vna)
        bench._analyser.receiver.output = True
        one_sweep(bench)
        assert not bench.rf_on

    @pytest.mark.parametrize("vna", ["pna", "ena", "librevna", "nanovna"])
    def test_a_stop_during_a_long_sweep_is_heard_and_all_is_put_back(self, vna, simulated_bench):
        def stop_once_sweeping():
            if bench._world.faults._was_triggered:
                raise Stopped

        simulate = {"vna": vna, "as_left": True, "speed": 2}
        bench = simulated_bench(kit.plan(kit.PLATES, simulate=simulate), timeout=0.3)
        before = bench._analyser.panel()
        with rigs.open_rig(bench, False, None) as rig:
            rig.bench.connect(SweepSettings(3e8, 1e9, 101, 100, -5), ())
            with pytest.raises(Stopped):
                rig.bench.trigger(stop_once_sweeping)
            assert len(rig.bench.make_safe()) == (vna == "nanovna")  # which cannot turn RF off
        assert bench._analyser.panel() == before

    def test_an_analyser_out_of_reach_is_said_to_be_left_changed(self, left):
        bench = left("pna", faults={"refused_connection": {"sweep": 2, "size": "5 h"}}, timeout=0.1)
        with pytest.raises(lab.BenchError, match="Gave up"):
            lab.run("plan.yaml", bench, "run")
        assert "not as it was found" in lab.open_run("run").reason

    def test_the_traces_of_a_killed_process_go_and_one_like_ours_stays(self, left):
        bench = left("znb")
        analyser = bench._analyser
        analyser.traces.append(Trace("quietzone_mine", "S11", 3))
        before = analyser.panel()
        analyser.traces.append(Trace("quietzone_s12", "S12", 4))
        one_sweep(bench)
        assert (analyser.panel(), lab.open_run("run").reason) == (before, "")

    @pytest.mark.parametrize(("vna", "name"), [("pna", "Prüfling"), ("znb", "a;:OUTP 1;b")])
    def test_a_traces_name_stays_text(self, vna, name, left):
        bench = left(vna)
        analyser = bench._analyser
        analyser.traces[1].name = analyser.selected = name
        before = analyser.panel()
        one_sweep(bench, SWEEP | {"power": "-20 dBm"})
        assert (analyser.panel(), analyser.strongest_dbm, bench.rf_on) == (before, -20, False)

    def test_an_ena_gets_back_fewer_traces_than_a_run_needs(self, simulated_bench):
        bench = simulated_bench(kit.plan(kit.PLATES, simulate={"vna": "ena"}))
        before, all_four = bench._analyser.panel(), ["S21", "S12", "S22", "S11"]
        found = one_sweep(bench, SWEEP | {"parameters": all_four})
        assert found == pytest.approx(truth(bench, FREQUENCIES, all_four), abs=6e-5)
        assert (bench._analyser.panel(), lab.open_run("run").reason) == (before, "")

    @pytest.mark.parametrize(("vna", "kind"), [("znb", "CW"), ("znb", "POW"), ("ena", "POW")])
    def test_another_type_of_sweep_comes_back_and_its_power_never_gets_out(self, vna, kind, left):
        bench = left(vna)
        analyser = bench._analyser
        analyser.stored.put(SWEEP_TYPE, kind)
        before = analyser.panel()
        one_sweep(bench, SWEEP | {"power": "-20 dBm"})
        assert (analyser.panel(), analyser.strongest_dbm) == (before, -20)
        assert lab.open_run("run").reason == ""

    def test_a_channel_switched_on_during_a_run_voids_the_sweep_and_is_held_again(self, left):
        bench = left("pna")
        with lab.session(bench, "run", SWEEP) as session:
            session.sweep()
            bench._analyser._other_modes[2] = "CONT"
            session.sweep()
            assert not bench._analyser.is_sweeping(2)
        assert "settings changed" in retries(lab.open_run("run"))[0]

    @pytest.mark.parametrize("mode", ["GEN", "SA"])
    def test_a_librevna_gets_its_mode_back_without_that_modes_signal(self, mode, left):
        bench = left("librevna")
        analyser = bench._analyser
        analyser.stored.put("DEVice:MODE", mode)
        analyser.generating[mode] = True
        before = analyser.panel()
        with lab.session(bench, "run", SWEEP | {"power": "-20 dBm"}) as session:
            session.sweep()
            analyser.strongest_dbm = -math.inf
        assert (analyser.panel(), analyser.strongest_dbm) == (before, -math.inf)


class TestData:
    def test_a_pna_steps_at_a_wide_bandwidth(self, left):
        bench = left("pna")
        found = one_sweep(bench, SWEEP | {"if_bandwidth": "10 kHz"})
        assert found == pytest.approx(truth(bench, FREQUENCIES), abs=2e-3)

    def test_a_znb_averages_a_weak_signal_without_bias(self, simulated_bench):
        bench = simulated_bench(kit.plan(kit.PLATES, simulate={"vna": "znb"}))
        bench._world.measure = lambda hertz, times, names: np.full((len(names), len(hertz)), 1e-3)
        weak = {"points": 101, "power": "-60 dBm", "if_bandwidth": "100 Hz", "averages": 400}
        assert abs(one_sweep(bench, SWEEP | weak)).mean() == pytest.approx(1e-3, rel=0.05)

    def test_a_nanovna_corrects_s21_with_s11_though_only_s21_is_wanted(self, left):
        bench = left("nanovna")
        assert one_sweep(bench) == pytest.approx(truth(bench, FREQUENCIES), abs=1e-4)

    def test_a_nanovna_that_is_sweeping_slowly_is_not_waited_for(self, simulated_bench):
        simulate = {"vna": "nanovna", "as_left": True, "speed": 1}
        bench = simulated_bench(kit.plan(kit.PLATES, simulate=simulate), timeout=0.5)
        one_sweep(bench, SWEEP | {"points": 2})
        assert retries(lab.open_run("run")) == []

    def test_a_librevna_is_known_for_what_it_can_do(self, left):
        def plan(power):
            return kit.plan(kit.PLATES, sweep=SWEEP | {"power": power})

        bench = left("librevna")
        assert lab.check(plan("-2 dBm"), bench).warnings == []
        assert "above -2 dBm" in lab.check(plan("0 dBm"), bench).warnings[0]
        with pytest.raises(lab.InputError, match="outside the analyser's -40 to 0 dBm"):
            lab.check(plan("-41 dBm"), bench)
        bench._analyser.median = True
        with pytest.raises(lab.InputError, match="set to take the median"):
            one_sweep(bench, SWEEP | {"averages": 2}, "median")
        bench._analyser.version = "1.6.0"
        with pytest.raises(lab.BenchError, match=r"needs LibreVNA-GUI 1\.6\.1 or later"):
            one_sweep(bench)


class TestTime:
    @pytest.mark.parametrize("vna", ["pna", "ena", "cmt", "znb", "librevna", "nanovna"])
    def test_a_sweep_is_timed_and_takes_longer_than_any_estimate(self, vna, left):
        bench, settings = left(vna), SweepSettings(3e8, 1e9, 15, 100, -5, averages=2)
        with rigs.open_rig(bench, False, None) as rig:
            rig.bench.connect(settings, ())
            seconds = rig.bench.sweep_seconds(bool)
            assert seconds == pytest.approx(2 * bench._analyser.receiver.sweep_time, rel=0.03)
            assert seconds > 2 * settings.seconds
            sweeps = bench._world.faults.sweeps
            assert (rig.bench.sweep_seconds(bool), bench._world.faults.sweeps) == (seconds, sweeps)

    def test_a_sweep_five_times_as_slow_as_its_estimate_meets_its_deadline(self, simulated_bench):
        simulate = {"vna": "cmt", "speed": 1}
        bench = simulated_bench(kit.plan(kit.PLATES, simulate=simulate), timeout=0.1)
        receiver = bench._analyser.receiver
        receiver._timing = replace(receiver._timing, retrace=0.65)
        with lab.session(bench, "run", SWEEP) as session:
            session.sweep(), session.sweep()
        assert not [text for text in retries(lab.open_run("run")) if "*OPC?" in text]
        assert bench._world.faults.sweeps == 2


class TestErrors:
    def test_an_e5080_is_sent_to_the_driver_that_speaks_its_language(self, left):
        bench = left("pna")
        become(bench, "E5080B")
        with pytest.raises(lab.BenchError, match=r"E5080B .* Set analyser\.driver to pna"):
            one_sweep(edited(bench, "driver: pna", "driver: ena"), out="wrong")
        assert one_sweep(bench) == pytest.approx(truth(bench, FREQUENCIES), abs=6e-5)

    @pytest.mark.parametrize(
        ("vna", "lacking", "words"),
        [
            ("pna", "SENSe#:AVERage:MODE", "After `SENS1:AVER:MODE SWE` .* -113,.Undefined header"),
            ("znb", "CALCulate#:DATA", r"After `.*CALC1:DATA\? SDAT` .* -113,.Undefined header"),
            ("ena", "TRIGger[:SEQuence]:SINGle", "After `TRIG:SING` .* -113,.Undefined header"),
            ("librevna", "VNA:SWEEPTYPE", "After `VNA:SWEEPTYPE LIN` .* a command error"),
        ],
    )
    def test_an_error_names_the_command_and_what_the_instrument_said(
        self, vna, lacking, words, left, command
    ):
        bench = left(vna, timeout=0.2)
        bench._analyser.model = replace(bench._analyser.model, lacks=(lacking,))
        status, output = command("doctor", "--bench", edited(bench, "", ""))
        assert (status, bench.rf_on) == (1, False)
        assert re.search(words, output)

    def test_rf_goes_off_at_an_overload_and_not_only_at_the_next_try(self, left):
        bench = left("znb", faults={"overload": 1})
        with rigs.open_rig(bench, False, None) as rig:
            rig.bench.connect(SweepSettings(3e8, 1e9, 15, 100, -5), ())
            rig.bench.rehearse(bool)
            rig.bench.trigger(bool)
            with pytest.raises(lab.BenchError, match="a receiver is overloaded"):
                rig.bench.fetch()
            kit.until(lambda: not bench.rf_on, 5)


class Theirs(Analyser):
    """Only the methods that the first release asked for. Its third trace repeats the second."""

    def identify(self):
        return self.ask("*IDN?")

    def configure(self, settings):
        self.sweeps = getattr(self, "sweeps", 0)
        return Readback(settings, tuple(np.linspace(settings.start, settings.stop, 15)), True)

    def trigger(self, checkpoint):
        self.sweeps += 1

    def fetch(self):
        return np.full((1, 15), {3: 2}.get(self.sweeps, self.sweeps) + 0j)

    def rf_off(self):
        self.ask("OUTP 0;:OUTP?")


def test_another_packages_driver_runs_and_its_stale_trace_is_not_kept(left, monkeypatch):
    bench, load = left("pna"), registry.load
    monkeypatch.setattr(
        registry, "load", lambda k, name: Theirs if name == "pna" else load(k, name)
    )
    with lab.session(bench, "run", SWEEP) as session:
        assert [session.sweep()[0, 0], session.sweep()[0, 0]] == [2, 4]
    run = lab.open_run("run")
    assert (run.reason, run.settings["correction"], len(retries(run))) == ("", "on", 1)
