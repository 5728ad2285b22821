"""Analysers whose traces have names. Ours stand beside the user's, and are removed afterwards."""

import re
from typing import ClassVar

from drivers.analysers.saved_settings import SavedSettings
from drivers.analysers.scpi import ScpiAnalyser

_OURS = re.compile(r"quietzone_S\d\d", re.IGNORECASE)


def trace_name(parameter: str) -> str:
    return f"quietzone_{parameter}"


class NamedTraces(ScpiAnalyser):
    catalogue: ClassVar[str]
    """Asks for channel 1's names and parameters, in turns."""
    selection: ClassVar[str]
    """The header of the selected trace."""

    def defining(self, parameter: str) -> str:
        raise NotImplementedError

    def note_traces(self) -> SavedSettings:
        self.remove_traces()  # those of a process that was killed
        return SavedSettings(self, [self.selection])

    def define_traces(self, parameters: tuple[str, ...]) -> None:
        """New ones come first, since a channel dies with its last trace."""
        ours = {name.lower(): name for name in self._listed() if _OURS.fullmatch(name)}
        for parameter in parameters:
            if not ours.pop(trace_name(parameter).lower(), None):
                self.command(self.defining(parameter))
        for name in ours.values():
            self.command(f"CALC1:PAR:DEL '{name}'")
        self.command(f"CALC1:PAR:SEL '{trace_name(parameters[0])}'")

    def remove_traces(self) -> None:
        """One stays if the channel, and its calibration, would go with it."""
        listed = self._listed()
        ours = [name for name in listed if _OURS.fullmatch(name)]
        for name in ours[1:] if 2 * len(ours) == len(listed) else ours:
            self.command(f"CALC1:PAR:DEL '{name}'")

    def _listed(self) -> list[str]:
        [listed] = self.answers([self.catalogue])
        return (listed or "").strip("'\"").split(",")
