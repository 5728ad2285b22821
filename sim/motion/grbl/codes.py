"""The numbers in Grbl's `error:n` and `ALARM:n`."""

from enum import IntEnum


class ErrorCode(IntEnum):
    EXPECTED_LETTER = 1
    BAD_NUMBER = 2
    INVALID_STATEMENT = 3
    NEGATIVE_VALUE = 4
    HOMING_DISABLED = 5
    NOT_IDLE = 8
    LOCKED = 9
    SOFT_LIMITS_NEED_HOMING = 10
    LINE_TOO_LONG = 11
    DOOR_OPEN = 13
    JOG_PAST_TRAVEL = 15
    UNSUPPORTED = 20
    TWO_OF_ONE_GROUP = 21
    NO_FEED_RATE = 22
    NOT_AN_INTEGER = 23
    TWO_MOTION_COMMANDS = 24
    WORD_REPEATED = 25
    WORD_MISSING = 28
    AXIS_WORDS_WITHOUT_MOTION = 31
    UNUSED_WORDS = 36
    HOMING_REQUIRED = 46  # grblHAL


class Alarm(IntEnum):
    HARD_LIMIT = 1
    SOFT_LIMIT = 2
    RESET_IN_MOTION = 3
    RESET_IN_HOMING = 6
    DOOR_IN_HOMING = 7
    NO_HOME_SWITCH = 9
    EMERGENCY_STOP = 10  # grblHAL
    HARD_STOP = 13  # FluidNC
    NOT_HOMED = 14  # FluidNC
    MOTOR_FAULT = 17  # grblHAL


class LineError(Exception):
    """A line is refused with `error:n`."""

    def __init__(self, code: ErrorCode) -> None:
        self.code = code
