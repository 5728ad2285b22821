"""The part of Grbl's G-code parser that a positioner uses, with Grbl's error numbers."""

import re
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

AXES = "XYZ"

_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)")
_IGNORED = re.compile(r"\([^)]*\)?|;.*|[\x00- /]")
_G_GROUPS = {
    "motion": (0, 1, 80),
    "action": (4, 10, 53, 92),
    "plane": (17, 18, 19),
    "units": (20, 21),
    "distance": (90, 91),
    "feed mode": (94,),
    "system": (54,),
    "compensation": (40,),
}
_M_GROUPS = {"spindle": (3, 4, 5), "coolant": (8, 9)}


_GROUP_OF: dict[tuple[str, float], str] = {
    (letter, number): group
    for letter, groups in (("G", _G_GROUPS), ("M", _M_GROUPS))
    for group, numbers in groups.items()
    for number in numbers
}


class GcodeError(Exception):
    def __init__(self, code: int) -> None:
        self.code = code


@dataclass
class Block:
    """One line: its commands by modal group, and its value words."""

    commands: dict[str, int] = field(default_factory=dict)
    words: dict[str, float] = field(default_factory=dict)

    @cached_property
    def axes(self) -> dict[int, float]:
        return {index: self.words[axis] for index, axis in enumerate(AXES) if axis in self.words}


def clean(line: str) -> str:
    """Without blanks and comments, in capitals."""
    return _IGNORED.sub("", line).upper()


@lru_cache(maxsize=8)
def parse(line: str) -> Block:
    block, at = Block(), 0
    while at < len(line):
        letter, number = line[at], _NUMBER.match(line, at + 1)
        if not "A" <= letter <= "Z":
            raise GcodeError(1)
        if not number:
            raise GcodeError(2)
        value, at = float(number[0]), number.end()
        if letter in "GM":
            _add_command(block, letter, value)
        elif letter not in AXES + "FPLNST":
            raise GcodeError(20)
        elif letter in block.words:
            raise GcodeError(25)
        elif value < 0 and letter in "FPNST":
            raise GcodeError(4)
        else:
            block.words[letter] = value
    action = block.commands.get("action")
    if action == 4 and "P" not in block.words:
        raise GcodeError(28)
    if action not in (4, 10) and {"P", "L"} & block.words.keys():
        raise GcodeError(36)
    return block


def _add_command(block: Block, letter: str, value: float) -> None:
    if letter == "M" and value > 255:  # Grbl keeps the number in one byte
        raise GcodeError(23)
    if (group := _GROUP_OF.get((letter, value))) is None:
        raise GcodeError(20)
    if group in block.commands:
        raise GcodeError(24 if group == "motion" else 21)
    block.commands[group] = int(value)
