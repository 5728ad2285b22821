"""Grbl's status reports, such as `<Idle|MPos:0.000,0.000,0.000|FS:0,0>`."""

from sim.motion.grbl.builds import FirmwareBuild
from sim.motion.grbl.settings import REPORT_MASK, SettingsTable

STOP_PINS = {"feed_hold": "H", "abort": "R", "door": "D", "emergency_stop": "E", "motor_fault": "F"}
"""The letter under `Pn:` of each stop input."""

_MACHINE_POSITION, _BUFFER_STATE = 1, 2  # bits of $10
_BUSY_STATES = ("Run", "Hold", "Jog", "Home")
# The work offset and the overrides come only in every so many reports.
_EVERY_WHEN_IDLE = 10
_OFFSET_EVERY_WHEN_BUSY = 30
_OVERRIDES_EVERY_WHEN_BUSY = 20


class Reporter:
    def __init__(self, firmware: FirmwareBuild, settings: SettingsTable) -> None:
        self._firmware = firmware
        self._settings = settings
        self.until_offset = 0
        """So many reports still go without the work offset."""
        self.until_overrides = 0

    def report(
        self,
        state: str,
        count: list[float],
        offset: list[float],
        queued: int,
        feed: float,
        pins: str,
        coolant: bool,
    ) -> str:
        """`count` is the machine position, `offset` the work offset, and `feed` in mm/min."""
        settings, firmware = self._settings, self._firmware
        mask = int(settings[REPORT_MASK])
        if mask & _MACHINE_POSITION:
            fields = [state, f"MPos:{settings.format_position(count)}"]
        else:
            work = [at - by for at, by in zip(count, offset, strict=True)]
            fields = [state, f"WPos:{settings.format_position(work)}"]
        if mask & _BUFFER_STATE:
            fields.append(f"Bf:{firmware.planner_blocks - queued},{firmware.receive_buffer}")
        fields.append(f"FS:{settings.format_feed(feed)},0")
        if pins:
            fields.append(f"Pn:{pins}")
        fields += self._occasional_fields(state.startswith(_BUSY_STATES), offset, coolant)
        return f"<{'|'.join(fields)}>"

    def _occasional_fields(self, busy: bool, offset: list[float], coolant: bool) -> list[str]:
        fields = []
        if self.until_offset:
            self.until_offset -= 1
        else:
            self.until_offset = (_OFFSET_EVERY_WHEN_BUSY if busy else _EVERY_WHEN_IDLE) - 1
            self.until_overrides = self.until_overrides or 1  # never both in one report
            fields.append(f"WCO:{self._settings.format_position(offset)}")
        if self.until_overrides:
            self.until_overrides -= 1
        else:
            self.until_overrides = (_OVERRIDES_EVERY_WHEN_BUSY if busy else _EVERY_WHEN_IDLE) - 1
            fields.append("Ov:100,100,100")
            if coolant or self._firmware.is_hal:
                fields.append("A:F" if coolant else "A:")
            if self._firmware.is_hal:
                fields.append("TLR:0")
        return fields
