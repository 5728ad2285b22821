"""A Keithley 2400 SourceMeter, whose terminals feed the antenna's bias input.

It has the source, the compliance limit and single readings. Sweeps, triggers and the buffer are
left out, and are undefined headers.
"""

import math
from functools import partial

import numpy as np

from sim.analysers.scpi_parser import Command, ScpiError, short_form
from sim.instruments.base import InstrumentTwin
from sim.world.world import World

LOAD_OHMS = 200e3
"""The antenna's bias network. At 10 V it draws half of the compliance after a reset."""

_FUNCTIONS = ("VOLTage", "CURRent")
_ELEMENTS = ("VOLTage", "CURRent", "RESistance", "TIME", "STATus")
_RANGES = {"VOLT": (0.21, 2.1, 21.0, 210.0), "CURR": tuple(1.05 * 10.0**n for n in range(-6, 1))}
_RESET_LIMITS = {"VOLT": 21.0, "CURR": 105e-6}
_NOISE = {"VOLT": 2e-5, "CURR": 2e-9}  # rms; judgements
_NOT_MEASURED = 9.91e37
_COMPLIANCE_BIT = 1 << 3
_MAINS_HZ = 50
_CONVERSIONS = 3  # for each reading, with auto-zero: the signal, the reference and zero
_NOISE_STREAM = 4  # of the seed


def _number(value: float) -> str:
    return f"{value:+.6E}"


def _within(command: Command, low: float, high: float) -> float:
    if not low <= (value := command.number()) <= high:
        raise ScpiError(-222, "Parameter data out of range")
    return value


