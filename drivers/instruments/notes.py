"""That we switched an output on must outlive a process that is killed."""

from contextlib import suppress
from pathlib import Path

from drivers.locks import file_name


class OutputNotes:
    """Keeps an empty file for each such output of one instrument, whichever bench names it."""

    def __init__(self, folder: Path, address: str) -> None:
        self._folder = folder
        self._prefix = f"{file_name(address)}-"
        self._written: set[str] = set()
        """In case that no file can be written."""

    def has(self, output: str) -> bool:
        return output in self._written or self._path(output).is_file()

    @property
    def has_any(self) -> bool:
        return bool(self._written) or any(self._folder.glob(f"{self._prefix}*"))

    def write(self, output: str) -> None:
        self._written.add(output)
        with suppress(OSError):  # after a kill the output would stay on, at its safe value
            self._folder.mkdir(parents=True, exist_ok=True)
            self._path(output).touch()

    def erase(self, output: str) -> None:
        self._written.discard(output)
        with suppress(OSError):
            self._path(output).unlink()

    def _path(self, output: str) -> Path:
        return self._folder / f"{self._prefix}{output}"
