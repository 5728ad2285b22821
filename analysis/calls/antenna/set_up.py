"""What is stated of an antenna's measurement, on any surface."""

from dataclasses import dataclass
from typing import Literal

from analysis.calls.gains import AntennaMatch, GainStandard
from analysis.calls.probe import Probe
from analysis.errors import DataError
from analysis.patterns.cuts import CutAngles

MOST_ROWS = 5_000_000  # a judgement: such a table is about a gigabyte for each frequency


@dataclass(frozen=True)
class AntennaSetUp:
    probe: Probe
    conjugate: bool
    co_polarization: str | None
    gain: GainStandard | Literal["direct"] | None
    gain_uncertainty_db: float
    match: AntennaMatch | None
    directions: CutAngles | None

    def __post_init__(self) -> None:
        check_gain(self.probe, bool(self.gain), self.gain == "direct", bool(self.match))


def check_gain(probe: Probe, has_gain: bool, is_direct: bool, has_match: bool) -> None:
    if has_match and not has_gain:
        raise DataError("match serves only the radiation efficiency, which needs gain")
    if is_direct and not probe.has_gain:
        raise DataError(
            "gain: direct needs the probe's gain: give probe.pattern or probe.gain, as in "
            "`probe: {gain: 1.76 dBi}`, or to a call Probe(gain_dbi=1.76)"
        )