class Keithley2400(InstrumentTwin):
    identity = "KEITHLEY INSTRUMENTS INC.,MODEL 2400,1234567,C30   Mar 17 2006 09:29:29/A02  /K/J"

    def __init__(self, world: World) -> None:
        super().__init__(world, "supply")
        self._random = np.random.default_rng([world.seed, _NOISE_STREAM])
        self.reset()
        world.on_trigger.append(self._may_reboot)
        self.add_error_queue()
        add = self.tree.add
        add("*RST", lambda _: self.reset())
        add("ABORt", lambda _: None)
        add("FORMat:ELEMents[:SENSe#]", self._set_elements)
        add("OUTPut#[:STATe]", self._switch)
        add("OUTPut#[:STATe]?", lambda _: str(int(self.is_on)))
        add("SOURce#:FUNCtion[:MODE]", self._set_function)
        add("SOURce#:FUNCtion[:MODE]?", lambda _: self.function)
        add("READ?", lambda _: self._read())
        add("MEASure?", partial(self._measure, None))
        for function in _FUNCTIONS:
            self._add_commands_of(function)

    def _add_commands_of(self, function: str) -> None:
        add, short = self.tree.add, short_form(function)
        source, sense = f"SOURce#:{function}", f"[SENSe#:]{function}[:DC]"
        level = f"{source}[:LEVel][:IMMediate][:AMPLitude]"
        add(level, partial(self._set_level, short))
        add(f"{level}?", lambda _: _number(self.levels[short]))
        add(f"{source}:RANGe", partial(self._set_range, short))
        add(f"{source}:RANGe?", lambda _: _number(self._range(short)))
        add(f"{source}:RANGe:AUTO", partial(self._set_auto_range, short))
        add(f"{source}:RANGe:AUTO?", lambda _: str(int(short not in self._fixed_ranges)))
        add(f"{sense}:PROTection[:LEVel]", partial(self._set_limit, short))
        add(f"{sense}:PROTection[:LEVel]?", lambda _: _number(self.limits[short]))
        add(f"{sense}:PROTection:TRIPped?", lambda _: str(int(self._limited == short)))
        add(f"{sense}:NPLCycles", self._set_cycles)
        add(f"{sense}:NPLCycles?", lambda _: _number(self._cycles))
        add(f"MEASure:{function}[:DC]?", partial(self._measure, short))

    def reset(self) -> None:
        self.is_on = False
        self.function = "VOLT"
        self.levels = {"VOLT": 0.0, "CURR": 0.0}
        self.limits = dict(_RESET_LIMITS)
        self._fixed_ranges: dict[str, float] = {}
        self._measured = {"CURR"}
        self._elements = [short_form(element) for element in _ELEMENTS]
        self._cycles = 1.0
        self._drive()

    def leave_used(self) -> None:
        """Become as a user left it, who had sourced 15 V and then 50 µA. The output is off."""
        self.function = "CURR"
        self.levels = {"VOLT": 15.0, "CURR": 50e-6}
        self._elements = ["VOLT"]
        self.tree.report(ScpiError(-113, "Undefined header"))

    def _may_reboot(self) -> None:
        """Behind a GPIB or serial gateway, the connection does not notice."""
        if self.world.faults.take("supply_reboot"):
            self.tree.errors.clear()
            self.reset()

    def _drive(self) -> None:
        """The load gets the source's level, unless the limit on the other quantity holds it."""
        volts_per = {"VOLT": 1.0, "CURR": LOAD_OHMS}
        other = "CURR" if self.function == "VOLT" else "VOLT"
        wanted = self.levels[self.function] * volts_per[self.function] if self.is_on else 0.0
        most = abs(self.limits[other]) * volts_per[other]
        self._limited = other if abs(wanted) > most else None
        self.world.bias.drive(
            self.world.clock.elapsed, math.copysign(min(abs(wanted), most), wanted)
        )

    def _switch(self, command: Command) -> None:
        self.is_on = command.flag()
        self._drive()

    def _set_function(self, command: Command) -> None:
        self.function = command.choice(*_FUNCTIONS)
        self._drive()

    def _set_level(self, function: str, command: Command) -> None:
        most = self._fixed_ranges.get(function, _RANGES[function][-1])
        self.levels[function] = _within(command, -most, most)
        self._drive()

    def _set_limit(self, function: str, command: Command) -> None:
        most = _RANGES[function][-1]
        self.limits[function] = _within(command, -most, most)
        self._drive()

    def _range(self, function: str) -> float:
        return self._fixed_ranges.get(function) or _range_for(function, self.levels[function])

    def _set_range(self, function: str, command: Command) -> None:
        most = _RANGES[function][-1]
        chosen = _range_for(function, _within(command, -most, most))
        self._fixed_ranges[function] = chosen
        self.levels[function] = min(max(self.levels[function], -chosen), chosen)
        self._drive()

    def _set_auto_range(self, function: str, command: Command) -> None:
        self._fixed_ranges[function] = self._range(function)
        if command.flag():
            del self._fixed_ranges[function]

    def _set_cycles(self, command: Command) -> None:
        self._cycles = _within(command, 0.01, 10)

    def _set_elements(self, command: Command) -> None:
        named = {command.choice(*_ELEMENTS, index=n) for n in range(len(command.arguments))}
        self._elements = [short_form(one) for one in _ELEMENTS if short_form(one) in named]

    def _measure(self, function: str | None, command: Command) -> str:
        """It is :CONFigure and then :READ?, and :CONFigure switches the output on."""
        self._measured |= {function} if function else set()
        self.is_on = True
        self._drive()
        return self._read()

    def _read(self) -> str:
        if not self.is_on:
            raise ScpiError(803, "Not permitted with OUTPUT off")
        now = self.world.clock.elapsed
        self.take_time(_CONVERSIONS * self._cycles / _MAINS_HZ)
        volts = self.world.bias.now(now)
        values = {"TIME": now, "STAT": _COMPLIANCE_BIT if self._limited else 0}
        values[self.function] = self.levels[self.function]  # unless it is measured too
        for function, true in (("VOLT", volts), ("CURR", volts / LOAD_OHMS)):
            if function in self._measured:
                values[function] = true + self._random.normal(0, _NOISE[function])
        return ",".join(_number(values.get(name, _NOT_MEASURED)) for name in self._elements)


def _range_for(function: str, level: float) -> float:
    return next(most for most in _RANGES[function] if abs(level) <= most)
