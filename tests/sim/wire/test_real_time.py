"""The simulator in real time, on a computer whose clock ticks coarsely."""

from contextlib import closing

from lab.benches.clocks import RemoteClock
from sim.wire.clock import ClockService, SimClock
from sim.wire.servers import Servers
from tests.trials.tick import coarse_clock


def test_a_reply_that_is_due_between_two_ticks_does_not_wait_for_the_next():
    """With a tick of a day, a reply that waited for one would never come."""
    clock = SimClock(speed=1)
    servers = Servers(clock)
    port = servers.listen(ClockService(clock))
    with servers, closing(RemoteClock(port)) as remote, coarse_clock(tick=86_400):
        before = remote.now()
        remote.sleep(0.01)
        assert remote.now() > before
