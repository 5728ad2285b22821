"""A file of lines that is written beside a measurement, and is never worth ending it."""

import logging
import sys
from contextlib import suppress
from pathlib import Path

log = logging.getLogger(__name__)


class LogFile(logging.FileHandler):
    """After its first failure it warns once and writes no more, so that it has no gaps."""

    def __init__(self, path: Path, mode: str = "a", delay: bool = True) -> None:
        """Without `delay` the file is opened now, and a failure to open it is raised."""
        super().__init__(path, mode, encoding="utf-8", errors="backslashreplace", delay=delay)
        self._has_failed = False

    def add(self, line: str) -> None:
        self.handle(logging.makeLogRecord({"msg": line}))

    def emit(self, record: logging.LogRecord) -> None:
        if not self._has_failed:
            try:
                super().emit(record)
            except OSError:  # from opening the file
                self.handleError(record)

    def handleError(self, record: logging.LogRecord) -> None:
        self._has_failed = True
        error = sys.exception()
        cause = getattr(error, "strerror", error)
        log.warning("%s is incomplete: %s. The work goes on without it.", self.baseFilename, cause)

    def close(self) -> None:
        with suppress(OSError):  # every line is flushed, so this failure has been told
            super().close()
