"""An amplifier on two supplies: its drain is never live without its gate."""

from contextlib import closing
from pathlib import Path

import pytest
import yaml

import lab
from drivers.errors import BenchError, Fault
from lab.api.doctor_instruments import examine_instruments
from procedures.record import Record
from sim.wire.clock import SimClock
from tests import kit
from tests.drivers.instruments.kit import ANALYSER, Mock, checked, instruments_of, serving

LEVEL, OUTPUT = ":SOUR:VOLT", "OUTPut"
BIASED = {"vd": 4.0, "gate": -2.0}
UP = ["gate -5", "gate on", "vd 0", "vd on", "gate -2", "vd 4"]
DOWN = ["vd 0", "vd off", "gate -5", "gate off"]


class Supply(Mock):
    def __init__(self, name, log):
        errors = {"SYST:ERR": '0,"No error"', ":SOUR:CURR": "1", ":MEAS:CURR": "9.9e37"}
        super().__init__({"*IDN": name, LEVEL: "0", OUTPUT: "0"} | errors)
        self.name, self.log, self.is_silent = name, log, False

    def answer(self, line):
        if self.is_silent:
            return None
        command, _, value = line.partition(" ")
        if command in (LEVEL, OUTPUT):
            word = value if command == LEVEL else ("off", "on")[int(value)]
            self.log.append(f"{self.name} {word}")
        return super().answer(line)


class Amplifier:
    def __init__(self):
        self.log = []
        self.gate, self.drain = Supply("gate", self.log), Supply("vd", self.log)

    def wire(self, gate, drain):
        supply = {"driver": "Keithley2260B", "timeout": "50 ms"}
        level = {"property": "voltage_setpoint"}
        self.keys = {
            "analyser": ANALYSER,
            "instruments": {"ds": supply | {"address": drain}, "gs": supply | {"address": gate}},
            "settings": {
                "gate": level | {"instrument": "gs", "range": ["-5 V", "0 V"], "safe": "-5 V"},
                "vd": level | {"instrument": "ds", "range": ["0 V", "9 V"], "safe": "0 V"},
            },
        }

    def heard(self):
        heard, self.log[:] = list(self.log), []
        return heard

    def using(self, *names):
        instruments = checked(self.keys).bench(SimClock(), None).instruments
        instruments.use(names, ())
        return closing(instruments)

    def leave_biased(self):
        """As a run that is killed."""
        with instruments_of(self.keys) as killed:
            killed.connect()
            killed.apply(BIASED)
        self.heard()


@pytest.fixture
def amplifier():
    amplifier = Amplifier()
    with serving(amplifier.gate) as gate, serving(amplifier.drain) as drain:
        amplifier.wire(gate, drain)
        yield amplifier


@pytest.fixture
def biased(amplifier):
    with amplifier.using("vd", "gate") as instruments:
        instruments.connect()
        instruments.apply(BIASED)
        assert amplifier.heard() == ["vd 0", *UP]
        yield instruments


def test_the_bench_file_gives_the_order(amplifier, biased):
    biased.apply({"gate": -5.0, "vd": 0.0})  # as for a swap by hand
    assert amplifier.heard() == ["vd 0", "gate -5"]
    assert (biased.make_safe(), amplifier.heard()) == ([], DOWN)


def test_the_gate_stays_on_under_a_drain_that_is_stuck(amplifier, biased):
    amplifier.drain.stuck |= {LEVEL, OUTPUT}
    assert "The output of gate is kept on" in biased.make_safe()[-1]
    assert (amplifier.gate.state[LEVEL], amplifier.gate.state[OUTPUT]) == ("-5", "1")


@pytest.mark.parametrize("is_silent", [False, True])
def test_the_drain_is_down_while_the_gate_is_lost(amplifier, biased, is_silent):
    amplifier.gate.state |= {LEVEL: "0", OUTPUT: "0"}
    amplifier.gate.is_silent = is_silent
    with pytest.raises(Fault):
        biased.read([]) if is_silent else biased.apply(BIASED | {"vd": 6.0})
    assert amplifier.heard() == ["vd 0", "vd off"]
    amplifier.gate.is_silent = False
    biased.connect()
    biased.apply(BIASED)
    assert amplifier.heard() == UP


@pytest.mark.parametrize("used", [[], ["gate"]])
def test_what_a_killed_run_has_left_is_undone_first(amplifier, used):
    amplifier.leave_biased()
    with amplifier.using(*used) as instruments:
        instruments.connect()
        assert "had left gate, vd set" in instruments.undo_earlier_run()
        assert amplifier.heard() == DOWN
    heard = len(amplifier.drain.heard)
    with amplifier.using() as instruments:
        assert (instruments.undo_earlier_run(), instruments.make_safe()) == (None, [])
    assert len(amplifier.drain.heard) == heard


def test_a_run_that_is_still_going_is_left_alone(amplifier, biased):
    with amplifier.using() as other:
        assert (other.undo_earlier_run(), other.make_safe(), amplifier.heard()) == (None, [], [])


def test_a_supply_that_is_gone_holds_up_runs_until_the_doctor_has_been(amplifier):
    amplifier.leave_biased()
    amplifier.drain.state["*IDN"] = "another"
    with amplifier.using() as instruments, pytest.raises(BenchError, match="--make-safe"):
        instruments.undo_earlier_run()
    assert set(amplifier.heard()) == {"gate -5"}
    amplifier.drain.is_silent = True
    with amplifier.using() as instruments:
        said = " ".join(found.text for _, found in examine_instruments(instruments, True))
    assert "gate is kept on" in said and "take it to be off" in said
    with amplifier.using() as instruments:
        assert instruments.undo_earlier_run() is None


@pytest.mark.usefixtures("unanalysed")
def test_a_killed_run_goes_on_with_tighter_limits_only_on_request(amplifier, simulated_bench):
    plan = {"procedure": "grid", "sweep": {"frequency": "10 GHz", "power": "0 dBm"}}
    keys = yaml.safe_load(simulated_bench(plan | {"vary": {"x": "0 mm"}}).bench_file)
    keys |= {part: amplifier.keys[part] for part in ("instruments", "settings")}
    keys["readings"] = {"id": {"instrument": "ds", "property": "current", "unit": "A"}}
    plan |= {"vary": {"vd": ["2 V", "4 V"], "gate": "-2 V"}, "log": ["id"]}
    answer = amplifier.drain.answer

    def stick_at_two_volts(line):
        if line == f"{LEVEL} 4":
            amplifier.drain.stuck.add(LEVEL)
        return answer(line)

    amplifier.drain.answer = stick_at_two_volts
    with pytest.raises(lab.BenchError, match=r"3 times\. vd may not be at its safe value"):
        lab.run(plan, kit.write_yaml(Path("bench.yaml"), keys), "run")
    amplifier.drain.answer, amplifier.drain.stuck = answer, set()
    with Record.reopen(Path("run")) as record:
        record.set_state("running")
    assert "vd, gate may still be set: `lab doctor --make-safe`" in lab.open_run("run").reason

    keys["instruments"]["ds"]["setup"] = {"current_limit": "20 mA"}
    bench = kit.write_yaml(Path("bench.yaml"), keys)
    with pytest.raises(lab.InputError, match=r"differs .*ds\.setup.*--bench.*--make-safe"):
        lab.resume("run")
    found = {one.code: one.text for one in lab.analyze(lab.resume("run", bench)).findings}
    assert "current_limit was not given and is 0.02" in found["setup-changed"]
    assert "id has no value" in found["reading-missing"]
