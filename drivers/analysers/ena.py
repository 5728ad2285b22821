"""Keysight ENA, and Copper Mountain, which speaks the same dialect."""

from collections.abc import Mapping
from typing import ClassVar

from drivers.analysers.saved_settings import SavedSettings, Setting, read_settings, same_value
from drivers.analysers.scpi import CORRECTION, SWEEP_TYPE, ScpiAnalyser
from drivers.analysers.scpi_replies import parse_number
from drivers.sweep import Abilities

_TRACE_COUNT = "CALC1:PAR:COUN"
_WHOLE_AVERAGE = "TRIG:AVER"  # one trigger runs all the sweeps of an average


class ENA(ScpiAnalyser):
    abilities = Abilities(most_averages=999)
    makers = ("keysight", "agilent", "cmt", "copper", "planar")
    other_drivers: ClassVar[Mapping[str, str]] = {r"E5080|N52\d\d|E836\d|P(50|93)\d\d": "pna"}
    frequency_query = "SENS1:FREQ:DATA?"
    own_trigger = Setting("TRIG:SOUR", "BUS", needed=True, watched=True)

    _active_trace: str | None = None

    def modes(self) -> list[Setting]:
        others = self.numbers_up_to("SERV:CHAN:COUN?")[1:]
        arming = read_settings(self, [f"INIT{channel}:CONT" for channel in others])
        armed = [header for header, value in arming.items() if not same_value(value, "0")]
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
            *(Setting(f"SOUR1:POW:PORT{port}") for port in self.numbers_up_to("SERV:PORT:COUN?")),
            Setting("SOUR1:POW:PORT:COUP", "1", watched=True),
            Setting("SOUR1:POW:SLOP:STAT", "0", watched=True),
            *self.shortest_sweep_time(),
            Setting("SENS1:SWE:GEN", "STEP"),
            Setting("SENS1:SWE:DEL", "0"),
            Setting(_TRACE_COUNT, watched=True),
        ]

    def note_traces(self) -> SavedSettings:
        [self._active_trace] = self.query_each(["SERV:CHAN1:TRAC:ACT?"])
        traces = self.numbers_up_to(f"{_TRACE_COUNT}?")
        headers = [f"CALC1:PAR{trace}:{key}" for trace in traces for key in ("SPOR", "DEF")]
        # Copper Mountain adds the source port to a receiver's name, as in R1(2).
        return SavedSettings(self, headers, lambda answer: answer.partition("(")[0])

    def define_traces(self, parameters: tuple[str, ...]) -> None:
        """An ENA's traces have numbers and no names, so its first ones are borrowed."""
        if len(self.numbers_up_to(f"{_TRACE_COUNT}?")) < len(parameters):
            self.command(f"{_TRACE_COUNT} {len(parameters)}")
        for number, parameter in enumerate(parameters, 1):
            self.command(f"CALC1:PAR{number}:DEF {parameter}")

    def remove_traces(self) -> None:
        """Added traces went when their count was put back. Only the selection is left to do."""
        if self._active_trace:
            self.try_command(f"CALC1:PAR{round(parse_number(self._active_trace))}:SEL")

    def start_commands(self, averages: int) -> list[str]:
        """Without an averaging trigger, as on an E5062A, each sweep needs its own."""
        triggers = 1 if _WHOLE_AVERAGE in self.imposed else averages
        return ["TRIG:SING"] * triggers

    def data_query(self, number: int, parameter: str) -> str:
        return f"CALC1:PAR{number}:SEL;:CALC1:DATA:SDAT?"
