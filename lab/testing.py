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
from lab.files.documents import Document, PathName
from lab.simulator.serve import Simulation, simulate
from sim.wire.clock import ClockService, SimClock
from sim.wire.replay import Replay
from sim.wire.servers import Servers

__all__ = ["replayed", "simulated_bench"]


@pytest.fixture
def simulated_bench() -> Iterator[Callable[..., Simulation]]:
    """Call it as you would `lab.simulate`. The simulator stops when the test ends."""
    with ExitStack() as stack:

        def start(plan: PathName, **options: Any) -> Simulation:
            return stack.enter_context(simulate(plan, **options))

        yield start


@contextmanager
def replayed(log: PathName) -> Iterator[Path]:
    """A bench file whose instruments, on loopback, answer as those in a wire log did.

    Do what the log's author did. Leaving the block fails if a driver sent anything else.
    """
    entries = [json.loads(line) for line in Path(log).read_text("utf-8").splitlines()]
    [text] = [entry["bench"] for entry in entries if "bench" in entry]
    keys = Document.stored("bench", {"bench": text.encode()}).data
    analyser = keys["analyser"]
    is_visa = not registry.load("analysers", analyser["driver"].lower()).baud
    servers, devices = Servers(clock := SimClock()), []
    for spec, key in [
        (analyser, "address"),
        *((c, "port") for c in keys.get("controllers", {}).values() if "port" in c),
    ]:
        own = [entry for entry in entries if entry["link"] == spec[key]]
        devices.append(
            Replay(
                (e, entry[e].encode("latin-1"))
                for entry in own
                for e in entry.keys() & {"open", "sent", "received", "lost"}
            )
        )
        port = servers.listen(devices[-1])
        spec[key] = (
            f"TCPIP::127.0.0.1::{port}::SOCKET"
            if spec is analyser and is_visa
            else f"socket://127.0.0.1:{port}"
        )
    # Someone else's file runs nothing here, loads no library and opens no adapter.
    keys.pop("when_done", None)
    analyser.pop("visa", None)
    analyser.pop("adapter", None)
    keys["clock"] = f"tcp://127.0.0.1:{servers.listen(ClockService(clock))}"
    with servers, tempfile.TemporaryDirectory() as folder:
        (bench := Path(folder, "bench.yaml")).write_text(json.dumps(keys), "utf-8")
        try:
            yield bench
        finally:
            if differences := [device.difference for device in devices if device.difference]:
                raise AssertionError(" ".join(differences))
