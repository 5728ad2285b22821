"""A two-port Rohde & Schwarz ZNB or ZNA."""

import math
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from sim.analysers.calibration import delayed
from sim.analysers.named_traces import NamedTraces, Trace
from sim.analysers.receiver import AnalyserModel
from sim.analysers.scpi import AUTO_TIME, LEFT_EXTENSION_S, LEFT_SLOPE_DB_PER_GHZ, PORTS, SWEEP_TYPE
from sim.analysers.scpi_parser import Command, Handler, ScpiError, ScpiReply
from sim.analysers.stored_settings import Preset
from sim.world.world import Complexes

_MAKER = "Rohde-Schwarz"
_POWER = (-60, 13)
_POINTS = (1, 100_001)
_MOST_SWEEPS = 100_000

_SOURCE = "TRIGger#[:SEQuence]:SOURce"
_LINK = "TRIGger#[:SEQuence]:LINK"
_MEASURING = "CONFigure:CHANnel#:MEASure[:STATe]"
_AVERAGING = "SENSe#:AVERage:MODE"
_PORT_ON = "SOURce#:POWer#:STATe"
_SLOPE = "SOURce#:POWer#[:LEVel][:IMMediate]:SLOPe"
_OFFSET = "SOURce#:POWer#[:LEVel][:IMMediate]:OFFSet"
_DELAY = "SENSe#:CORRection:EDELay#[:TIME]"

_NO_OFFSET = (0.0, "CPAD")


