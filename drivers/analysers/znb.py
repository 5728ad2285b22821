"""Rohde & Schwarz ZNB and ZNA."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar

from drivers.analysers.named_traces import NamedTraces, trace_name
from drivers.analysers.saved_settings import Setting
from drivers.analysers.scpi import CORRECTION, OVERLOADED, SWEEP_TYPE, UNLEVELLED, UNLOCKED
from drivers.analysers.scpi_replies import parse_number
from drivers.found import Found
from drivers.sweep import Abilities


class ZNB(NamedTraces):
    abilities = Abilities(most_averages=1000, takes_pulses=True)
    makers = ("rohde",)
    greeting = ("ABOR", "*CLS;*IDN?")  # it may not know ABOR, which must not spoil the question
    stimulus = "CALC1:DATA:STIM?"
    catalogue = "CALC1:PAR:CAT?"
    selection = "CALC1:PAR:SEL"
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
        ports = self.counted("INST:PORT:COUN?")
        [channels] = self.answers(["CONF:CHAN:CAT?"])  # numbers and names, in turns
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
            *(setting for port in ports for setting in _plain_port(port)),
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
        low, high = self.answers([f"SENS1:CORR:DATA:PAR? {end}" for end in ("STAR", "STOP")])
        if low and high:
            return replace(found, calibrated=(parse_number(low), parse_number(high)))
        return found

    def is_uncorrected(self, parameter: str) -> bool:
        """By the label beside the trace, which is empty if it has no calibration."""
        self.command(f"CALC1:PAR:SEL '{trace_name(parameter)}'")
        [label] = self.answers(["SENS1:CORR:SST?"])
        return label is not None and label.strip("'\"! ").upper() in ("", "CAL OFF")

    def defining(self, parameter: str) -> str:
        return f"CALC1:PAR:SDEF '{trace_name(parameter)}','{parameter}'"

    def averaging(self, count: int) -> dict[str, int]:
        return super().averaging(count) | {"SENS1:SWE:COUN": count}

    def starting(self, averages: int) -> list[str]:
        return ["INIT1:IMM"]

    def reading(self, number: int, parameter: str) -> str:
        return f"CALC1:PAR:SEL '{trace_name(parameter)}';:CALC1:DATA? SDAT"


def _plain_port(port: int) -> list[Setting]:
    """At the channel's level, only while it drives, and with its reference plane as calibrated."""
    return [
        Setting(f"SOUR1:POW{port}:STAT", "1"),
        Setting(f"SOUR1:POW{port}:PERM", "0"),
        Setting(f"SOUR1:POW{port}:OFFS", "0,CPAD", watched=True),
        Setting(f"SOUR1:POW{port}:SLOP", "0", watched=True),
        Setting(f"SENS1:CORR:EDEL{port}:TIME", "0"),
    ]
