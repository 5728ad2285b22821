"""The keys that a job and a plan of pattern cuts share."""

from collections.abc import Sequence
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from analysis.arrays import Floats
from analysis.calls.cuts.call import pattern_cuts, require_probe_gain
from analysis.calls.cuts.gain import GainMethod
from analysis.calls.cuts.results import PatternCuts
from analysis.calls.gains import GainStandard
from analysis.cuts.gate import try_gate
from analysis.cuts.pattern import USUAL_ECHO_LEVEL_DB
from analysis.io.cut_files import read_other, read_standard, read_transmission
from analysis.io.samples import Samples
from analysis.io.scan_points import ScanSource
from analysis.scans.levels import USUAL_GAIN_UNCERTAINTY_DB
from analysis.surfaces import CUTS
from lab.files.data_files import ScanFile, ScanFiles
from lab.files.fields import Level, LowerCase, Size, Time
from lab.files.gate import Gate
from lab.measurements.pattern.keys import GainSpec, PolarizationKeys
from lab.measurements.scan.keys import ProbeKeys

_CABLES = {"thru", "cable_loss"}
_KEYS_OF: dict[GainMethod, set[str]] = {
    "comparison": {"standard", "gain", "gain_table", "loss", "aperture", "distance"},
    "direct": {"gain", "gain_table", *_CABLES},
    "two-antennas": _CABLES,
    "three-antennas": {"third_with_antenna", "third_with_probe", "aperture", *_CABLES},
}


class CutGain(GainSpec):
    """`gain` or `gain_table` is the standard's, or for the direct method the probe's."""

    method: Annotated[GainMethod, LowerCase]
    aperture: Size | None = None
    """The size of the standard, or of the third antenna."""
    distance: Size | None = None
    """The standard's, if it is not the antenna's."""
    third_with_antenna: ScanFiles | None = None
    third_with_probe: ScanFiles | None = None
    thru: ScanFile | None = None
    cable_loss: Annotated[Level, Field(ge=0)] | None = None
    delay: Time = 0.0
    """That of a lead or a filter within the antenna. Only the check of the distance uses this."""

    @model_validator(mode="before")
    @classmethod
    def _with_method(cls, given: Any) -> Any:
        """A method's name stands for the method, and its files imply it."""
        if not isinstance(given, dict):
            return {"method": given}
        if "standard" in given:
            return {"method": "comparison"} | given
        if "third_with_antenna" in given or "third_with_probe" in given:
            return {"method": "three-antennas"} | given
        return given

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if foreign := self.model_fields_set - _KEYS_OF[self.method] - {"method", "delay"}:
            raise ValueError(f"method: {self.method} takes no {' or '.join(sorted(foreign))}")
        if self.gain is not None and self.gain_table:
            raise ValueError("give gain or gain_table, not both")
        if self.thru and self.cable_loss is not None:
            raise ValueError("give thru or cable_loss, not both")
        if self.method == "comparison" and not (self.standard and self.is_stated):
            raise ValueError("a comparison needs standard, and its gain or gain_table")
        has_third = self.third_with_antenna and self.third_with_probe
        if self.method == "three-antennas" and not has_third:
            raise ValueError("three antennas need third_with_antenna and third_with_probe")
        return self

    @property
    def is_stated(self) -> bool:
        return self.gain is not None or self.gain_table is not None

    def arguments(self, only: float | None, distance: float) -> dict[str, Any]:
        """Those of `pattern_cuts`. `only` is the antenna's frequency, if it has just one."""
        given: dict[str, Any] = {
            "gain": self.method,
            "delay": self.delay,
            "cables": self.cable_loss,
        }
        if self.thru:
            given["cables"] = read_transmission(self.thru.source_on(CUTS))
        if self.standard:
            read = read_other if self.distance else read_standard
            samples = read(sources_of(self.standard), only, self.distance or distance)
            given["gain"] = GainStandard(
                samples, self.known, loss_db=self.loss, aperture=self.aperture
            )
        elif self.is_stated:
            given["probe_gain_dbi"] = self.known
        elif self.third_with_antenna and self.third_with_probe:
            pairs = self.third_with_antenna, self.third_with_probe
            given["third"] = [read_other(sources_of(files), only, distance) for files in pairs]
            given["third_aperture"] = self.aperture
        return given


class CutKeys(PolarizationKeys, ProbeKeys):
    distance: Size
    aperture: Size
    gate: Gate | None = None
    echo_level: Annotated[Level, Field(lt=0)] = USUAL_ECHO_LEVEL_DB
    gain: CutGain | None = None
    gain_uncertainty: Annotated[Level, Field(ge=0)] = USUAL_GAIN_UNCERTAINTY_DB

    @model_validator(mode="after")
    def _probe_gain_is_known(self) -> Self:
        if self.gain and self.gain.method == "direct":
            require_probe_gain(self.probe.stated, self.gain.is_stated)
        return self

    def try_with(self, frequency: Floats, parameters: Sequence[str]) -> None:
        if self.gate:
            try_gate(frequency, self.gate.span)

    def cuts_of(self, samples: Samples, frequency: float | None = None) -> PatternCuts:
        """A job may ask for the figures of one `frequency`. Made-up samples only try the keys."""
        only = samples.frequencies[0] if len(samples.frequencies) == 1 else None
        if frequency:
            only = samples.frequencies[samples.number_of(frequency)]
        return pattern_cuts(
            samples,
            aperture=self.aperture,
            frequency=frequency,
            gate=self.gate.span if self.gate else None,
            echo_level_db=self.echo_level,
            conjugate=self.conjugate,
            co_polarization=self.co_polarization,
            gain_uncertainty_db=self.gain_uncertainty,
            probe=self.probe.stated,
            **(self.gain.arguments(only, self.distance) if self.gain else {}),
        )


def sources_of(files: ScanFiles) -> list[ScanSource]:
    return [file.source_on(CUTS) for file in files]
