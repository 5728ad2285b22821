import threading
from pathlib import Path

import pytest

from drivers.bench.instruments import Instruments
from drivers.conditions import Reading, Setting
from drivers.errors import BenchError, Fault


def with_functions(write=None, read=None):
    instruments = Instruments()
    setting = Setting(write=write, range=(0, 9), safe=0, timeout=0.05)
    instruments.add({"state": setting}, {"level": Reading(read=read)})
    instruments.use(["state"], ["level"])
    return instruments


def test_a_write_that_hangs_is_not_overtaken_and_leaves_the_bench_unconfirmed(monkeypatch):
    monkeypatch.setattr("drivers.links.channels.GRACE_S", 0.2)
    written, may_go_on = [], threading.Event()

    def write(value):
        written.append(value)
        if value:
            may_go_on.wait(20)

    instruments = with_functions(write)
    with pytest.raises(Fault, match="did not return within"):
        instruments.apply({"state": 4.0})
    with pytest.raises(Fault, match="still not returned"):
        instruments.apply({"state": 8.0})
    [sentence] = instruments.make_safe()
    may_go_on.set()
    assert "state may not be at its safe value of 0" in sentence
    assert list(map(repr, written)) == ["4", "0"]


@pytest.mark.parametrize(
    ("read", "is_retried"),
    [(lambda: None, False), (lambda: [].mean(), False), (Path("missing").read_text, True)],
)
def test_a_slip_in_a_function_is_not_tried_again(read, is_retried):
    with pytest.raises(BenchError, match="The function of level") as error:
        with_functions(read=read).read(["level"])
    assert isinstance(error.value, Fault) == is_retried
