"""A two-port Keysight PNA, or another model with its language, after Keysight's help."""

import math
import re
from collections.abc import Mapping
from itertools import product
from typing import ClassVar

import numpy as np

from sim.analysers.calibration import CABLE_DELAY_S
from sim.analysers.named_traces import NamedTraces, Trace
from sim.analysers.receiver import AnalyserModel
from sim.analysers.scpi import (
    AUTO_TIME,
    CORRECTION,
    EXTENDED,
    SLOPED,
    SWEEP_TYPE,
    decibels,
    formatted,
    s_parameter,
)
from sim.analysers.scpi_parser import Command, Handler, ScpiError, ScpiReply
from sim.analysers.stored_settings import Preset
from sim.world.world import Complexes

_MAKER = "Keysight Technologies"
_POWER = (-90, 13)
_POINTS = (1, 100_001)
_MOST_AVERAGES = 65_536

_SOURCE = "TRIGger[:SEQuence]:SOURce"
_SCOPE = "TRIGger[:SEQuence]:SCOPe"
_ROUTE = "TRIGger[:SEQuence]:ROUTE:INPut"
_PER_TRIGGER = "SENSe#:SWEep:TRIGger:MODE"
_GENERATION = "SENSe#:SWEep:GENeration"
_AVERAGING = "SENSe#:AVERage:MODE"
_SNP = "MMEMory:STORe:TRACe:FORMat:SNP"
_COUPLED = "SOURce#:POWer:COUPle"
_PORT_MODE = "SOURce#:POWer#:MODE"
_INTERPOLATING = "SENSe#:CORRection:INTerpolate[:STATe]"

_ALWAYS_STEPPED_HZ = 1e3  # up to this IF bandwidth, the source steps whatever it is set to
_CAL_SET = "CalSet_1"


