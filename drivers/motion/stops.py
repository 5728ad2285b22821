"""Why a controller stopped, in the same words for every driver.

Only a cause that is known to be harmless is a `Fault`. Any other ends the run. These functions
return an error for the caller to raise. A `sign` is what the controller itself showed.
"""

from collections.abc import Mapping

from drivers.errors import BenchError, NotStopping, PositionLost, UnsafeError

_GO_ON = "go on with --home or --position"


def stopped(cause: str) -> UnsafeError:
    return UnsafeError(
        f"It was stopped by {cause}. Once the bench is safe and the stop is released, {_GO_ON}."
    )


def held(input_name: str) -> UnsafeError:
    return UnsafeError(
        f"Its {input_name} is held. Once the bench is safe, release that input and {_GO_ON}."
    )


def hard_limit(sign: str) -> UnsafeError:
    return UnsafeError(
        f"The carriage hit a hard limit switch ({sign}). Free it and check the probe, "
        f"then {_GO_ON}."
    )


def soft_limit(sign: str) -> UnsafeError:
    return UnsafeError(
        f"It refused a move as outside its soft limits ({sign}), which hold only once it is homed. "
        "Make the bench file's travel and zero agree with them, or lift them for an endless axis. "
        "Then go on with --home."
    )


def failed_homing(sign: str, advice: str = "Check the switches") -> UnsafeError:
    return UnsafeError(f"Homing failed ({sign}). {advice}, then {_GO_ON}.")


def not_stopping(last_resort: str = "") -> NotStopping:
    return NotStopping(
        f"It does not stop when told to{last_resort}. Cut the power to its motors before you go "
        "near the bench."
    )


def rebooted() -> PositionLost:
    return PositionLost("The controller rebooted and lost its position.")


def reboot_or(cause: str, counts: Mapping[str, float], was_at_zero: bool) -> BenchError:
    """Tell a reboot from a person's stop, where both leave the same sign.

    Only a reboot clears every count. If all were zero before, the safe answer is a stop.
    """
    return stopped(cause) if was_at_zero or any(counts.values()) else rebooted()


def displaced(counts: Mapping[str, float]) -> BenchError:
    """Return the error for counts that have changed at rest."""
    return reboot_or("someone who moved it while it should stand still", counts, was_at_zero=False)
