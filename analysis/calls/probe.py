"""The probe that took a scan, as its owner states it."""

from os import PathLike
from pathlib import PurePath

from analysis.arguments import number, numbers, positive, require_metres, shown
from analysis.arrays import Floats
from analysis.errors import DataError
from analysis.findings import Finding
from analysis.io.disk import file_at
from analysis.io.probe_pattern import MeasuredProbe
from analysis.io.text import DataFile
from analysis.patterns.probes import IdealProbe, OpenWaveguide, ProbeModel
from analysis.waveguides import WAVEGUIDES, walls_of

_WIDEST_WALL = 1.0  # metres; the largest standard waveguide has 0.58


class Probe:
    """An open waveguide, a probe with a measured pattern, or else a short dipole.

    waveguide: its name, such as "WR-90", or its two inner walls in metres.
    pattern: the path of a pattern file.
    gain_dbi: on boresight, for a gain by the direct method. A pattern file holds its own.
    """

    model: ProbeModel

    def __init__(
        self,
        waveguide: str | tuple[float, float] | None = None,
        *,
        pattern: str | PathLike[str] | DataFile | None = None,
        gain_dbi: float | None = None,
    ) -> None:
        if pattern is not None and (waveguide is not None or gain_dbi is not None):
            raise DataError("a pattern file says all there is to say: give no waveguide or gain")
        gain = 1.0 if gain_dbi is None else 10 ** (number("gain_dbi", gain_dbi, "dBi") / 10)
        self.has_gain = pattern is not None or gain_dbi is not None
        self._of_file: list[Finding] = []
        if pattern is not None:
            file = pattern if isinstance(pattern, DataFile) else file_at(pattern)
            self.model, self._words = MeasuredProbe(file), f"the pattern in {file.name}"
            if file is not pattern:  # a job says this of all its files
                self._of_file = file.findings
        elif waveguide is None or str(waveguide).lower() == "ideal":
            self.model, self._words = IdealProbe(gain), "ideal (a short dipole)"
        else:
            one, other = waveguide_walls(waveguide)
            self.model = OpenWaveguide(max(one, other), min(one, other), gain)
            self._words = f"an open waveguide of {1000 * one:g} × {1000 * other:g} mm"

    def findings(self, frequencies: Floats) -> list[Finding]:
        """How the probe suits those frequencies. A waveguide below its cut-off is refused."""
        if isinstance(self.model, OpenWaveguide):
            self.model.require_above_cutoff(frequencies.min())
        if isinstance(self.model, MeasuredProbe):
            return self.model.findings(frequencies) + self._of_file
        return []

    def __str__(self) -> str:
        return self._words

    def __repr__(self) -> str:
        return f"<Probe: {self}>"


def probe_of(given: Probe | str) -> Probe:
    """A waveguide's name stands for its probe."""
    if not isinstance(given, Probe | str):
        raise DataError(f"probe is {shown(given)}. Give a Probe, or a name such as 'WR-90'.")
    if isinstance(given, str) and PurePath(given).suffix:
        raise DataError(f"probe is {given!r}. For a file, give Probe(pattern={given!r}).")
    return given if isinstance(given, Probe) else Probe(given)


def waveguide_walls(given: str | tuple[float, float]) -> tuple[float, float]:
    if isinstance(given, str):
        if walls := walls_of(given):
            return walls
        raise DataError(f"{given!r} is not ideal, nor one of {', '.join(WAVEGUIDES)}")
    one, other = (positive("A wall", wall) for wall in numbers("waveguide", given, "metres", 2))
    require_metres("A wall of the waveguide", max(one, other), _WIDEST_WALL)
    return one, other
