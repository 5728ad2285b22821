"""The bench file's closing command."""

import logging
import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from lab.running.detached import Detached
from lab.running.signals import interruptible

log = logging.getLogger(__name__)
_TIMEOUT_S = 120


def announce(command: Sequence[str], state: str, folders: Sequence[Path], trusted: bool) -> None:
    """Its failure changes nothing about the runs."""
    environment = {
        "QUIETZONE_STATE": state,
        "QUIETZONE_RUNS": os.pathsep.join(str(folder.resolve()) for folder in folders),
        "QUIETZONE_TRUSTED": str(int(trusted)),
    }
    try:
        running = Detached(command, environment)
        with interruptible():
            status = running.wait(_TIMEOUT_S)
    except KeyboardInterrupt:
        log.warning("The bench file's when_done command is left to finish by itself.")
    except (OSError, ValueError) as error:
        log.warning("The bench file's when_done command failed: %s", error)
    else:
        with suppress(ValueError):  # a script's output may be closed, or lack a character
            print(running.output, end="", flush=True)
        if status:
            log.warning("The bench file's when_done command failed with status %d.", status)
