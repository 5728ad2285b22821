"""What an instrument is given once before a run, such as its mode and its compliance limit."""

import math
from collections.abc import Collection, Iterable
from typing import Any

from drivers.errors import BenchError
from drivers.instruments import conventions
from drivers.instruments.contact import Contact
from drivers.instruments.controls import Control
from drivers.instruments.session import Refused
from drivers.instruments.wiring import Wiring

_ROUNDING_SHARE = 0.01  # an instrument may round a value by so much; a judgement


class Setup:
    def __init__(self, wiring: Wiring, contact: Contact) -> None:
        self._wiring = wiring
        self._contact = contact
        self._wanted: dict[str, Any] = {}
        self._held: dict[str, Any] = {}
        """What each property showed once all were set. None if it shows nothing."""

    @property
    def is_due(self) -> bool:
        return bool(self._wanted.keys() - self._held.keys())

    def plan(self, names: Iterable[str], in_use: Collection[str]) -> None:
        """The bench file's, and what these settings imply. Those in use must come first."""
        wiring = self._wiring
        implied: dict[str, Any] = {}
        for name in names:
            instrument = self._contact.session.instrument
            for path, value in conventions.implied_setup(instrument, wiring.settings[name]).items():
                if implied.setdefault(path, value) != value and name in in_use:
                    raise BenchError(
                        f"{name} needs the {wiring.name}'s {path} to be {value}, and another "
                        f"setting of this run needs {implied[path]}. Vary only one of them."
                    )
        self._wanted = implied | dict(wiring.setup)
        for path in self._wanted:  # before anything is set, since a silence costs the connection
            self._shows(path)

    def write(self) -> None:
        session = self._contact.session
        for path, value in self._wanted.items():
            control = session.control(path)
            session.set(control, control.accepted(value))
        shown = {path: self._get(path) if self._shows(path) else None for path in self._wanted}
        for path, value in self._wanted.items():
            if _contradicts(session.control(path), shown[path], value):
                raise Refused(
                    f"The {self._wiring.name} has {path} = {shown[path]} after it was set to "
                    f"{value}. If that will do, write it in the instrument's setup."
                )
        self._held = shown

    def confirm(self) -> None:
        for path, held in self._held.items():
            if held is not None and (found := self._get(path)) != held:
                raise Refused(
                    f"The {self._wiring.name} has {path} = {found} and no longer {held}, as after "
                    "a reboot."
                )

    def forget(self) -> None:
        self._held.clear()

    def _shows(self, path: str) -> bool:
        is_readable = self._contact.session.control(path).is_readable
        return is_readable and self._contact.answers(path, lambda: self._get(path))

    def _get(self, path: str) -> Any:
        session = self._contact.session
        return session.get(session.control(path))


def _contradicts(control: Control, found: Any, asked: Any) -> bool:
    """Text that an instrument may spell in its own way contradicts nothing."""
    if isinstance(found, int | float) and isinstance(asked, int | float):
        return not math.isclose(found, asked, rel_tol=_ROUNDING_SHARE)
    return control.tells_apart(found, asked)
