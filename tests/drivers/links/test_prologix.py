"""An analyser behind a mock of a Prologix adapter, reached through pyvisa-py."""

import re
import sys
import threading
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

import lab
from drivers.analysers import scpi_replies
from drivers.errors import LinkFault
from drivers.links import channels, wire_log
from lab.simulator import serve
from lab.testing import replayed
from sim.wire.clock import SimClock
from sim.wire.device import Device
from sim.wire.servers import Servers
from sim.wire.vxi11 import Vxi11Front
from tests import kit
from tests.drivers.links.kit import HANG_UP, Parrot, ask, bench_file, block, opened

ADDRESS = "GPIB0::16::INSTR"
LINE = re.compile(rb"((?:\x1b.|[^\x1b\r\n])*)[\r\n]", re.S)


class Adapter(Device):
    """The instrument is at address 16, ends its blocks with END alone, and talks only if asked."""

    def __init__(self, instrument):
        super().__init__()
        self.bus = Vxi11Front(instrument)  # for its queue of replies, each with or without END
        self.settings = {}
        self.reads_in_vain = 0
        """So many `++read` run out before the instrument is ready."""
        self._input, self._listening = b"", False

    @property
    def receiver(self):
        return self.bus.instrument.receiver

    def connected(self):
        super().connected()
        self._input, self.bus.connections = b"", [self]

    def receive(self, data):
        self._input += data
        while line := LINE.match(self._input):
            self._input, self._listening = self._input[line.end() :], False
            if line[1].startswith(b"++"):
                self._obey(*line[1][2:].decode().partition(" ")[::2])
            elif self.settings.get("addr") == "16":
                self.bus.write(re.sub(rb"(?s)\x1b(.)|\+", rb"\1", line[1]), end=True)

    def _obey(self, command, value):
        if command not in ("read", "clr"):
            self.settings[command] = value
        elif self.settings.get("addr") != "16":
            pass
        elif command == "clr":
            self.bus.device_clear()
        elif self.reads_in_vain:
            self.reads_in_vain -= 1
        else:
            self._listening = True

    def advance(self):
        wake = self.bus.advance()
        if self._listening and self.bus.replies:
            data, end = self.bus.replies.popleft()
            self.output += data
            if end and self.settings["eot_enable"] == "1":
                self.output.append(int(self.settings["eot_char"]))
            self._listening = False
        return wake


@contextmanager
def through(adapter, kind="network", address=ADDRESS, timeout=2.0):
    servers = Servers(SimClock())
    if kind == "network":
        name = f"PRLGX-TCPIP::127.0.0.1::{servers.listen(adapter)}::INTFC"
    elif sys.platform == "win32":
        pytest.skip("Windows has no pseudo-terminals")
    else:
        name = f"PRLGX-ASRL::{servers.open_terminal(adapter)}::INTFC"
    with servers, opened(address, timeout, adapter=name) as link:
        yield link


@pytest.mark.parametrize("kind", ["network", "serial"])
def test_lines_and_blocks_pass_after_a_device_clear(kind):
    payload = b"\n" * 8 + np.arange(300.0).tobytes() + b"\n" * 8
    parrot = Parrot({"POW +1;POW?": b"+1\n", "D?": block(payload)})
    with through(Adapter(parrot), kind) as link:
        for _ in range(2):
            assert ask(link, "POW +1;POW?") == "+1"
            link.write("D?")
            assert scpi_replies.read_floats(link.read_bytes, link.read, 302).tobytes() == payload
    assert (parrot.clears, len(parrot.heard)) == (1, 4)


def test_a_slow_reply_is_listened_for_again():
    adapter = Adapter(parrot := Parrot({"*OPC?": b"+1\n"}))
    adapter.reads_in_vain = 2
    with through(adapter, timeout=0.2) as link:
        link.allow(20)
        assert (ask(link, "*OPC?"), parrot.heard) == ("+1", ["*OPC?"])
    assert (adapter.settings["read_tmo_ms"], adapter.settings["savecfg"]) == ("100", "0")


def test_silence_names_the_address_and_the_adapter():
    with through(Adapter(Parrot({"A?": b"1\n"})), address="GPIB0::7::INSTR", timeout=0.2) as link:
        with pytest.raises(LinkFault, match=r"GPIB0::7::INSTR behind PRLGX.* did not answer"):
            ask(link, "A?")


def test_an_adapter_that_hangs_up_is_a_fault_to_recover_from(monkeypatch):
    """pyvisa-py would spin for ever in the next write."""
    with through(Adapter(Parrot({"B": HANG_UP, "A?": b"1\n"})), timeout=0.2) as link:
        before = set(threading.enumerate())
        with monkeypatch.context() as patch, pytest.raises(LinkFault):
            patch.setattr(channels, "GRACE_S", 0.2)
            link.write("B")
            kit.until(lambda: link.write("C"), 20)
        kit.until(lambda: set(threading.enumerate()) <= before, 20)
        link.timeout = 2
        link.open()
        assert ask(link, "A?") == "1"


def test_a_sweep_is_measured_and_replays_without_the_adapter(monkeypatch, simulated_bench):
    build = serve.simulated_analyser
    monkeypatch.setattr(serve, "simulated_analyser", lambda *given: Adapter(build(*given)))
    bench = simulated_bench(kit.plan(kit.PLATES))
    port = re.search(r"::(\d+)::SOCKET", bench.bench_file)[1]
    file = bench_file(bench, address=ADDRESS, adapter=f"PRLGX-TCPIP::127.0.0.1::{port}::INTFC")
    with (
        wire_log.logged(Path("wire.log")),
        lab.session(file, "run", kit.PLATES["sweep"]) as session,
    ):
        found = session.sweep()
    frequency = lab.open_run("run").frequencies
    times = np.full(len(frequency), bench._world.clock.elapsed)
    assert found == pytest.approx(bench._world.measure(frequency, times, ["S21"]), abs=6e-5)
    assert not bench.rf_on
    with replayed("wire.log") as recorded:
        with lab.session(recorded, "again", kit.PLATES["sweep"]) as session:
            assert np.array_equal(session.sweep(), found)
