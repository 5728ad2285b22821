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
    port = replay(analyser["address"])
    analyser["address"] = (
        f"socket://127.0.0.1:{port}" if is_serial else f"TCPIP::127.0.0.1::{port}::SOCKET"
    )
    for controller in keys.get("controllers", {}).values():
        if "port" in controller:
            controller["port"] = f"socket://127.0.0.1:{replay(controller['port'])}"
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
    keys["analyser"].pop("visa", None)
    keys["analyser"].pop("adapter", None)
    return keys


def _events_of(address: str, entries: list[_LogEntry]) -> Iterator[tuple[str, bytes]]:
    for entry in entries:
        for event in EVENTS:
            if entry["link"] == address and event in entry:
                yield event, entry[event].encode("latin-1")
