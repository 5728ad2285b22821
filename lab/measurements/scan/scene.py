"""The simulated probe."""

from lab.measurements.base.plan import SweepSpec
from lab.measurements.scan.keys import ProbeSpec
from sim.fields.probe import Probe

SHORT_DIPOLE_GAIN = 1.5  # the directivity of a Hertzian dipole


def simulated_probe(spec: ProbeSpec, sweep: SweepSpec) -> Probe:
    if spec.is_ideal:
        return Probe.dipole(SHORT_DIPOLE_GAIN if spec.gain is None else 10 ** (spec.gain / 10))
    return Probe.imitating(spec.model.pattern, sweep.stop, spec.cutoff)
