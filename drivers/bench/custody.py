"""An analyser is someone's calibrated instrument: noted, used, and handed back as it was."""

from contextlib import suppress
from dataclasses import replace

from drivers.base import Analyser
from drivers.bench.split_sweep import History, Sweeper
from drivers.errors import BenchError, LimitError
from drivers.found import Found
from drivers.sweep import Correction, SweepSettings


class Custody:
    """Keeps an analyser from the first `connect` to `release`.

    Its state is noted on the first connection. Reconnecting after a fault does not note it again.
    """

    def __init__(self, analyser: Analyser) -> None:
        self._analyser = analyser
        self.identity = ""
        self.found: Found | None = None
        """The state that was noted. It stays None with a driver that does not tell."""
        self._noted_identity: str | None = None
        """The identity of the instrument whose state is still to be put back."""
        self.rf_warnings: list[str] = []
        """Why RF may be on since the last `release`. Empty if it is known to be off."""
        self._in_use = False
        self._was_tried = False
        self._history = History()

    def connect(self) -> None:
        self._was_tried = True
        self.identity = self._analyser.connect()
        self._in_use = True
        if self._noted_identity != self.identity:
            self.found = self._analyser.note_state()
            self._noted_identity = self.identity

    def reach_for_release(self) -> None:
        """Unless that has failed before, connect, so that `release` turns off RF left on."""
        if not self._was_tried:
            with suppress(Exception):
                self.connect()
        if not self._in_use:
            self.rf_warnings = self._rf_warnings(rf_is_off=False)

    def configure(self, settings: SweepSettings) -> Sweeper:
        found = self.found
        if found:
            found.refuse_harm(settings)
        sweeper = Sweeper(self._analyser, settings, self._history)
        if found and found.corrected is False and sweeper.readback.corrected:
            # A LibreVNA loads its default calibration only once a device is in VNA mode.
            found = replace(found, corrected=True)
            self.found = found
            found.refuse_harm(settings)
        self._check_correction(settings.correction, sweeper.readback.corrected)
        if found and not found.covers(settings):
            sweeper.readback = replace(sweeper.readback, covered=False)
        return sweeper

    def _check_correction(self, wanted: str, is_on: bool | None) -> None:
        if wanted == Correction.OFF and is_on is not False:
            state = "stays on" if is_on else "cannot be read"
            raise LimitError(
                f"sweep.correction is off, but the analyser's correction {state}. Switch it off "
                "at the instrument, and ask for `sweep.correction: extrapolate`."
            )
        was_on = self.found is not None and self.found.corrected
        if wanted == Correction.KEEP and was_on and is_on is False:
            raise BenchError(
                "The analyser's correction was on and is now off, as after a preset. Recall its "
                "calibration, and then resume the run."
            )

    def release(self, in_step: bool) -> list[str]:
        """Turn RF off and put the state back; return what could not be made sure of.

        Without `in_step`, a reply may be under way, and it takes a new connection.
        """
        if not self._in_use:
            return list(self.rf_warnings)
        self._in_use = False  # so that a failure is waited for only once
        self._history = History()
        rf_is_off = False
        not_restored = []
        for reconnect in (not in_step, True):  # a second try always takes a new connection
            try:
                if reconnect:
                    self.identity = self._analyser.connect()
                self._analyser.rf_off()
                rf_is_off = True
                not_restored = self._put_back()
                break
            except Exception as error:  # a driver's own bug too: the ending must be recorded
                not_restored = [str(error)] if self.found else []
        self.rf_warnings = self._rf_warnings(rf_is_off)
        return self.rf_warnings + _state_warnings(not_restored)

    def _put_back(self) -> list[str]:
        if self._noted_identity not in (None, self.identity):
            return [f"It was {self._noted_identity!r} and is now {self.identity!r}."]
        not_restored = self._analyser.put_back()
        self._noted_identity = None
        self.found = None
        return not_restored

    def _rf_warnings(self, rf_is_off: bool) -> list[str]:
        if not rf_is_off:
            return ["RF may still be on: the analyser could not be reached."]
        if not self._analyser.abilities.turns_rf_off:
            return ["RF may still be on: this analyser has no sure way to turn it off."]
        return []


def _state_warnings(not_restored: list[str]) -> list[str]:
    if not not_restored:
        return []
    return [
        "The analyser is not as it was found, so check it before its next use. "
        + " ".join(not_restored)
    ]
