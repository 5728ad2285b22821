"""The keys that a job and a plan of pattern cuts share."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from analysis.arrays import Floats
from analysis.cuts.gate import try_gate
from analysis.cuts.pattern import USUAL_ECHO_LEVEL_DB
from analysis.scans.levels import USUAL_GAIN_UNCERTAINTY_DB
from lab.files.data_files import ScanFile, ScanFiles
from lab.files.fields import Level, LowerCase, Size, Time
from lab.files.gate import Gate
from lab.measurements.pattern.keys import GainSpec, PolarizationKeys
from lab.measurements.scan.keys import ProbeKeys

Method = Literal["comparison", "direct", "two-antennas", "three-antennas"]
_CABLES = {"thru", "cable_loss"}
_KEYS_OF: dict[Method, set[str]] = {
    "comparison": {"standard", "gain", "gain_table", "loss", "aperture", "distance"},
    "direct": {"gain", "gain_table", *_CABLES},
    "two-antennas": _CABLES,
    "three-antennas": {"third_with_antenna", "third_with_probe", "aperture", *_CABLES},
}


class CutGain(GainSpec):
    """`gain` or `gain_table` is the standard's, or for the direct method the probe's."""

    method: Annotated[Method, LowerCase]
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
            probe_has_gain = self.probe.pattern is not None or self.probe.gain is not None
            if not (self.gain.is_stated or probe_has_gain):
                raise ValueError(
                    "gain: direct needs the probe's gain: give gain.gain, gain.gain_table, "
                    "probe.gain or probe.pattern, as in `probe: {gain: 1.76 dBi}`"
                )
        return self

    def try_with(self, frequency: Floats, parameters: Sequence[str]) -> None:
        if self.gate:
            try_gate(frequency, self.gate.span)
