"""The keys that say what took a scan's readings."""

from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, model_validator

from analysis.arrays import Floats
from analysis.calls.probe import Probe, waveguide_walls
from analysis.findings import Finding
from analysis.patterns.probes import OpenWaveguide, ProbeModel
from lab.files.fields import File, Level, Model, Size


def _waveguide_walls(given: object) -> object:
    """A name such as WR-90 becomes its two walls."""
    return waveguide_walls(given) if isinstance(given, str) else given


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
        _ = self.model  # a pattern file is read now, so that its faults are reported with this key
        return self

    @cached_property
    def stated(self) -> Probe:
        return Probe(self.waveguide, pattern=self.pattern, gain_dbi=self.gain)

    @property
    def model(self) -> ProbeModel:
        return self.stated.model

    @property
    def is_ideal(self) -> bool:
        return not (self.waveguide or self.pattern)

    @property
    def cutoff(self) -> float:
        return self.model.cutoff if isinstance(self.model, OpenWaveguide) else 0.0

    def findings(self, frequencies: Floats) -> list[Finding]:
        return self.stated.findings(frequencies)


class ProbeKeys(Model):
    probe: ProbeSpec = ProbeSpec()
    conjugate: bool = False
