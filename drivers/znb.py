"""Rohde & Schwarz ZNB and ZNA."""

from drivers.protocols import Abilities
from drivers.scpi_analyser import ScpiAnalyser


class ZNB(ScpiAnalyser):
    abilities = Abilities(most_averages=1000, takes_pulses=True)
    makers = ("rohde",)
    hold = "INIT1:CONT OFF;:TRIG1:SOUR IMM"
    formats = "FORM REAL,64;:FORM:BORD SWAP"
    stimulus = "CALC1:DATA:STIM?"
    modes = ("SENS1:SWE:TYPE?", "INIT1:CONT?", "SENS1:SWE:COUN?", "FORM:BORD?")
    sources = ("TRIG1:SOUR IMM", "TRIG1:SOUR EXT;SLOP POS;LINK 'SWE'")

    def define_traces(self, parameters: tuple[str, ...]) -> None:
        """Beside whatever traces it has. New ones come first: a channel dies with its last."""
        old = [name.lower() for name in self.ask("CALC1:PAR:CAT?").strip("'").split(",")[::2]]
        wanted = [f"quietzone_{parameter.lower()}" for parameter in parameters]
        for name, parameter in zip(wanted, parameters, strict=True):
            if name not in old:
                self.write(f"CALC1:PAR:SDEF '{name}','{parameter}'")
        for name in old:
            if name.startswith("quietzone_") and name not in wanted:
                self.write(f"CALC1:PAR:DEL '{name}'")
        self.write(f"CALC1:PAR:SEL '{wanted[0]}'")

    def averaging(self, count: int) -> str:
        return f"SENS1:AVER:COUN {count};STAT {int(count > 1)};:SENS1:SWE:COUN {count}"

    def starting(self, averages: int) -> str:
        return "INIT1:IMM"

    def reading(self, number: int, parameter: str) -> str:
        return f"CALC1:PAR:SEL 'quietzone_{parameter.lower()}';:CALC1:DATA? SDAT"
