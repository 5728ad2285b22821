"""The keys that say what took a scan's readings."""

import re
from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, model_validator

from analysis.arrays import Floats
from analysis.findings import Finding
from analysis.io.probe_pattern import MeasuredProbe
from analysis.patterns.probes import IdealProbe, OpenWaveguide, Probe
from analysis.waveguides import WAVEGUIDES
from lab.files.fields import File, Level, Model, Size


def _waveguide_walls(given: object) -> object:
    """A name such as WR-90 becomes its two walls."""
    if not isinstance(given, str):
        return given
    name = re.sub(r"[\s_-]", "", given.lower())
    if name not in WAVEGUIDES:
        raise ValueError(f"{given!r} is not ideal, nor one of {', '.join(WAVEGUIDES)}")
    return WAVEGUIDES[name]


class ProbeSpec(Model):
    waveguide: Annotated[tuple[Size, Size], BeforeValidator(_waveguide_walls)] | None = None
    pattern: File | None = None
    gain: Level | None = None

    @model_validator(mode="before")
    @classmethod
    def _by_name(cls, given: Any) -> Any:
        if isinstance(given, str):
            return {} if given.lower() == "ideal" else {"waveguide": _waveguide_walls(given)}
        return given

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if self.pattern and (self.waveguide or self.gain is not None):
            raise ValueError("a pattern file says all there is to say: give no waveguide or gain")
        _ = self.model  # a pattern file is read now, so that its faults are reported with this key
        return self

    @cached_property
    def model(self) -> Probe:
        gain = 10 ** ((self.gain or 0) / 10)
        if self.waveguide:
            return OpenWaveguide(max(self.waveguide), min(self.waveguide), gain)
        return MeasuredProbe(self.pattern) if self.pattern else IdealProbe(gain)

    @property
    def is_ideal(self) -> bool:
        return not (self.waveguide or self.pattern)

    @property
    def cutoff(self) -> float:
        return self.model.cutoff if isinstance(self.model, OpenWaveguide) else 0.0

    def findings(self, frequencies: Floats) -> list[Finding]:
        """How the probe suits those frequencies. A waveguide below its cut-off is refused."""
        if isinstance(self.model, OpenWaveguide):
            self.model.require_above_cutoff(frequencies.min())
        if isinstance(self.model, MeasuredProbe):
            return self.model.findings(frequencies)
        return []

    def __str__(self) -> str:
        if self.waveguide:
            one, other = self.waveguide
            return f"an open waveguide of {1000 * one:g} × {1000 * other:g} mm"
        return f"the pattern in {self.pattern.name}" if self.pattern else "ideal (a short dipole)"


class ProbeKeys(Model):
    probe: ProbeSpec = ProbeSpec()
    conjugate: bool = False
