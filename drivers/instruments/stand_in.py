"""The driver of the simulator's stand-in for a setting or a reading that it has no twin for."""

from typing import Any

from pymeasure.instruments import Instrument, SCPIMixin


class StandIn(SCPIMixin, Instrument):
    def __init__(self, adapter: Any, name: str = "Stand-in", **options: Any) -> None:
        super().__init__(adapter, name, **options)  # type: ignore[no-untyped-call]

    value = Instrument.control("VALUE?", "VALUE %.15g", "Control the number that it holds.")
