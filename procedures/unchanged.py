"""Holds a bench to what it said of itself when the run began."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from drivers.errors import LimitError
from drivers.sweep import Readback
from procedures.record import Record


class ChangedError(LimitError):
    """The bench is not the one that the run began on."""


def verify_unchanged(record: Record, identities: Mapping[str, str], readback: Readback) -> None:
    """Store what the bench says of itself, or hold it to what it said before."""
    settings = asdict(readback.settings) | {
        "parameters": list(readback.settings.parameters),
        "correction": readback.correction,
        "power": None if math.isnan(readback.settings.power) else readback.settings.power,
    }
    _reword_older_run(record, readback.correction)
    for key, found in (("instruments", dict(identities)), ("settings", settings)):
        known: dict[str, Any] = record.get(key, {})
        for name in known.keys() & found.keys():
            if known[name] != found[name]:
                raise ChangedError(
                    f"The {name} was {known[name]!r} when the run began and is now "
                    f"{found[name]!r}. Put it back as it was, or start a new run."
                )
        if found.keys() - known.keys():
            record.put(key, known | found)
    if record.get("frequencies") is None:
        record.put("frequencies", readback.frequencies)


def _reword_older_run(record: Record, correction: str) -> None:
    """The first release said "on" whether or not it knew the calibrated band."""
    known = record.get("settings", {})
    is_older = "correction" not in record.get("requested", {})
    if is_older and (known.get("correction"), correction) == ("on", "unverified"):
        record.put("settings", known | {"correction": correction})
