"""What we have done to an instrument must outlive a process that is killed."""

from contextlib import suppress
from pathlib import Path

from drivers.locks import file_name


class Notes:
    """A small file for each of some properties of one instrument, whichever bench names it."""

    def __init__(self, folder: Path, address: str, subject: str) -> None:
        self._folder = folder
        self._prefix = f"{file_name(address)}-{subject}-"
        self._written: set[str] = set()
        """In case that no file can be written."""

    def has(self, path: str) -> bool:
        return path in self._written or self._file(path).is_file()

    @property
    def has_any(self) -> bool:
        return bool(self._written) or any(self._folder.glob(f"{self._prefix}*"))

    def text(self, path: str) -> str:
        try:
            return self._file(path).read_text("utf-8", "replace")
        except OSError:
            return ""

    def write(self, path: str, text: str = "") -> None:
        if path in self._written:
            return
        self._written.add(path)
        with suppress(OSError):  # after a kill, only `lab status` and `lab doctor` would tell
            self._folder.mkdir(parents=True, exist_ok=True)
            self._file(path).write_text(text, "utf-8")

    def erase(self, path: str) -> None:
        self._written.discard(path)
        with suppress(OSError):
            self._file(path).unlink()

    def _file(self, path: str) -> Path:
        return self._folder / f"{self._prefix}{path}"
