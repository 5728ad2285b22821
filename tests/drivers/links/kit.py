"""Stand-ins for what lies behind a VISA address, for the tests of links."""

from contextlib import closing, contextmanager
from pathlib import Path

import yaml

from drivers.links.visa import VisaLink
from drivers.protocols import Connection
from sim.wire.clock import SimClock
from sim.wire.device import Device
from sim.wire.hislip import HislipFront
from sim.wire.servers import Servers
from sim.wire.vxi11 import Vxi11Front
from tests.trials.kit import write_yaml

FRONTS = ("vxi11", "hislip")
HANG_UP = object()


class Parrot(Device):
    """Answers each line from a table, and keeps what it heard."""

    def __init__(self, answers):
        super().__init__()
        self.answers, self.heard, self.clears = answers, [], 0
        self._input = b""

    def device_clear(self):
        super().device_clear()
        self.clears += 1

    def receive(self, data):
        *lines, self._input = (self._input + data).split(b"\n")
        for line in lines:
            self.heard.append(line.decode())
            answer = self.answers.get(line.decode(), b"")
            if answer is HANG_UP:
                self.hang_up = True
            else:
                self.output += answer

    def advance(self):
        return None


def block(payload):
    length = str(len(payload))
    return f"#{len(length)}{length}".encode() + payload + b"\n"


@contextmanager
def served(device, link, bare_blocks=True, clock=None):
    """Gives the device's VISA address."""
    servers = Servers(clock or SimClock())
    if link == "vxi11":
        port = servers.listen_through(Vxi11Front(device, bare_blocks))
        address = f"TCPIP::127.0.0.1,{port}::INSTR"
    elif link == "hislip":
        port = servers.listen_through(HislipFront(device, bare_blocks))
        address = f"TCPIP::127.0.0.1::hislip0,{port}::INSTR"
    else:
        address = f"TCPIP::127.0.0.1::{servers.listen(device)}::SOCKET"
    with servers:
        yield address
        assert servers.alive


@contextmanager
def opened(address, timeout=2.0, **keys):
    with closing(VisaLink(Connection(address, SimClock(), timeout, **keys))) as link:
        link.open()
        yield link


def ask(link, command):
    link.write(command)
    return link.read()


def bench_file(bench, **analyser):
    """The simulator's bench file, with other keys for its analyser."""
    keys = yaml.safe_load(bench.bench_file)
    keys["analyser"] |= analyser
    return write_yaml(Path("bench.yaml"), keys)
