"""Keysight ENA, and Copper Mountain, which speaks the same dialect."""

from collections.abc import Mapping
from typing import ClassVar

from drivers.analysers.saved_settings import SavedSettings, Setting, read_settings, same
from drivers.analysers.scpi import CORRECTION, SWEEP_TYPE, ScpiAnalyser
from drivers.analysers.scpi_replies import parse_number
from drivers.sweep import Abilities

_TRACES, _WHOLE_AVERAGE = "CALC1:PAR:COUN", "TRIG:AVER"


class ENA(ScpiAnalyser):
    abilities = Abilities(most_averages=999)
    makers = ("keysight", "agilent", "cmt", "copper", "planar")
    other_drivers: ClassVar[Mapping[str, str]] = {r"E5080|N52\d\d|E836\d|P(50|93)\d\d": "pna"}
    stimulus = "SENS1:FREQ:DATA?"
    own_trigger = Setting("TRIG:SOUR", "BUS", needed=True, watched=True)

    _active_trace: str | None = None

    def modes(self) -> list[Setting]:
        others = self.counted("SERV:CHAN:COUN?")[1:]
        arming = read_settings(self, [f"INIT{channel}:CONT" for channel in others])
        armed = [header for header, value in arming.items() if not same(value, "0")]
        return [
            self.own_trigger,
            *(Setting(header, "0", needed=True, watched=True) for header in armed),
            Setting("INIT1:CONT", "1", needed=True, watched=True),
            Setting("TRIG:SCOP", "ALL", watched=True),  # or only the active channel sweeps
            Setting("TRIG:POIN", "0", watched=True),  # or a trigger measures one point
            Setting(_WHOLE_AVERAGE, "1"),
            Setting("FORM:DATA", "REAL"),
            Setting("FORM:BORD", "SWAP"),
            Setting(CORRECTION),
            Setting(SWEEP_TYPE, "LIN", needed=True, watched=True),
            Setting("SENS1:OFFS:STAT", "0"),
            Setting("SENS1:CORR:EXT", "0"),
            Setting("CALC1:FSIM:STAT", "0"),
            *(Setting(f"SOUR1:POW:PORT{port}") for port in self.counted("SERV:PORT:COUN?")),
            Setting("SOUR1:POW:PORT:COUP", "1", watched=True),
            Setting("SOUR1:POW:SLOP:STAT", "0", watched=True),
            *self.shortest_sweep_time(),
            Setting("SENS1:SWE:GEN", "STEP"),
            Setting("SENS1:SWE:DEL", "0"),
            Setting(_TRACES, watched=True),
        ]

    def note_traces(self) -> SavedSettings:
        [self._active_trace] = self.answers(["SERV:CHAN1:TRAC:ACT?"])
        traces = self.counted(f"{_TRACES}?")
        headers = [f"CALC1:PAR{trace}:{key}" for trace in traces for key in ("SPOR", "DEF")]
        # Copper Mountain adds the source port to a receiver's name, as in R1(2).
        return SavedSettings(self, headers, lambda answer: answer.partition("(")[0])

    def define_traces(self, parameters: tuple[str, ...]) -> None:
        """Its first traces are lent, since they have numbers and no names. None is removed."""
        if len(self.counted(f"{_TRACES}?")) < len(parameters):
            self.command(f"{_TRACES} {len(parameters)}")
        for number, parameter in enumerate(parameters, 1):
            self.command(f"CALC1:PAR{number}:DEF {parameter}")

    def remove_traces(self) -> None:
        """Those that were added went when their count was put back."""
        if self._active_trace:
            self.refusal(f"CALC1:PAR{round(parse_number(self._active_trace))}:SEL")

    def starting(self, averages: int) -> list[str]:
        """Without an averaging trigger, as on an E5062A, each sweep needs its own."""
        return ["TRIG:SING"] * (1 if _WHOLE_AVERAGE in self.imposed else averages)

    def reading(self, number: int, parameter: str) -> str:
        return f"CALC1:PAR{number}:SEL;:CALC1:DATA:SDAT?"
