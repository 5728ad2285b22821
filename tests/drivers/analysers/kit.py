"""What the analysers' tests share."""

import numpy as np

import lab
from drivers.events import EventKind
from tests import kit

SWEEP = {
    "start": "300 MHz",
    "stop": "1 GHz",
    "points": 15,
    "power": "0 dBm",
    "if_bandwidth": "100 Hz",
}
FREQUENCIES = np.linspace(3e8, 1e9, 15)


def left_bench(start, vna, **options):
    """Its analyser is calibrated from 285 to 1050 MHz. `ena` is an E5062A."""
    simulate = {"vna": "ena" if vna == "E5071C" else vna, "as_left": True}
    bench = start(kit.plan(kit.PLATES, repeats=1, simulate=simulate), **options)
    if vna == "E5071C":
        become(bench, vna)
        bench._analyser.leave_used(2.85e8, 1.05e9)
    return bench


def become(bench, name):
    bench._analyser.model = next(model for model in bench._analyser.models if model.name == name)


def truth(bench, frequency, parameters=("S21",)):
    world = bench._world
    return world.measure(frequency, np.full(len(frequency), world.clock.elapsed), parameters)


def one_sweep(bench, sweep=SWEEP, out="run"):
    with lab.session(bench, out, sweep) as session:
        return session.sweep()


def retries(run):
    return [event.text for event in run.event_log if event.kind is EventKind.RETRY]
