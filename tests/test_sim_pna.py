"""The simulated PNA, for careless clients and for other people's."""

import re
from pathlib import Path

import numpy as np
import pytest
from pymeasure.instruments.keysight import KeysightPNA
from skrf.vi.vna.keysight import PNA as SkrfPNA

import lab
from benchmarks.kills import served
from sim.clock import SimClock
from sim.faults import Faults
from sim.pna import PNA
from sim.world import World
from tests import kit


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


def test_other_peoples_drivers_read_our_trace_from_lab_sim():
    sweep = {
        "start": "300 MHz",
        "stop": "1 GHz",
        "points": 21,
        "power": "0 dBm",
        "parameters": ["S21", "S12"],
    }
    with served(kit.plan(kit.PLATES, sweep=sweep).resolve()) as bench:
        address = re.search(r"TCPIP::127\.0\.0\.1::\d+::SOCKET", Path(bench).read_text())[0]
        with lab.session(bench, "run", sweep) as ours:
            s21, s12 = ours.sweep()
        assert not np.allclose(s21, s12, rtol=0.02)

        theirs = SkrfPNA(address, backend="@py")
        theirs.write("*RST")
        theirs.ch1.freq_stop, theirs.ch1.freq_start, theirs.ch1.npoints = 1e9, 3e8, 21
        theirs.ch1.if_bandwidth = 1000
        network = theirs.ch1.get_snp_network(ports=(1, 2))
        assert np.allclose(network.f, np.linspace(3e8, 1e9, 21))
        assert np.allclose(network.s[:, 1, 0], s21, atol=2e-4)
        assert np.allclose(network.s[:, 0, 1], s12, atol=2e-4)
        theirs.write("CALC1:PAR:EXT 'm',S21")
        theirs.query("*IDN?")

        pymeasure = KeysightPNA(address, visa_library="@py", write_termination="\n")
        pymeasure.ch_1.single()
        assert pymeasure.complete
        trace = list(pymeasure.ch_1.traces.values())[-1].y_data_complex
        assert np.allclose(np.asarray(trace) @ (1, 1j), s21, atol=2e-4)
        pymeasure.adapter.close()
