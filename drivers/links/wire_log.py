"""The log of every byte to and from the instruments: one JSON object a line."""

import json
import logging
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from drivers.links.log_file import LogFile

log = logging.getLogger("quietzone.wire")
log.propagate = False
log.setLevel(logging.INFO)


def note(link: str, event: str, data: bytes | str = b"") -> None:
    """Log one event: bench, open, sent, received, or lost for a connection that failed."""
    if log.handlers:
        text = data.decode("latin-1") if isinstance(data, bytes) else data
        log.info(json.dumps({"time": round(time.time(), 4), "link": link, event: text}))


@contextmanager
def logged(path: Path) -> Iterator[None]:
    """Write the log to a new file while the block lasts."""
    with closing(LogFile(path, "x", delay=False)) as handler:
        log.addHandler(handler)
        try:
            yield
        finally:
            log.removeHandler(handler)
