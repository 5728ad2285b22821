"""Keysight PNA family."""

from drivers.protocols import Abilities
from drivers.scpi_analyser import ScpiAnalyser


class PNA(ScpiAnalyser):
    abilities = Abilities(takes_pulses=True)
    makers = ("keysight", "agilent")
    hold = "SENS1:SWE:MODE HOLD;:TRIG:SOUR IMM"
    formats = "FORM REAL,64;:FORM:BORD SWAP"
    stimulus = "CALC1:X?"
    modes = ("SENS1:SWE:TYPE?", "SENS1:SWE:MODE?", "FORM:BORD?")
    sources = ("TRIG:SOUR IMM", "TRIG:SOUR EXT;TYPE EDGE;SLOP POS;:SENS1:SWE:TRIG:MODE CHAN")

    def define_traces(self, parameters: tuple[str, ...]) -> None:
        """Beside whatever traces it has."""
        for name in self.ask("CALC1:PAR:CAT:EXT?").strip('"').split(",")[::2]:
            if name.startswith("quietzone_"):
                self.write(f"CALC1:PAR:DEL '{name}'")
        for parameter in parameters:
            self.write(f"CALC1:PAR:EXT 'quietzone_{parameter}',{parameter}")
        self.write(f"CALC1:PAR:SEL 'quietzone_{parameters[0]}'")

    def averaging(self, count: int) -> str:
        return f"SENS1:AVER:MODE SWE;COUN {count};STAT {int(count > 1)};:SENS1:SWE:GRO:COUN {count}"

    def starting(self, averages: int) -> str:
        return f"SENS1:SWE:MODE {'GRO' if averages > 1 else 'SING'}"

    def reading(self, number: int, parameter: str) -> str:
        return f"CALC1:PAR:SEL 'quietzone_{parameter}';:CALC1:DATA? SDATA"
