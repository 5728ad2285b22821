"""The slots of a changer, and what stands for one where an operator swaps by hand."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import count


@dataclass(frozen=True)
class NoSlot:
    """Something that was given no slot. Only a changer that is moved by hand can bring it in."""

    name: str
    number: int
    """A slot that nothing else has, which tells it from the others in the record."""


SlotNumber = int | NoSlot


def numbered(slots: Mapping[str, SlotNumber | None]) -> dict[str, SlotNumber]:
    """The same slots by name, with a `NoSlot` for each that is None."""
    taken = set(slots.values())
    free = (number for number in count(1) if number not in taken)
    return {
        name: NoSlot(name, next(free)) if slot is None else slot for name, slot in slots.items()
    }
