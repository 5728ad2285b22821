"""The link to an analyser, by socket, VXI-11 and HiSLIP: its ends, deadlines and failures."""

import re
import socket
from pathlib import Path

import numpy as np
import pytest

import lab
from drivers.analysers import scpi_replies
from drivers.errors import LinkFault
from drivers.links import channels, wire_log
from drivers.links.visa_library import CHUNK
from lab.testing import replayed
from sim.wire import vxi11
from sim.wire.clock import SimClock
from sim.world.faults import ANALYSER
from tests import kit
from tests.drivers.links.kit import FRONTS, HANG_UP, Parrot, ask, block, opened, served
from tests.trials.faults import WRONG

LINKS = ("socket", *FRONTS)
SHORT_SWEEP = kit.PLATES["sweep"] | {"points": 11, "if_bandwidth": "1 kHz"}


def impatient(link, monkeypatch):
    link.timeout = 0.1
    monkeypatch.setattr(channels, "GRACE_S", 0.1)


def read_floats(link, command, count):
    link.write(command)
    return scpi_replies.read_floats(link.read_bytes, link.read, count)


@pytest.mark.parametrize("kind", FRONTS)
def test_every_fault_is_recovered_from_and_the_wire_log_replays(kind, simulated_bench):
    plan = kit.plan(kit.PLATES, repeats=4, sweep=SHORT_SWEEP, simulate={"link": kind})
    faults = {fault: 2 + 2 * number for number, fault in enumerate(ANALYSER)}
    bench = simulated_bench(plan, faults=faults, timeout=0.3)
    with wire_log.logged(Path("wire.log")):
        found = lab.run(plan, bench, "run").dataset().S21
    assert (sorted(bench.struck), bench.rf_on) == (sorted(ANALYSER), False)
    with replayed("wire.log") as recorded:
        assert np.array_equal(lab.run(plan, recorded, "again").dataset().S21, found)
    by_socket = kit.plan(kit.PLATES, repeats=4, sweep=SHORT_SWEEP)
    clean = lab.run(by_socket, out="clean", sim=True).dataset().S21
    assert np.abs(found.values - clean.values).max() < WRONG["plates"] * np.abs(clean.values).max()


@pytest.mark.parametrize("kind", FRONTS)
def test_rf_goes_off_although_the_parser_waits_for_a_sweep(kind, simulated_bench):
    bench = simulated_bench(kit.plan(kit.PLATES, simulate={"link": kind}), timeout=0.3)
    [address] = re.findall(r"TCPIP\S+INSTR", bench.bench_file)
    with lab.session(bench, "run", SHORT_SWEEP) as session:
        session.sweep()
        with opened(address) as other:
            assert ask(other, "TRIG:SOUR EXT;:OUTP?") == "1"
            other.write("SENS1:SWE:MODE SING;*OPC?")  # for a pulse that never comes
            kit.until(lambda: bench._analyser.receiver.done_at == np.inf, 20)
    assert not bench.rf_on
    assert "RF may still be on" not in lab.open_run("run").reason


@pytest.mark.parametrize(
    ("kind", "bare"), [("socket", False), *((f, bare) for f in FRONTS for bare in (True, False))]
)
def test_a_block_ends_with_a_line_feed_or_with_end_alone(kind, bare):
    """Also if its own last byte is 0x0A, and if it ends just where a read does."""
    number = b"\n" * 8
    counts = [1, 2, *(n * CHUNK // 8 + more for n in (1, 2, 3) for more in (-1, 0, 1))]
    answers = {f"D? {count}": block(number * count) for count in counts}
    with served(Parrot(answers | {"A?": b"1\n"}), kind, bare) as address, opened(address) as link:
        for count in counts:
            assert read_floats(link, f"D? {count}", count).tobytes() == number * count
            assert ask(link, "A?") == "1"


@pytest.mark.parametrize("kind", FRONTS)
def test_a_block_that_ends_early_is_not_padded(kind):
    with served(Parrot({"D?": b"#216short\n"}), kind) as address, opened(address) as link:
        with pytest.raises(LinkFault, match=r"ended 11 bytes early.*'D\?'.*'#216short\\n'"):
            read_floats(link, "D?", 2)


@pytest.mark.parametrize("kind", LINKS)
def test_a_dropped_link_is_a_fault_that_names_the_command(kind, monkeypatch):
    with served(Parrot({"B?": HANG_UP, "A?": b"1\n"}), kind) as address, opened(address) as link:
        with monkeypatch.context() as patch, pytest.raises(LinkFault, match=r"'B\?', and nothing"):
            impatient(link, patch)
            ask(link, "B?")
        with pytest.raises(LinkFault, match=r"not connected, so 'A\?' was not sent"):
            ask(link, "A?")
        link.timeout = 2
        link.open()
        assert ask(link, "A?") == "1"


def test_silence_names_the_command_and_what_had_come():
    with served(Parrot({"A?;B?": b"+1.5;"}), "socket") as address, opened(address, 0.2) as link:
        with pytest.raises(LinkFault, match=r"in time \(0.2 s\).*'A\?;B\?', and '\+1.5;' had come"):
            ask(link, "A?;B?")


class Trickler(Parrot):
    """Once it is asked, it says a byte every 10 ms for ever."""

    clock, due = None, 0.0

    def advance(self):
        if not self.heard:
            return None
        if self.clock.elapsed >= self.due:
            self.output += b"1"
            self.due = self.clock.elapsed + 0.01
        return self.due


@pytest.mark.parametrize("kind", LINKS)
def test_a_trickle_runs_out_of_time(kind, monkeypatch):
    trickler = Trickler({})
    trickler.clock = SimClock(1)
    with served(trickler, kind, clock=trickler.clock) as address, opened(address) as link:
        impatient(link, monkeypatch)
        with pytest.raises(LinkFault, match="did not answer in time"):
            ask(link, "A?")


def test_empty_reads_run_out_of_time(monkeypatch):
    def answer_nothing(channel, read):
        channel._read = channel.alarm = None
        channel._answer(bytes(12))  # no error, no reason to stop, no data

    monkeypatch.setattr(vxi11._CoreChannel, "_go_on_reading", answer_nothing)
    with served(Parrot({}), "vxi11") as address, opened(address) as link:
        impatient(link, monkeypatch)
        with pytest.raises(LinkFault, match="did not answer in time"):
            ask(link, "A?")


@pytest.mark.parametrize("kind", LINKS)
def test_an_allowance_holds_for_one_reply(kind):
    with served(Parrot({"A?": b"1\n"}), kind) as address, opened(address) as link:
        link.allow(60)
        assert ask(link, "A?") == "1"
        link.allow(0.03)
        link.timeout = 0.1
        with pytest.raises(LinkFault, match=r"in time \(0.13 s\)"):
            ask(link, "B?")


def test_a_raw_socket_does_not_hold_back_small_writes():
    with served(Parrot({}), "socket") as address, opened(address) as link:
        assert link.connection._socket.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)


@pytest.mark.parametrize(
    "form", ["TCPIP::127.0.0.1::{}::SOCKET", "TCPIP::127.0.0.1::hislip0,{}::INSTR"]
)
def test_a_refused_connection_is_a_fault_with_its_own_advice(form):
    with socket.socket() as bound:
        bound.bind(("127.0.0.1", 0))
        with pytest.raises(LinkFault, match="Nothing listens on that port"):
            with opened(form.format(bound.getsockname()[1]), timeout=5):
                pass
