"""Keysight ENA, and Copper Mountain, which speaks the same dialect."""

from drivers.protocols import Abilities
from drivers.scpi_analyser import ScpiAnalyser


class ENA(ScpiAnalyser):
    abilities = Abilities(most_averages=999)
    makers = ("keysight", "agilent", "cmt", "copper", "planar")
    hold = "TRIG:SOUR BUS;:INIT1:CONT ON"
    formats = "FORM:DATA REAL;:FORM:BORD SWAP"
    stimulus = "SENS1:FREQ:DATA?"
    modes = ("SENS1:SWE:TYPE?", "TRIG:SOUR?", "INIT1:CONT?", "CALC1:PAR:COUN?")

    def define_traces(self, parameters: tuple[str, ...]) -> None:
        """In place of channel 1's traces, since they have numbers and no names."""
        self.write(f"CALC1:PAR:COUN {len(parameters)}")
        for number, parameter in enumerate(parameters, 1):
            self.write(f"CALC1:PAR{number}:DEF {parameter}")

    def averaging(self, count: int) -> str:
        command = f"SENS1:AVER:COUN {count};STAT {int(count > 1)}"
        return command + ";:TRIG:AVER ON" * (count > 1)  # or one trigger adds one sweep only

    def starting(self, averages: int) -> str:
        return "TRIG:SING"

    def reading(self, number: int, parameter: str) -> str:
        return f"CALC1:PAR{number}:SEL;:CALC1:DATA:SDAT?"
