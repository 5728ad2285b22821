"""A two-port Keysight PNA, or another model with its language, after Keysight's help."""

import math
import re
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from sim.analysers.calibration import CABLE_DELAY_S
from sim.analysers.named_traces import NamedTraces, Trace
from sim.analysers.receiver import Model
from sim.analysers.scpi import (
    AUTO_TIME,
    CORRECTION,
    EXTENDED,
    SLOPED,
    SWEEP_TYPE,
    formatted,
    s_parameter,
)
from sim.analysers.scpi_parser import Command, Handler, Reply, ScpiError
from sim.analysers.stored_settings import Preset
from sim.world.world import Complexes

_MAKER, _POWER, _POINTS, _MOST_AVERAGES = "Keysight Technologies", (-90, 13), (1, 100_001), 65_536
_SOURCE, _ROUTE = "TRIGger[:SEQuence]:SOURce", "TRIGger[:SEQuence]:ROUTE:INPut"
_PER_TRIGGER, _GENERATION = "SENSe#:SWEep:TRIGger:MODE", "SENSe#:SWEep:GENeration"
_AVERAGING, _SNP = "SENSe#:AVERage:MODE", "MMEMory:STORe:TRACe:FORMat:SNP"
_COUPLED, _PORT_MODE = "SOURce#:POWer:COUPle", "SOURce#:POWer#:MODE"
_INTERPOLATING = "SENSe#:CORRection:INTerpolate[:STATe]"
_ALWAYS_STEPPED_HZ = 1e3
_CAL_SET = "CalSet_1"


