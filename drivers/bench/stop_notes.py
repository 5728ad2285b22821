"""A stop outlives the process that saw it. Many controllers forget it once their port closes."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from drivers.locks import file_name


class StopNotes:
    """Keeps a file for each stopped controller, by its address, whichever bench names it."""

    def __init__(self, folder: Path, addresses: Mapping[str, str]) -> None:
        self._paths = {name: folder / file_name(address) for name, address in addresses.items()}

    def write(self, name: str, cause: str) -> list[str]:
        """Note a controller's stop. If that fails, return a sentence that says so."""
        if path := self._paths.get(name):
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_text(cause, encoding="utf-8")
            except OSError as error:
                return [f"The stop could not be noted, so the next command may home: {error}."]
        return []

    def erase(self, name: str) -> None:
        if path := self._paths.get(name):
            with suppress(OSError):  # a note that stays only asks for the operator's word again
                path.unlink()

    def standing(self) -> dict[str, str]:
        """Return each stopped controller's name, with the cause as far as it can be read."""
        causes = {}
        for name, path in self._paths.items():
            try:
                causes[name] = path.read_text(encoding="utf-8", errors="replace")
            except (FileNotFoundError, NotADirectoryError):
                continue
            except OSError as error:
                causes[name] = f"Its note cannot be read: {error}."
        return causes
