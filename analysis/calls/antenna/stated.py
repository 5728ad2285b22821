"""Whether the samples of a sphere or a cylinder fit the stated set-up."""

from collections.abc import Callable

from analysis.findings import Finding
from analysis.io.samples import Samples
from analysis.scans.phase_sign import Sign, sign_of_delay
from analysis.scans.stated import StatedAntenna


def stated_findings(samples: Samples, stated: Callable[[float], StatedAntenna]) -> list[Finding]:
    """`stated` takes a frequency. The middle one settles the checks, under the scan's name."""
    if not samples.is_complete:
        return list(samples.findings)
    middle = len(samples.frequencies) // 2
    antenna = stated(float(samples.frequencies[middle]))
    of_band = Sign.UNKNOWN
    if middle:
        lower, higher = sorted((middle - 1, middle), key=lambda number: samples.frequencies[number])
        both = [samples.on_grid(number) for number in (lower, higher)]
        before, after = (values.conj() if antenna.conjugated else values for values in both)
        step = float(samples.frequencies[higher] - samples.frequencies[lower])
        of_band = sign_of_delay(before, after, step, antenna.radius)
    return [*samples.findings, *map(samples.named, antenna.findings(of_band))]
