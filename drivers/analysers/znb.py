"""Rohde & Schwarz ZNB and ZNA."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar

from drivers.analysers.hardware_status import OVERLOADED, UNLEVELLED, UNLOCKED
from drivers.analysers.named_traces import NamedTraces, trace_name
from drivers.analysers.saved_settings import Setting
from drivers.analysers.scpi import CORRECTION, SWEEP_TYPE
from drivers.analysers.scpi_replies import parse_number
from drivers.found import Found
from drivers.sweep import Abilities


class ZNB(NamedTraces):
    abilities = Abilities(most_averages=1000, takes_pulses=True)
    makers = ("rohde",)
    greeting = ("ABOR", "*CLS;*IDN?")  # it may not know ABOR, which must not spoil the question
    frequency_query = "CALC1:DATA:STIM?"
    catalogue_query = "CALC1:PAR:CAT?"
    selection_header = "CALC1:PAR:SEL"
    hardware_bits: ClassVar[Mapping[int, str | None]] = {
        1: UNLOCKED,
        2: UNLEVELLED,
        3: OVERLOADED,
        4: OVERLOADED,
        5: UNLOCKED,
        8: None,  # its reference's oven is still cold
    }
    own_trigger = Setting("TRIG1:SOUR", "IMM", needed=True, watched=True)

    def modes(self) -> list[Setting]:
        ports = self.numbers_up_to("INST:PORT:COUN?")
        [channels] = self.query_each(["CONF:CHAN:CAT?"])  # numbers and names, in turns
        numbers = re.findall(r"(?:^'?|,)(\d+),[^,]*", channels or "")
        others = [int(text) for text in numbers if int(text) != 1]
        return [
            *(Setting(f"CONF:CHAN{n}:MEAS", "0", needed=True, watched=True) for n in others),
            *(Setting(f"SOUR{n}:POW{port}:STAT", "0") for n in others for port in ports),
            Setting("CONF:CHAN1:MEAS", "1"),
            Setting("INIT1:CONT", "0", needed=True, watched=True),
            self.own_trigger,
            Setting("FORM", "REAL,64", needed=True),
            Setting("FORM:BORD", "SWAP", needed=True, watched=True),
            Setting(CORRECTION),
            Setting(SWEEP_TYPE, "LIN", needed=True, watched=True),
            *(setting for port in ports for setting in _port_modes(port)),
            *self.shortest_sweep_time(),
            # Left to itself, it averages the magnitude of a dB trace, which biases weak signals.
            Setting("SENS1:AVER:MODE", "RED"),
        ]

    def pulse_modes(self) -> list[Setting]:
        return [
            Setting("TRIG1:SLOP", "POS", needed=True),
            Setting("TRIG1:LINK", "'SWE'", needed=True),
        ]

    def with_calibration(self, found: Found, values: Mapping[str, str]) -> Found:
        low, high = self.query_each([f"SENS1:CORR:DATA:PAR? {end}" for end in ("STAR", "STOP")])
        if low and high:
            return replace(found, calibrated=(parse_number(low), parse_number(high)))
        return found

    def is_uncorrected(self, parameter: str) -> bool:
        """A ZNB tells by the label beside the trace, which is empty without a calibration."""
        self.command(f"CALC1:PAR:SEL '{trace_name(parameter)}'")
        [label] = self.query_each(["SENS1:CORR:SST?"])
        return label is not None and label.strip("'\"! ").upper() in ("", "CAL OFF")

    def define_command(self, parameter: str) -> str:
        return f"CALC1:PAR:SDEF '{trace_name(parameter)}','{parameter}'"

    def averaging_settings(self, count: int) -> dict[str, int]:
        return super().averaging_settings(count) | {"SENS1:SWE:COUN": count}

    def start_commands(self, averages: int) -> list[str]:
        return ["INIT1:IMM"]

    def data_query(self, number: int, parameter: str) -> str:
        return f"CALC1:PAR:SEL '{trace_name(parameter)}';:CALC1:DATA? SDAT"


def _port_modes(port: int) -> list[Setting]:
    """A port gives the channel's level, only while it drives, and has no length offset."""
    return [
        Setting(f"SOUR1:POW{port}:STAT", "1"),
        Setting(f"SOUR1:POW{port}:PERM", "0"),
        Setting(f"SOUR1:POW{port}:OFFS", "0,CPAD", watched=True),
        Setting(f"SOUR1:POW{port}:SLOP", "0", watched=True),
        Setting(f"SENS1:CORR:EDEL{port}:TIME", "0"),
    ]
