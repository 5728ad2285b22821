"""For tests: a wire log played back, and a pytest fixture for the simulator.

Enable the fixture in `conftest.py` with `pytest_plugins = ["lab.testing"]`.
"""

import json
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import pytest

from drivers.links.any_link import interface_of
from lab import registry
from lab.files.documents import Document, PathName, Source
from lab.simulator.serve import Simulation, simulate
from sim.wire.clock import ClockService, SimClock
from sim.wire.replay import EVENTS, Replay
from sim.wire.servers import Servers

__all__ = ["replayed", "simulated_bench"]

_LogEntry = dict[str, Any]


@pytest.fixture
def simulated_bench() -> Iterator[Callable[..., Simulation]]:
    """Call it as you would `lab.simulate`. The simulator stops when the test ends."""
    with ExitStack() as stack:

        def start(plan: Source, **options: Any) -> Simulation:
            return stack.enter_context(simulate(plan, **options))

        yield start


@contextmanager
def replayed(log: PathName) -> Iterator[Path]:
    """A bench file whose instruments, on loopback, answer as those in a wire log did.

    Do what the log's author did. Leaving the block fails if a driver sent anything else.
    """
    entries = [json.loads(line) for line in Path(log).read_text("utf-8").splitlines()]
    keys = _harmless_bench_keys(entries)
    clock = SimClock()
    servers = Servers(clock)
    replays: list[Replay] = []

    def replay(address: str) -> int:
        replays.append(Replay(_events_of(address, entries)))
        return servers.listen(replays[-1])

    analyser = keys["analyser"]
    is_serial = registry.load("analysers", analyser["driver"].lower()).baud
    analyser["address"] = _on_loopback(replay(analyser["address"]), bool(is_serial))
    for controller in keys.get("controllers", {}).values():
        if "port" in controller:
            controller["port"] = f"socket://127.0.0.1:{replay(controller['port'])}"
    for instrument in keys.get("instruments", {}).values():
        address = instrument["address"]
        as_serial = interface_of(address) == "asrl"  # which decides the driver's line endings
        instrument["address"] = _on_loopback(replay(address), as_serial)
        if not address.upper().endswith("SOCKET") and not as_serial:
            instrument.setdefault("write_termination", _ending_sent_to(address, entries))
    keys["clock"] = f"tcp://127.0.0.1:{servers.listen(ClockService(clock))}"

    with servers, tempfile.TemporaryDirectory() as folder:
        bench = Path(folder, "bench.yaml")
        bench.write_text(json.dumps(keys), "utf-8")
        try:
            yield bench
        finally:
            differences = [device.difference for device in replays if device.difference]
            if differences:
                raise AssertionError(" ".join(differences))


def _harmless_bench_keys(entries: list[_LogEntry]) -> dict[str, Any]:
    """The log's bench file. Being someone else's, it may run nothing and open nothing here."""
    [text] = [entry["bench"] for entry in entries if "bench" in entry]
    keys = Document.stored("bench", {"bench": text.encode()}).data
    keys.pop("when_done", None)
    for instrument in (keys["analyser"], *keys.get("instruments", {}).values()):
        instrument.pop("visa", None)
        instrument.pop("adapter", None)
    return keys


def _on_loopback(port: int, is_serial: bool) -> str:
    return f"socket://127.0.0.1:{port}" if is_serial else f"TCPIP::127.0.0.1::{port}::SOCKET"


def _ending_sent_to(address: str, entries: list[_LogEntry]) -> str:
    sent = next((data for event, data in _events_of(address, entries) if event == "sent"), b"")
    return sent[len(sent.rstrip(b"\r\n")) :].decode() or "\n"


def _events_of(address: str, entries: list[_LogEntry]) -> Iterator[tuple[str, bytes]]:
    for entry in entries:
        for event in EVENTS:
            if entry["link"] == address and event in entry:
                yield event, entry[event].encode("latin-1")
