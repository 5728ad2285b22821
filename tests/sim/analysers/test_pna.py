"""The simulated PNA, for careful and careless clients."""

import numpy as np
import pytest

from sim.analysers.pna import PNA
from sim.wire.clock import SimClock
from sim.world.faults import Faults
from sim.world.world import World


class Flat:
    axes = ()
    level = 0.001

    def response(self, frequency, pose, parameters):
        return np.full((len(parameters), len(frequency)), self.level + 0j)


@pytest.fixture
def ask():
    world = World(SimClock(), {}, Flat(), Faults([], 0), 0)
    pna = PNA(world)

    def send(text):
        pna.receive(f"{text}\n".encode())
        while (wake := pna.advance()) is not None:
            world.clock.spend(wake - world.clock.elapsed + 1e-9)
        reply = pna.output.decode("latin-1").strip()
        pna.output.clear()
        return reply

    send.world = world
    send.trace = lambda: np.array(send("CALC:DATA? SDATA").split(","), float).view(complex)
    send("SENS:SWE:MODE HOLD")
    return send


@pytest.mark.parametrize(
    "command",
    [
        ":SENSe1:FREQuency:STARt 2.5GHz",
        "sens:freq:star 2500 MHZ\r",
        "SENS1:FREQ:STOP 3e9;STAR 2.5E+9",
    ],
)
def test_every_spelling_of_a_command_is_one(ask, command):
    assert ask(command) == ""
    assert ask("SENS:FREQ:STAR?;:SYST:ERR?") == '+2.50000000000E+09;+0,"No error"'


def test_a_rejected_query_is_silent_and_a_clipped_value_queues_an_error(ask):
    assert ask("SENS:FREQU:STAR?") == ""
    assert ask("SOUR:POW 40;POW?") == "+1.30000000000E+01"
    assert [ask("SYST:ERR?")[:4] for _ in range(3)] == ["-113", "-222", '+0,"']


def test_a_sweep_takes_its_time_and_an_early_read_is_stale(ask):
    ask("SENS:BWID 100;:SENS:SWE:MODE SING;*OPC?")
    assert ask.world.clock.elapsed == pytest.approx(201 / 100, rel=0.01)
    ask.world.scene.level = 0.002
    ask("SENS:SWE:MODE SING")
    assert ask.trace().real.mean() == pytest.approx(0.001, rel=0.01)
    ask("*OPC?")
    assert ask.trace().real.mean() == pytest.approx(0.002, rel=0.01)


def test_one_trigger_adds_one_sweep_to_an_average_that_was_not_cleared(ask):
    ask("SENS:BWID 100;AVER:COUN 4;STAT ON;:SENS:SWE:GRO:COUN 4;:SENS:SWE:MODE GRO;*OPC?")
    ask.world.scene.level = 0.005
    ask("SENS:SWE:MODE SING;*OPC?")
    assert ask.trace().real.mean() == pytest.approx(0.002, rel=0.01)


def test_noise_follows_bandwidth_power_and_averages(ask):
    def noise(bandwidth, power, averages):
        ask(f"SENS:SWE:POIN 4001;:SENS:BWID {bandwidth};:SOUR:POW {power}")
        ask(f"SENS:AVER ON;AVER:COUN {averages};:SENS:SWE:GRO:COUN {averages}")
        ask("SENS:SWE:MODE GRO;*OPC?")
        return ask.trace().std()

    base = noise(1e4, -20, 1)
    for quieter in (noise(100, -20, 1), noise(1e4, 0, 1), noise(1e4, -20, 100)):
        assert quieter == pytest.approx(base / 10, rel=0.05)
