"""The part of Grbl's G-code parser that a positioner uses."""

import re
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

from sim.motion.grbl.codes import ErrorCode, LineError

AXES = "XYZ"
MM_PER_INCH = 25.4

# The numbers of the G and M commands that the simulator acts on, by modal group.
RAPID, FEED_MOVE, NO_MOTION = 0, 1, 80
DWELL, SET_WORK_OFFSET, MACHINE_COORDINATES, SET_TEMPORARY_OFFSET = 4, 10, 53, 92
IN_INCHES, IN_MILLIMETRES = 20, 21
ABSOLUTE, RELATIVE = 90, 91
COOLANT_ON, COOLANT_OFF = 8, 9

_GROUPS = {
    "motion": ("G", (RAPID, FEED_MOVE, NO_MOTION)),
    "action": ("G", (DWELL, SET_WORK_OFFSET, MACHINE_COORDINATES, SET_TEMPORARY_OFFSET)),
    "plane": ("G", (17, 18, 19)),
    "units": ("G", (IN_INCHES, IN_MILLIMETRES)),
    "distance": ("G", (ABSOLUTE, RELATIVE)),
    "feed mode": ("G", (94,)),
    "system": ("G", (54,)),
    "compensation": ("G", (40,)),
    "spindle": ("M", (3, 4, 5)),
    "coolant": ("M", (COOLANT_ON, COOLANT_OFF)),
}
_GROUP_OF: dict[tuple[str, float], str] = {
    (letter, number): group for group, (letter, numbers) in _GROUPS.items() for number in numbers
}
_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)")
_IGNORED = re.compile(r"\([^)]*\)?|;.*|[\x00- /]")
_LARGEST_M = 255  # Grbl keeps the number in one byte


@dataclass
class Block:
    """One line: its commands by modal group, and its value words by letter."""

    commands: dict[str, int] = field(default_factory=dict)
    words: dict[str, float] = field(default_factory=dict)

    @cached_property
    def axes(self) -> dict[int, float]:
        """The axis words, by the axis's index."""
        return {index: self.words[axis] for index, axis in enumerate(AXES) if axis in self.words}


def clean(line: str) -> str:
    """The line without blanks and comments, in capitals."""
    return _IGNORED.sub("", line).upper()


@lru_cache(maxsize=8)  # the same dwell follows every move
def parse(line: str) -> Block:
    block = Block()
    at = 0
    while at < len(line):
        letter = line[at]
        number = _NUMBER.match(line, at + 1)
        if not "A" <= letter <= "Z":
            raise LineError(ErrorCode.EXPECTED_LETTER)
        if not number:
            raise LineError(ErrorCode.BAD_NUMBER)
        if letter in "GM":
            _add_command(block, letter, float(number[0]))
        else:
            _add_word(block, letter, float(number[0]))
        at = number.end()
    action = block.commands.get("action")
    if action == DWELL and "P" not in block.words:
        raise LineError(ErrorCode.WORD_MISSING)
    if action not in (DWELL, SET_WORK_OFFSET) and ("P" in block.words or "L" in block.words):
        raise LineError(ErrorCode.UNUSED_WORDS)
    return block


def _add_command(block: Block, letter: str, value: float) -> None:
    if letter == "M" and value > _LARGEST_M:
        raise LineError(ErrorCode.NOT_AN_INTEGER)
    group = _GROUP_OF.get((letter, value))
    if group is None:
        raise LineError(ErrorCode.UNSUPPORTED)
    if group in block.commands:
        raise LineError(
            ErrorCode.TWO_MOTION_COMMANDS if group == "motion" else ErrorCode.TWO_OF_ONE_GROUP
        )
    block.commands[group] = int(value)


def _add_word(block: Block, letter: str, value: float) -> None:
    if letter not in AXES + "FPLNST":
        raise LineError(ErrorCode.UNSUPPORTED)
    if letter in block.words:
        raise LineError(ErrorCode.WORD_REPEATED)
    if value < 0 and letter in "FPNST":
        raise LineError(ErrorCode.NEGATIVE_VALUE)
    block.words[letter] = value
