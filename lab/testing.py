"""A pytest fixture for testing your own procedures. Enable it in `conftest.py` with

pytest_plugins = ["lab.testing"]
"""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import Any

import pytest

from lab.documents import PathName
from lab.simulation import Simulation, simulate

__all__ = ["simulated_bench"]


@pytest.fixture
def simulated_bench() -> Iterator[Callable[..., Simulation]]:
    """Call it as you would `lab.simulate`. The simulator stops when the test ends."""
    with ExitStack() as stack:

        def start(plan: PathName, **options: Any) -> Simulation:
            return stack.enter_context(simulate(plan, **options))

        yield start
