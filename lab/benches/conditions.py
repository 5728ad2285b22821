"""The `settings` and `readings` sections of a bench file."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, PlainValidator, model_validator

from drivers.conditions import Reading, Setting
from drivers.instruments.wiring import Wired, WiredSetting
from lab.benches.instruments import PropertyPath
from lab.files import quantities
from lab.files.fields import Model, Name, Time

# Without `tolerance`, an instrument may round a value by this share of the range, as a supply of
# 10 V with steps of 10 mV does. But it must tell whole numbers apart, and keep whole hertz.
_SHARE_OF_RANGE = 1e-3
_WIDEST_TOLERANCE = {"": 0.4, "Hz": 1.0}
_ROUNDING = 1e-12  # of a value, in floating point
_DIFFERENCES = {"degC": "K", "dBm": "dB"}
_NEVER_GUESSED = {"m": "mm or m", "rad": "deg or rad"}


def _sized(unit: str) -> tuple[float, str]:
    """The size of a unit in the one without a prefix, and that one."""
    try:
        size, base = quantities.any_quantity(f"1 {unit}")
    except quantities.AmbiguousUnit:
        raise
    except ValueError:
        raise ValueError(f"{unit!r} is not a unit. Write it like mV, deg or degC") from None
    return size, base or ""


Amount = Annotated[tuple[float, str | None], PlainValidator(quantities.any_quantity)]
Unit = Annotated[str, AfterValidator(lambda unit: _sized(unit) and unit)]


class _PropertySpec(Model):
    instrument: Name
    path: PropertyPath = Field(alias="property")
    unit: Unit = ""
    """That of the property's own numbers."""
    item: int | None = Field(None, ge=1)

    def _wired_keys(self) -> dict[str, Any]:
        scale, _ = _sized(self.unit)
        return {"path": self.path, "unit": self.unit, "scale": scale, "item": self.item}


class ReadingSpec(_PropertySpec):
    @property
    def reading(self) -> Reading:
        return Reading(unit=_sized(self.unit)[1])

    @property
    def wired(self) -> Wired:
        return Wired(**self._wired_keys(), base_unit=self.reading.unit)


class Limits(Model):
    range: tuple[Amount, Amount]
    safe: Amount
    settle: Time = 0.0

    @model_validator(mode="after")
    def _is_a_setting(self) -> Self:
        if len(units := set(self._written) - {None}) > 1:
            mixed = sorted(unit or "bare numbers" for unit in units)
            raise ValueError(f"range and safe mix {' and '.join(mixed)}")
        self.setting  # noqa: B018 (it raises for a range that is amiss)
        return self

    @property
    def _written(self) -> list[str | None]:
        return [unit for _, unit in (*self.range, self.safe)]

    @property
    def _unit_of_python_numbers(self) -> str:
        return ""

    @property
    def setting(self) -> Setting:
        (low, _), (high, _) = self.range
        written = (unit for unit in self._written if unit is not None)
        unit = next(written, self._unit_of_python_numbers)
        return Setting(range=(low, high), safe=self.safe[0], settle=self.settle, unit=unit)


class SettingSpec(Limits, _PropertySpec):
    tolerance: Amount | None = None
    output: PropertyPath | None = None
    read_back: PropertyPath | None = None

    @model_validator(mode="after")
    def _units_agree(self) -> Self:
        unit, (scale, of_property) = self.setting.unit, _sized(self.unit)
        if self.unit and (unit != of_property or (None in self._written and scale != 1)):
            raise ValueError(
                f"the property takes {self.unit}, so write range and safe with that unit or one "
                f"like it, as in 0 {self.unit}"
            )
        if not self.unit and unit in _NEVER_GUESSED:
            raise ValueError(
                f"give `unit`, which says whether the property takes {_NEVER_GUESSED[unit]}"
            )
        if self.tolerance:
            size, its_unit = self.tolerance
            if size < 0 or its_unit not in (None, unit, _DIFFERENCES.get(unit)):
                raise ValueError("tolerance needs the unit of range, and cannot be negative")
        return self

    @property
    def _unit_of_python_numbers(self) -> str:
        return _sized(self.unit)[1]

    @property
    def wired(self) -> WiredSetting:
        setting = self.setting
        low, high = setting.range
        usual = _SHARE_OF_RANGE * (high - low)
        usual = min(usual, _WIDEST_TOLERANCE.get(setting.unit, usual))
        tolerance = self.tolerance[0] if self.tolerance else usual
        return WiredSetting(
            **self._wired_keys(),
            base_unit=setting.unit,
            setting=setting,
            tolerance=tolerance + _ROUNDING * max(abs(low), abs(high)),
            output=self.output,
            read_back=self.read_back,
        )
