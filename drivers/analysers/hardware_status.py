"""What an analyser's hardware status means for a sweep, in the same words for every driver."""

from collections.abc import Mapping, Sequence

from drivers.analysers.scpi_replies import parse_number

UNLOCKED = "an oscillator is unlocked, so check its frequency reference"
UNLEVELLED = "the source cannot reach that power, so lower it"
OVERLOADED = "a receiver is overloaded, so lower the power"

EVENT_REGISTER = "STAT:QUES:INT:HARD"
"""Holds the bits that have been set since it was last read."""
CONDITION_REGISTER = "STAT:QUES:INT:HARD:COND"
"""Holds the bits that are set now."""


def hardware_faults(registers: Sequence[str], meanings: Mapping[int, str | None]) -> list[str]:
    """Return a clause for each fault in these registers. A bit whose meaning is None is none."""
    status = 0
    for register in registers:
        status |= abs(round(parse_number(register)))
    faults = []
    for bit in range(status.bit_length()):
        if status & (1 << bit):
            meaning = meanings.get(bit, f"bit {bit} is set, which its manual explains")
            if meaning and meaning not in faults:
                faults.append(meaning)
    return faults