class ZNB(NamedTraces):
    models = (
        AnalyserModel(_MAKER, "ZNB20-2Port", (1e5, 2e10), _POWER, _POINTS, 1000),
        AnalyserModel(_MAKER, "ZNA43-2Port", (1e7, 4.35e10), _POWER, _POINTS, 1000),
        AnalyserModel(_MAKER, "ZNA67-2Port", (1e7, 6.7e10), _POWER, _POINTS, 1000),
    )
    options: ClassVar[Mapping[str, Preset]] = {
        SWEEP_TYPE: ("LINear", "LOGarithmic", "POWer", "CW"),
        AUTO_TIME: True,
        "TRIGger#[:SEQuence]:SLOPe": ("POSitive", "NEGative"),
        "SOURce#:POWer#:PERManent[:STATe]": False,
        _SOURCE: ("IMMediate", "EXTernal", "MANual"),
        _LINK: ("SWEep", "POINt"),
        _MEASURING: True,
        _AVERAGING: ("AUTO", "FLATten", "REDuce", "MOVing"),
        _PORT_ON: True,
        _SLOPE: 0.0,
        _DELAY: 0.0,
    }
    number_formats: ClassVar[Mapping[type, str]] = {float: ".12g", int: "d", bool: "d"}
    hardware_bits: ClassVar[Mapping[str, int]] = {"unlocked": 1, "unlevelled": 2, "overload": 3}
    first_trace = Trace("Trc1", "S21", 1)
    quote = "'"

    def preset(self) -> None:
        self._continuous = True
        self._sweeps = 1
        self._group: list[str] = []
        """The S-parameters that are measured as a group, beside the traces."""
        self._offsets: dict[tuple[int, ...], tuple[float, str]] = {}
        """By channel and port: decibels added to the channel's level (CPAD), or a level (ONLY)."""
        super().preset()
        self.options_changed()

    def leave_used(self, low: float, high: float) -> None:
        super().leave_used(low, high)
        self.stored.put(_SOURCE, "MAN")
        self.stored.put(_LINK, "POIN")
        self.stored.put(_SLOPE, LEFT_SLOPE_DB_PER_GHZ)
        self.stored.put(_DELAY, LEFT_EXTENSION_S, 1, 2)
        self._offsets[1, 2] = (self.model.power[1], "ONLY")
        self.receiver.run(0)

    def panel(self) -> dict[str, object]:
        offsets = {port: offset for port, offset in self._offsets.items() if offset != _NO_OFFSET}
        own = {"continuous": self._continuous, "sweeps": self._sweeps, "offsets": offsets}
        return super().panel() | own

    def options_changed(self) -> None:
        """AUTO averaging goes by the trace's format, and that of a new trace is decibels."""
        super().options_changed()
        self.receiver.averages_magnitude = self.stored.get(_AVERAGING) in ("AUTO", "FLAT")

    def read_setting(self, name: str) -> float:
        if name in ("start", "stop") and self.stored.get(SWEEP_TYPE) == "CW":
            raise ScpiError(-221, "Settings conflict")
        return super().read_setting(name)

    def is_sweeping(self, channel: int) -> bool:
        return bool(self.stored.get(_MEASURING, channel))

    def port_dbm(self, channel: int, port: int) -> float:
        if not self.stored.get(_PORT_ON, channel, port):
            return -math.inf
        offset, kind = self._offsets.get((channel, port), _NO_OFFSET)
        base = super().port_dbm(channel, port) if kind == "CPAD" else 0
        slope = float(self.stored.get(_SLOPE, channel, port))
        return base + offset + slope * self.receiver.stop / 1e9

    def processed(self, sweep: Complexes) -> Complexes:
        if delay := sum(float(self.stored.get(_DELAY, 1, port)) for port in PORTS):
            sweep = sweep * delayed(self.receiver.frequencies, -delay)
        return super().processed(sweep)

    def next_external_trigger(self) -> float:
        whole_sweep = (self.stored.get(_SOURCE), self.stored.get(_LINK)) == ("EXT", "SWE")
        return super().next_external_trigger() if whole_sweep else math.inf

    def commands(self) -> dict[str, Handler]:
        return super().commands() | {
            "ABORt": lambda _: self.receiver.run(math.inf if self._continuous else 0),
            "INITiate#:CONTinuous": self._set_continuous,
            "INITiate#:CONTinuous?": lambda _: f"{self._continuous:d}",
            # One start gives SWEep:COUNt sweeps, whatever the averaging asks for.
            "INITiate#[:IMMediate]": lambda _: self.trigger(
                self._sweeps, external=self.stored.get(_SOURCE) != "IMM"
            ),
            "SENSe#:SWEep:COUNt": self._set_sweep_count,
            "SENSe#:SWEep:COUNt?": lambda _: str(self._sweeps),
            f"{_LINK}?": lambda _: self.quoted([str(self.stored.get(_LINK))]),
            _OFFSET: self._set_offset,
            f"{_OFFSET}?": self._read_offset,
            "SENSe#:CORRection:DATA:PARameter?": self._read_calibrated,
            "SENSe#:CORRection:SSTate?": lambda _: "'CAI'" if self.selected_is_corrected else "''",
            "CONFigure:CHANnel:CATalog?": lambda _: self.quoted(
                [f"{channel},Ch{channel}" for channel in self.channels]
            ),
            "INSTrument:NSELect?": lambda _: "1",
            "INSTrument:PORT:COUNt?": lambda _: "2",
            "CALCulate#:PARameter:SDEFine": self.define,
            "CALCulate#:PARameter:DEFine:SGRoup": self._define_group,
            "CALCulate#:DATA:STIMulus?": self.frequency_reply,
            "CALCulate#:DATA?": self._read_selected,
            "CALCulate#:DATA:SGRoup?": self._read_group,
        }

    def _set_sweep_count(self, command: Command) -> None:
        self._sweeps = command.whole_number(1, _MOST_SWEEPS)

    def _read_group(self, command: Command) -> ScpiReply:
        traces = np.array([self.receiver.trace(name) for name in self._group], complex)
        return self.data_reply(traces.ravel().view(float))

    def _read_offset(self, command: Command) -> str:
        offset, kind = self._offsets.get(command.suffixes, _NO_OFFSET)
        return f"{offset:g},{kind}"

    def _set_offset(self, command: Command) -> None:
        kind = command.choice("ONLY", "CPADd", index=1)
        self._offsets[command.suffixes] = (command.number(), kind)

    def _read_calibrated(self, command: Command) -> str:
        if not self.receiver.calibration:
            raise ScpiError(-200, "Execution error")
        start, stop = self.receiver.calibration.band
        asks_for_stop = command.choice("STARt", "STOP") == "STOP"
        return f"{stop if asks_for_stop else start:.12g}"

    def _set_continuous(self, command: Command) -> None:
        self._continuous = command.flag()
        self.receiver.run(math.inf if self._continuous else 0)

    def _define_group(self, command: Command) -> None:
        ports = [port for port in command.arguments if port in ("1", "2")]
        self._group = [f"S{to}{source}" for to in ports for source in ports]
        self.traces_changed()

    def traces_changed(self) -> None:
        self.receiver.parameters = [*(trace.parameter for trace in self.traces), *self._group]

    def _read_selected(self, command: Command) -> ScpiReply:
        command.choice("SDATa")
        return self.trace_reply(self.selected_trace.parameter)
