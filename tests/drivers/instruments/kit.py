"""Small mocks of instruments, and a bench that has only them."""

from contextlib import closing, contextmanager

from lab.benches.driver_checks import check_drivers
from lab.benches.file import BenchFile
from lab.files.documents import Document
from sim.wire.clock import SimClock
from sim.wire.device import Device
from sim.wire.servers import Servers

NOWHERE = "TCPIP::127.0.0.1::9::SOCKET"
ANALYSER = {"driver": "pna", "address": "TCPIP::127.0.0.1::7::SOCKET", "max_power": "0 dBm"}
BIAS = {"property": "source_voltage", "range": ["0 V", "10 V"], "safe": "0 V"}


class Mock(Device):
    """`NAME VALUE` sets what `NAME?` answers, unless NAME is `stuck`. It ignores other queries."""

    def __init__(self, state, ending=b"\n", acknowledgement=None):
        super().__init__()
        self.state, self.stuck, self.heard = dict(state), set(), []
        self._ending, self._acknowledgement, self._input = ending, acknowledgement, b""

    @property
    def commands(self):
        return [line for line in self.heard if "?" not in line]

    def receive(self, data):
        *lines, self._input = (self._input + data).split(self._ending)
        for line in lines:
            self.heard.append(line.decode())
            if (reply := self.answer(line.decode())) is not None:
                self.output += reply.encode() + self._ending

    def answer(self, line):
        if "?" in line:
            reply = self.state.get(line.replace("?", ""))
            return reply() if callable(reply) else reply
        name, _, value = line.rpartition(" ")
        if name not in self.stuck:
            self.state[name] = value
        return self._acknowledgement

    def advance(self):
        return None


def bench_keys(instrument, settings=None, readings=None):
    def on_it(entries):
        return {name: {"instrument": "box", **keys} for name, keys in (entries or {}).items()}

    return {
        "analyser": ANALYSER,
        "instruments": {"box": {"address": NOWHERE, "timeout": "0.1 s", **instrument}},
        "settings": on_it(settings),
        "readings": on_it(readings),
    }


def checked(keys):
    document = Document.read(keys, role="bench")
    file = document.build(BenchFile)
    check_drivers(file, document)
    return file


def instruments_of(keys):
    """Ready for all of the bench's settings and readings."""
    file = checked(keys)
    instruments = file.bench(SimClock(), None).instruments
    instruments.use(file.settings, file.readings)
    return closing(instruments)


@contextmanager
def serving(mock, form="TCPIP::127.0.0.1::{}::SOCKET"):
    servers = Servers(SimClock())
    address = servers.open_terminal(mock) if form == "pty" else form.format(servers.listen(mock))
    with servers:
        yield address


@contextmanager
def connected(mock, instrument, settings=None, readings=None):
    with serving(mock) as address:
        keys = bench_keys({"address": address, **instrument}, settings, readings)
        with instruments_of(keys) as instruments:
            instruments.connect()
            yield instruments
