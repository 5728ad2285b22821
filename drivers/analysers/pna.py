"""Keysight PNA family, and the Streamline and E5080 analysers, which speak its language."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar

from drivers.analysers.hardware_status import UNLEVELLED, UNLOCKED
from drivers.analysers.named_traces import NamedTraces, trace_name
from drivers.analysers.saved_settings import SavedSettings, Setting, same_value
from drivers.analysers.scpi import CORRECTION, SWEEP_TYPE
from drivers.analysers.scpi_replies import as_argument, parse_number
from drivers.found import Found
from drivers.sweep import Abilities

_STREAMLINE = re.compile(r"P(50|93)\d\d")
_PXI = re.compile(r"M9\d{3}")


class PNA(NamedTraces):
    abilities = Abilities(takes_pulses=True)
    makers = ("keysight", "agilent")
    other_drivers: ClassVar[Mapping[str, str]] = {r"E50[67]\d": "ena"}
    frequency_query = "CALC1:X?"
    catalogue_query = "CALC1:PAR:CAT:EXT?"
    selection_header = "CALC1:PAR:MNUM"  # a number, whatever letters the trace's name has
    hardware_bits: ClassVar[Mapping[int, str | None]] = {
        1: UNLOCKED,
        2: UNLEVELLED,
        4: None,  # a write to its EEPROM failed
        6: "its ramp generator could not be calibrated",
    }
    own_trigger = Setting("TRIG:SOUR", "IMM", needed=True, watched=True)

    def modes(self) -> list[Setting]:
        ports = self.numbers_up_to("SYST:CAP:HARD:PORT:INT:COUN?")
        [channels] = self.query_each(["SYST:CHAN:CAT?"])
        others = [int(text) for text in re.findall(r"\d+", channels or "") if int(text) != 1]
        return [
            *(
                Setting(f"SENS{n}:SWE:MODE", "HOLD", needed=True, watched=True)
                for n in (1, *others)
            ),
            # A held source rests on whichever channel swept last.
            *(Setting(f"SOUR{n}:POW{port}:MODE", "OFF") for n in others for port in ports),
            self.own_trigger,
            *(Setting(f"SENS{n}:SWE:TRIG:MODE") for n in others),  # the scope resets these
            Setting("TRIG:SCOP", "ALL"),
            Setting("SENS1:SWE:TRIG:MODE", "CHAN"),
            Setting("FORM", "REAL,64", needed=True),
            Setting("FORM:BORD", "SWAP", needed=True, watched=True),
            Setting("SENS1:CORR:INT", "1"),  # or any new band or count ends the correction
            Setting(CORRECTION),
            Setting(SWEEP_TYPE, "LIN", needed=True, watched=True),
            Setting("SENS1:FOM:STAT", "0"),
            Setting("SENS1:CORR:EXT", "0"),
            Setting("CALC1:FSIM:STAT", "0"),
            *(Setting(f"SOUR1:POW{port}") for port in ports[1:]),
            Setting("SOUR1:POW:COUP", "1", watched=True),
            Setting("SOUR1:POW:SLOP:STAT", "0", watched=True),
            *(Setting(f"SOUR1:POW{port}:MODE", "AUTO") for port in ports),
            *self.shortest_sweep_time(),
            Setting("SENS1:SWE:GEN", "STEP"),  # a ramp errs on long paths
            Setting("SENS1:SWE:DWEL", "0"),
            Setting("SENS1:AVER:MODE", "SWE", needed=True),
        ]

    def pulse_modes(self) -> list[Setting]:
        modes = [
            Setting("TRIG:TYPE", "EDGE", needed=True),
            Setting("TRIG:SLOP", "POS", needed=True),
            Setting("TRIG:DEL", "0"),
        ]
        if not _PXI.match(self.model):  # a module has many inputs, and none is the usual one
            connector = "REAR1" if _STREAMLINE.match(self.model) else "MAIN"
            modes.append(Setting("TRIG:ROUTE:INP", connector))
        return modes

    @staticmethod
    def restorable(answer: str) -> str:
        """A single sweep or a group ends on hold."""
        return "HOLD" if answer in ("SING", "GRO") else answer

    def note_traces(self) -> SavedSettings:
        """A PNA tells of its correction only while a trace is selected."""
        saved = super().note_traces()
        [numbers] = self.query_each(["SYST:MEAS:CAT? 1"])
        first = re.search(r"\d+", numbers or "")
        if first and not saved.values:
            self.command(f"{self.selection_header} {first[0]}")
        return saved

    def with_calibration(self, found: Found, values: Mapping[str, str]) -> Found:
        """A PNA never extrapolates, so with the correction on, its band is a calibrated one."""
        is_linear = same_value(values.get(SWEEP_TYPE, "LIN"), "LIN")
        found = replace(found, calibrated=found.band, survives_linear_sweep=is_linear)
        [active] = self.query_each(["SENS1:CORR:CSET:ACT?"])
        if cal_set := as_argument(active or ""):
            low, high = self.query_each(
                [f"CSET:FREQ:SWEPT? {cal_set},{end}" for end in ("STAR", "STOP")]
            )
            if low and high:
                return replace(found, calibrated=(parse_number(low), parse_number(high)))
        return found

    def is_uncorrected(self, parameter: str) -> bool:
        self.command(f"CALC1:PAR:SEL '{trace_name(parameter)}'")
        return self.query_each(["CALC1:CORR:IND?"])[0] in ("NONE", "INV")

    def define_command(self, parameter: str) -> str:
        return f"CALC1:PAR:EXT '{trace_name(parameter)}',{parameter}"

    def averaging_settings(self, count: int) -> dict[str, int]:
        return super().averaging_settings(count) | {"SENS1:SWE:GRO:COUN": count}

    def start_commands(self, averages: int) -> list[str]:
        return [f"SENS1:SWE:MODE {'GRO' if averages > 1 else 'SING'}"]

    def data_query(self, number: int, parameter: str) -> str:
        return f"CALC1:PAR:SEL '{trace_name(parameter)}';:CALC1:DATA? SDATA"