class PNA(NamedTraces):
    models = (
        Model(_MAKER, "N5247A", (1e7, 6.7e10), _POWER, _POINTS, _MOST_AVERAGES),
        Model(_MAKER, "N5291A", (900.0, 1.2e11), _POWER, _POINTS, _MOST_AVERAGES),
        Model(_MAKER, "P5004A", (9e3, 2e10), _POWER, _POINTS, _MOST_AVERAGES),
        Model(_MAKER, "E5080B", (9e3, 2e10), _POWER, _POINTS, _MOST_AVERAGES),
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
        "TRIGger[:SEQuence]:SCOPe": ("ALL", "CURRent", "ACTive"),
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
        self._mode, self._group, self._shown = "CONT", 1, ["1"]
        self._other_modes: dict[int, str] = {}
        self._sweep_type = self.stored.get(SWEEP_TYPE)

    def leave_used(self, low: float, high: float) -> None:
        super().leave_used(low, high)
        for pattern, value in (
            (_SOURCE, "MAN"),
            (_ROUTE, "MATH"),
            (_PER_TRIGGER, "POIN"),
            ("TRIGger[:SEQuence]:SCOPe", "CURR"),
            (_AVERAGING, "POIN"),
            (_INTERPOLATING, False),
        ):
            self.stored.put(pattern, value)
        self._other_modes[2] = "CONT"
        self.receiver.run(0)

    def panel(self) -> dict[str, object]:
        modes = {"mode": self._mode, "group": self._group, "others": dict(self._other_modes)}
        return super().panel() | modes

    def notice(self, trouble: str) -> None:
        """The register has no bit for an overload."""
        if trouble in self.hardware_bits:
            super().notice(trouble)
        else:
            self.tree.report(ScpiError(-300, "Device-specific error; receiver overload"))

    def is_sweeping(self, channel: int) -> bool:
        return self._other_modes[channel] != "HOLD"

    def port_dbm(self, channel: int, port: int) -> float:
        if self.stored.get(_PORT_MODE, channel, port) == "OFF":
            return -math.inf
        return super().port_dbm(channel, port)

    def processed(self, sweep: Complexes) -> Complexes:
        """A ramping source has moved on when a delayed signal arrives, which detunes the IF."""
        receiver = self.receiver
        if self.stored.get(_GENERATION) == "ANAL" and receiver.if_bandwidth > _ALWAYS_STEPPED_HZ:
            shift = (receiver.stop - receiver.start) / receiver.pass_time * CABLE_DELAY_S
            sweep = sweep / (1 + 1j * shift / receiver.if_bandwidth)
        return super().processed(sweep)

    def stimulus_changed(self) -> None:
        """It never extrapolates, and does not switch its correction on again by itself."""
        receiver = self.receiver
        if calibration := receiver.calibration:
            fits = calibration.covers(receiver.start, receiver.stop)
            calibration.on &= fits and bool(self.stored.get(_INTERPOLATING))

    def options_changed(self) -> None:
        super().options_changed()
        before, self._sweep_type = self._sweep_type, self.stored.get(SWEEP_TYPE)
        if self.receiver.calibration and before != self._sweep_type:
            self.receiver.calibration.on = False

    def next_trigger(self) -> float:
        cabled = "REAR1" if self.model.name.startswith("P50") else "MAIN"
        settings = [self.stored.get(pattern) for pattern in (_SOURCE, _ROUTE, _PER_TRIGGER)]
        return super().next_trigger() if settings == ["EXT", cabled, "CHAN"] else math.inf

    def commands(self) -> dict[str, Handler]:
        return super().commands() | {
            "ABORt": lambda _: self.receiver.run(math.inf if self._mode == "CONT" else 0),
            "SENSe#:FREQuency:CENTer?": lambda _: f"{np.mean(self.receiver.frequencies):+.11E}",
            "SENSe#:FREQuency:SPAN?": lambda _: f"{np.ptp(self.receiver.frequencies):+.11E}",
            "SENSe#:SWEep:GROups:COUNt": self._set_group,
            "SENSe#:SWEep:GROups:COUNt?": lambda _: f"{self._group:+d}",
            "SENSe#:SWEep:MODE": self._set_mode,
            "SENSe#:SWEep:MODE?": self._read_mode,
            "SENSe#:X[:VALues]?": self.frequencies,
            "SYSTem:ACTive:CHANnel?": lambda _: "+1",
            "SYSTem:CHANnels:CATalog?": lambda _: self.quoted([str(n) for n in self.channels]),
            "SYSTem:CAPability:HARDware:PORTs:INTernal:COUNt?": lambda _: "+2",
            f"{CORRECTION}?": self._read_correction,
            "SENSe#:CORRection:CSET:ACTivate?": lambda _: self.quoted(
                [_CAL_SET if self.receiver.calibration else "No Calset Selected"]
            ),
            "CALCulate#:CORRection[:STATe]:INDicator?": lambda _: (
                "INT" if self.current_is_corrected else "NONE"
            ),
            "CSET:FREQuency:SWEPT?": self._read_calibrated,
            "SYSTem:CAPability:HARDware:PORTs:COUNt?": lambda _: "+2",
            "SYSTem:CAPability:POINts:MAXimum?": lambda _: f"{_POINTS[1]:+d}",
            "CALCulate#:PARameter[:DEFine]:EXTended": self.define,
            "CALCulate#:PARameter:MODify:EXTended": self._modify,
            "CALCulate#:PARameter:MNUMber[:SELect]": lambda c: self.select(self._nth(c.number())),
            "CALCulate#:PARameter:MNUMber[:SELect]?": lambda _: f"{self.current.number:+d}",
            "CALCulate#:DATA?": self._read_selected,
            "CALCulate#:MEASure#:DATA:SDATA?": lambda c: self.trace(
                self._nth(c.suffixes[1]).parameter
            ),
            "CALCulate#[:MEASure#]:X[:VALues]?": self.frequencies,
            "CALCulate#:DATA:SNP:PORTs?": self._read_snp,
            "SYSTem:ACTive:MEASurement?": lambda _: self.quoted([self.selected]),
            "SYSTem:MEASurement:CATalog?": lambda _: self.quoted(
                [str(t.number) for t in self.traces]
            ),
            "DISPlay:WINDow#:CATalog?": lambda _: self.quoted(self._shown),
            "DISPlay:WINDow#:TRACe#:FEED": lambda c: self._shown.append(str(c.suffixes[1])),
        }

    def _set_group(self, command: Command) -> None:
        self._group = min(max(round(command.number()), 1), _MOST_AVERAGES)

    def _read_correction(self, command: Command) -> str:
        self.named(self.selected)  # it needs a selected trace
        return f"{self.receiver.corrected:d}"

    def _read_calibrated(self, command: Command) -> str:
        if not self.receiver.calibration or command.text() != _CAL_SET:
            raise ScpiError(163, "Requested Cal Set was not found")
        end = command._replace(arguments=command.arguments[1:]).choice("STARt", "STOP")
        return f"{self.receiver.calibration.band[end == 'STOP']:+.11E}"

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
            by_point = self.stored.get(_AVERAGING) == "POIN" and self.receiver.averaging
            sweeps = self._group if self._mode == "GRO" else 1
            sweeps *= self.receiver.averages if by_point else 1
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
        self.current.parameter = s_parameter(command)
        self.traces_changed()

    def _nth(self, number: float) -> Trace:
        return self.named(next((t.name for t in self.traces if t.number == number), ""))

    def _read_selected(self, command: Command) -> Reply:
        form = str(self.stored.get("CALCulate#:FORMat"))
        if command.choice("SDATA", "FDATA") == "SDATA" or form in ("POL", "SMIT"):
            return self.trace(self.current.parameter)
        return self.numbers(formatted(self.receiver.trace(self.current.parameter), form).real)

    def _read_snp(self, command: Command) -> Reply:
        """Terms that are not measured come as zeros, and the pairs follow the stored format."""
        ports = re.findall("[12]", command.text())
        form = self.stored.get(_SNP)
        rows = [self.receiver.frequencies]
        for trace in (self.receiver.trace(f"S{to}{source}") for to in ports for source in ports):
            if form == "RI":
                rows += [trace.real, trace.imag]
            else:
                size = np.abs(trace)
                rows += [size if form == "MA" else 20 * np.log10(size + 1e-10)]
                rows += [np.angle(trace, deg=True)]
        return self.numbers(np.concatenate(rows))
