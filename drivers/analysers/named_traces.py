"""Analysers whose traces have names. Ours stand beside the user's, and are removed afterwards."""

import re
from typing import ClassVar

from drivers.analysers.saved_settings import SavedSettings
from drivers.analysers.scpi import ScpiAnalyser

_OUR_TRACE = re.compile(r"quietzone_S\d\d", re.IGNORECASE)


def trace_name(parameter: str) -> str:
    return f"quietzone_{parameter}"


class NamedTraces(ScpiAnalyser):
    catalogue_query: ClassVar[str]
    """The query for channel 1's traces. The reply has names and parameters, in turns."""
    selection_header: ClassVar[str]
    """The header of the selected trace."""

    def define_command(self, parameter: str) -> str:
        raise NotImplementedError

    def note_traces(self) -> SavedSettings:
        self.remove_traces()  # those of a process that was killed
        return SavedSettings(self, [self.selection_header])

    def define_traces(self, parameters: tuple[str, ...]) -> None:
        """New traces are made before old ones go, since a channel dies with its last trace."""
        unused = {name.lower(): name for name in self._catalogue() if _OUR_TRACE.fullmatch(name)}
        for parameter in parameters:
            existing = unused.pop(trace_name(parameter).lower(), None)
            if existing is None:
                self.command(self.define_command(parameter))
        for name in unused.values():
            self.command(f"CALC1:PAR:DEL '{name}'")
        self.command(f"CALC1:PAR:SEL '{trace_name(parameters[0])}'")

    def remove_traces(self) -> None:
        """Remove our traces. One stays if the channel, and its calibration, would go with it."""
        listed = self._catalogue()
        ours = [name for name in listed if _OUR_TRACE.fullmatch(name)]
        all_are_ours = 2 * len(ours) == len(listed)  # each trace has a name and a parameter
        for name in ours[1:] if all_are_ours else ours:
            self.command(f"CALC1:PAR:DEL '{name}'")

    def _catalogue(self) -> list[str]:
        [listed] = self.query_each([self.catalogue_query])
        return (listed or "").strip("'\"").split(",")
