"""The `instruments` section of a bench file."""

import re
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator

from drivers.protocols import Clock, Connection
from lab.files import quantities
from lab.files.fields import LowerCase, Model, Name, Positive, Time

_PATH = re.compile(r"[A-Za-z]\w*(\.[A-Za-z]\w*)*", re.ASCII)
_DRIVER = re.compile(r"[A-Za-z][\w-]*(\.[A-Za-z]\w*)*", re.ASCII)
_WORD = re.compile(r"[A-Za-z0-9][\w +.-]{0,39}", re.ASCII)  # it cannot end a command
_LINE_ENDS = {"cr": "\r", "lf": "\n", "crlf": "\r\n"}
_SETUP_UNITS = ("V", "A", "W", "ohm", "Hz", "s", "dB", "dBm", "K", "degC", "%")


def _path(text: str) -> str:
    if not _PATH.fullmatch(text):
        raise ValueError(
            f"{text!r} is not the name of a public property. Write it like source_voltage, or "
            "like ch_1.voltage_setpoint for a channel's"
        )
    return text


def _driver(text: str) -> str:
    if not _DRIVER.fullmatch(text):
        raise ValueError(f"{text!r} is not a driver's name. Write it like keithley.Keithley2400")
    return text


def _address(given: object) -> object:
    """PyMeasure takes a bare number for a GPIB address."""
    return f"GPIB0::{given}::INSTR" if str(given).isdecimal() else given


def _line_end(given: object) -> str:
    """By its name, or as Python writes it, between either kind of quotes."""
    text = str(given).replace("\\r", "\r").replace("\\n", "\n")
    ending = _LINE_ENDS.get(text.lower(), text)
    if ending not in _LINE_ENDS.values():
        raise ValueError("it must be CR, LF or CRLF")
    return ending


class SetupValue(NamedTuple):
    value: bool | float | str
    unit: str = ""


def _setup_value(given: object) -> SetupValue:
    if isinstance(given, list | dict):
        raise ValueError("it must be one number, word, true or false")
    if (text := str(given)).lower() in ("true", "false"):
        return SetupValue(text.lower() == "true")
    try:
        number, unit = quantities.any_quantity(given)
    except quantities.AmbiguousUnit:
        raise
    except ValueError:
        if _WORD.fullmatch(text):
            return SetupValue(text)
        raise ValueError(f"{text[:60]!r} is neither a number nor a plain word") from None
    if unit in ("m", "rad"):
        raise ValueError("write a length or an angle as the bare number that the property takes")
    if unit and unit not in _SETUP_UNITS:
        raise ValueError(
            f"{unit} is not a unit that setup knows. Write it like 300 mA, or as the bare number "
            "that the property takes"
        )
    return SetupValue(int(number) if number.is_integer() and not unit else number, unit or "")


PropertyPath = Annotated[Name, AfterValidator(_path)]
InstrumentName = Annotated[str, Field(pattern=r"^\w[\w -]{0,59}$")]
LineEnd = Annotated[str, PlainValidator(_line_end)]


class InstrumentSpec(Model):
    driver: Annotated[Name, AfterValidator(_driver)]
    """It is imported only to check the file, or for a run that uses the instrument."""
    address: Annotated[Name, BeforeValidator(_address)]
    timeout: Annotated[Time, Positive] = 3.0
    visa: Literal["@py", "@ivi"] | None = None
    """Never a file, which would be loaded and run."""
    adapter: Name | None = None
    baud: int | None = Field(None, gt=0)
    data_bits: int | None = Field(None, ge=5, le=8)
    parity: Annotated[Literal["none", "odd", "even"], LowerCase] | None = None
    stop_bits: int | None = Field(None, ge=1, le=2)
    flow_control: Annotated[Literal["none", "xon_xoff", "rts_cts"], LowerCase] | None = None
    read_termination: LineEnd | None = None
    write_termination: LineEnd | None = None
    arguments: dict[PropertyPath, int] = Field(default_factory=dict)
    setup: dict[PropertyPath, Annotated[Any, PlainValidator(_setup_value)]] = Field(
        default_factory=dict
    )

    def connection(self, name: str, clock: Clock) -> Connection:
        return Connection(
            self.address,
            clock,
            self.timeout,
            visa=self.visa,
            adapter=self.adapter,
            section=f"instruments.{name}",
        )

    @property
    def options(self) -> dict[str, Any]:
        """Those that are given, as PyVISA has them."""
        from pyvisa.constants import ControlFlow, Parity, StopBits

        options = {
            "baud_rate": self.baud,
            "data_bits": self.data_bits,
            "parity": self.parity and Parity[self.parity],
            "stop_bits": self.stop_bits and StopBits(self.stop_bits * StopBits.one),
            "flow_control": self.flow_control and ControlFlow[self.flow_control],
            "read_termination": self.read_termination,
            "write_termination": self.write_termination,
        }
        return {name: value for name, value in options.items() if value is not None}