class PNA(NamedTraces):
    models = (
        AnalyserModel(_MAKER, "N5247A", (1e7, 6.7e10), _POWER, _POINTS, _MOST_AVERAGES),
        AnalyserModel(_MAKER, "N5291A", (900.0, 1.2e11), _POWER, _POINTS, _MOST_AVERAGES),
        AnalyserModel(_MAKER, "P5004A", (9e3, 2e10), _POWER, _POINTS, _MOST_AVERAGES),
        AnalyserModel(_MAKER, "E5080B", (9e3, 2e10), _POWER, _POINTS, _MOST_AVERAGES),
    )
    options: ClassVar[Mapping[str, Preset]] = {
        SWEEP_TYPE: ("LINear", "LOGarithmic", "POWer"),
        AUTO_TIME: True,
        SLOPED: False,
        EXTENDED: False,
        "SENSe#:SWEep:DWELl": 0.0,
        "CALCulate#:FORMat": ("MLOGarithmic", "PHASe", "POLar", "SMITh"),
        "TRIGger[:SEQuence]:TYPE": ("LEVel", "EDGE"),
        "TRIGger[:SEQuence]:SLOPe": ("POSitive", "NEGative"),
        _SCOPE: ("ALL", "CURRent", "ACTive"),
        "TRIGger:DELay": 0.0,
        _SOURCE: ("IMMediate", "EXTernal", "MANual"),
        _ROUTE: ("MAIN", "MATH", "REAR1"),
        _PER_TRIGGER: ("CHANnel", "SWEep", "POINt"),
        _GENERATION: ("ANALog", "STEPped"),
        _AVERAGING: ("SWEep", "POINt"),
        _SNP: ("AUTO", "RI", "MA", "DB"),
        _COUPLED: True,
        _PORT_MODE: ("AUTO", "ON", "OFF"),
        _INTERPOLATING: True,
    }
    coupling = _COUPLED
    hardware_bits: ClassVar[Mapping[str, int]] = {"unlocked": 1, "unlevelled": 2}
    first_trace = Trace("CH1_S11_1", "S11", 1)
    quote = '"'

    def preset(self) -> None:
        super().preset()
        self._mode = "CONT"
        """The sweep mode of channel 1."""
        self._other_modes: dict[int, str] = {}
        self._group_count = 1
        self._displayed_traces = ["1"]
        self._sweep_type = self.stored.get(SWEEP_TYPE)

    def leave_used(self, low: float, high: float) -> None:
        super().leave_used(low, high)
        self.stored.put(_SOURCE, "MAN")
        self.stored.put(_ROUTE, "MATH")
        self.stored.put(_PER_TRIGGER, "POIN")
        self.stored.put(_SCOPE, "CURR")
        self.stored.put(_AVERAGING, "POIN")
        self.stored.put(_INTERPOLATING, False)
        self._other_modes[2] = "CONT"
        self.receiver.run(0)

    def panel(self) -> dict[str, object]:
        modes = {"mode": self._mode, "group": self._group_count, "others": dict(self._other_modes)}
        return super().panel() | modes

    def report_hardware_fault(self, kind: str) -> None:
        """The register has no bit for an overload."""
        if kind in self.hardware_bits:
            super().report_hardware_fault(kind)
        else:
            self.tree.report(ScpiError(-300, "Device-specific error; receiver overload"))

    def is_sweeping(self, channel: int) -> bool:
        return self._other_modes[channel] != "HOLD"

    def port_dbm(self, channel: int, port: int) -> float:
        if self.stored.get(_PORT_MODE, channel, port) == "OFF":
            return -math.inf
        return super().port_dbm(channel, port)

    def processed(self, sweep: Complexes) -> Complexes:
        """A ramping source has moved on when a delayed signal arrives, which detunes the IF.

        The shift is Δf = (span / sweep time)·delay, and the IF filter is taken as one pole, which
        passes 1 / (1 + jΔf/B).
        """
        receiver = self.receiver
        if self.stored.get(_GENERATION) == "ANAL" and receiver.if_bandwidth > _ALWAYS_STEPPED_HZ:
            shift = (receiver.stop - receiver.start) / receiver.pass_time * CABLE_DELAY_S
            sweep = sweep / (1 + 1j * shift / receiver.if_bandwidth)
        return super().processed(sweep)

    def stimulus_changed(self) -> None:
        """A PNA never extrapolates, and does not switch its correction on again by itself."""
        receiver = self.receiver
        if calibration := receiver.calibration:
            fits = calibration.covers(receiver.start, receiver.stop)
            if not (fits and self.stored.get(_INTERPOLATING)):
                calibration.on = False

    def options_changed(self) -> None:
        super().options_changed()
        sweep_type = self.stored.get(SWEEP_TYPE)
        if self.receiver.calibration and sweep_type != self._sweep_type:
            self.receiver.calibration.on = False
        self._sweep_type = sweep_type

    def next_external_trigger(self) -> float:
        """Pulses arrive at one input, and each must start the whole channel."""
        cabled = "REAR1" if self.model.name.startswith("P50") else "MAIN"
        settings = [self.stored.get(pattern) for pattern in (_SOURCE, _ROUTE, _PER_TRIGGER)]
        return super().next_external_trigger() if settings == ["EXT", cabled, "CHAN"] else math.inf

    def commands(self) -> dict[str, Handler]:
        return super().commands() | {
            "ABORt": lambda _: self.receiver.run(math.inf if self._mode == "CONT" else 0),
            "SENSe#:FREQuency:CENTer?": lambda _: f"{np.mean(self.receiver.frequencies):+.11E}",
            "SENSe#:FREQuency:SPAN?": lambda _: f"{np.ptp(self.receiver.frequencies):+.11E}",
            "SENSe#:SWEep:GROups:COUNt": self._set_group,
            "SENSe#:SWEep:GROups:COUNt?": lambda _: f"{self._group_count:+d}",
            "SENSe#:SWEep:MODE": self._set_mode,
            "SENSe#:SWEep:MODE?": self._read_mode,
            "SENSe#:X[:VALues]?": self.frequency_reply,
            "SYSTem:ACTive:CHANnel?": lambda _: "+1",
            "SYSTem:CHANnels:CATalog?": lambda _: self.quoted([str(n) for n in self.channels]),
            "SYSTem:CAPability:HARDware:PORTs:INTernal:COUNt?": lambda _: "+2",
            f"{CORRECTION}?": self._read_correction,
            "SENSe#:CORRection:CSET:ACTivate?": lambda _: self.quoted(
                [_CAL_SET if self.receiver.calibration else "No Calset Selected"]
            ),
            "CALCulate#:CORRection[:STATe]:INDicator?": lambda _: (
                "INT" if self.selected_is_corrected else "NONE"
            ),
            "CSET:FREQuency:SWEPT?": self._read_calibrated,
            "SYSTem:CAPability:HARDware:PORTs:COUNt?": lambda _: "+2",
            "SYSTem:CAPability:POINts:MAXimum?": lambda _: f"{_POINTS[1]:+d}",
            "CALCulate#:PARameter[:DEFine]:EXTended": self.define,
            "CALCulate#:PARameter:MODify:EXTended": self._modify,
            "CALCulate#:PARameter:MNUMber[:SELect]": lambda command: self.select(
                self._numbered(command.number())
            ),
            "CALCulate#:PARameter:MNUMber[:SELect]?": lambda _: f"{self.selected_trace.number:+d}",
            "CALCulate#:DATA?": self._read_selected,
            "CALCulate#:MEASure#:DATA:SDATA?": lambda command: self.trace_reply(
                self._numbered(command.suffixes[1]).parameter
            ),
            "CALCulate#[:MEASure#]:X[:VALues]?": self.frequency_reply,
            "CALCulate#:DATA:SNP:PORTs?": self._read_snp,
            "SYSTem:ACTive:MEASurement?": lambda _: self.quoted([self.selected]),
            "SYSTem:MEASurement:CATalog?": lambda _: self.quoted(
                [str(trace.number) for trace in self.traces]
            ),
            "DISPlay:WINDow#:CATalog?": lambda _: self.quoted(self._displayed_traces),
            "DISPlay:WINDow#:TRACe#:FEED": self._display,
        }

    def _display(self, command: Command) -> None:
        self._displayed_traces.append(str(command.suffixes[1]))

    def _set_group(self, command: Command) -> None:
        self._group_count = command.whole_number(1, _MOST_AVERAGES)

    def _read_correction(self, command: Command) -> str:
        self.named(self.selected)  # it needs a selected trace
        return f"{self.receiver.corrected:d}"

    def _read_calibrated(self, command: Command) -> str:
        if not self.receiver.calibration or command.text() != _CAL_SET:
            raise ScpiError(163, "Requested Cal Set was not found")
        start, stop = self.receiver.calibration.band
        asks_for_stop = command.choice("STARt", "STOP", index=1) == "STOP"
        return f"{stop if asks_for_stop else start:+.11E}"

    def _set_mode(self, command: Command) -> None:
        mode = command.choice("HOLD", "CONTinuous", "GROups", "SINGle")
        if (channel := command.suffixes[0]) != 1:
            self._other_modes[channel] = mode
            return
        self._mode = mode
        if self._mode in ("HOLD", "CONT"):
            self.receiver.run(math.inf if self._mode == "CONT" else 0)
        else:
            # One trigger adds one sweep to the average, unless each point is averaged by itself.
            sweeps = self._group_count if self._mode == "GRO" else 1
            if self.stored.get(_AVERAGING) == "POIN" and self.receiver.averaging:
                sweeps *= self.receiver.averages
            self.trigger(sweeps, external=self.stored.get(_SOURCE) != "IMM")

    def _read_mode(self, command: Command) -> str:
        if (channel := command.suffixes[0]) != 1:
            return self._other_modes[channel]
        if self._mode == "CONT":
            return self._mode
        if self.receiver.done_at:  # so that a client that only polls sees a virtual sweep end
            self.world.clock.spend(self.receiver.sweep_time / 2)
        return self._mode if self.receiver.remaining else "HOLD"

    def _modify(self, command: Command) -> None:
        self.selected_trace.parameter = s_parameter(command)
        self.traces_changed()

    def _numbered(self, number: float) -> Trace:
        for trace in self.traces:
            if trace.number == number:
                return trace
        return self.named("")  # fails as an unknown name does

    def _read_selected(self, command: Command) -> ScpiReply:
        form = str(self.stored.get("CALCulate#:FORMat"))
        if command.choice("SDATA", "FDATA") == "SDATA" or form in ("POL", "SMIT"):
            return self.trace_reply(self.selected_trace.parameter)
        return self.data_reply(
            formatted(self.receiver.trace(self.selected_trace.parameter), form).real
        )

    def _read_snp(self, command: Command) -> ScpiReply:
        """Terms that are not measured come as zeros, and the pairs follow the stored format."""
        ports = re.findall("[12]", command.text())
        form = self.stored.get(_SNP)
        rows = [self.receiver.frequencies]
        for to, source in product(ports, ports):
            trace = self.receiver.trace(f"S{to}{source}")
            if form == "RI":
                rows += [trace.real, trace.imag]
            elif form == "MA":
                rows += [np.abs(trace), np.angle(trace, deg=True)]
            else:
                rows += [decibels(trace), np.angle(trace, deg=True)]
        return self.data_reply(np.concatenate(rows))
