"""Stores sweeps in a thread of its own, so that the disk works while the next move runs."""

from concurrent.futures import Future, ThreadPoolExecutor

from procedures.record import Record, WriteError
from procedures.rows import TakenSweep

_COMMIT_TIMEOUT_S = 300  # a disk that takes longer over one sweep has failed


class Writer:
    def __init__(self, record: Record) -> None:
        self.has_stored = False
        self._record = record
        self._thread = ThreadPoolExecutor(1, "record")
        self._commit: Future[None] | None = None

    def store(self, sweeps: list[TakenSweep]) -> None:
        """These are committed after the sweeps before them, and before the next are taken up."""
        self.await_commit()
        self.has_stored = True
        self._commit = self._thread.submit(self._record.append, sweeps)

    def await_commit(self) -> None:
        """Raises `WriteError` if the last sweeps could not be stored."""
        commit, self._commit = self._commit, None
        if commit:
            try:
                commit.result(_COMMIT_TIMEOUT_S)
            except TimeoutError:
                raise WriteError("The disk did not take a sweep in time.") from None

    def close(self) -> None:
        self._thread.shutdown(wait=False)
