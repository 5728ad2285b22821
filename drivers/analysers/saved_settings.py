"""Settings that are asked with `HEADER?` and set with `HEADER value`: noted, imposed, put back."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple, Protocol

from drivers.analysers.scpi_replies import as_argument
from drivers.errors import Fault
from drivers.found import Band

_PASSES = 3  # one setting can move another, as coupled ports do
_MOST_NAMED = 5  # in one message
_SAME_NUMBER = 1e-11  # relative; a judgement, for numbers that are printed to about 12 digits
_SWITCHES = {"ON": "1", "TRUE": "1", "OFF": "0", "FALSE": "0"}


class SettingsAccess(Protocol):
    """What this module needs of an analyser's driver."""

    def query_each(self, queries: Sequence[str]) -> list[str | None]:
        """Return an answer for each query, or None for one that the instrument rejects."""

    def try_command(self, command: str) -> str | None:
        """Send a command. If it is rejected, return a sentence with the analyser's words."""


class Setting(NamedTuple):
    header: str
    value: str | None = None
    """The value that a run needs. With None the setting is only noted and put back."""
    needed: bool = False
    """Whether a run cannot do without it. If it can, a model that lacks it is let off."""
    watched: bool = False
    """Whether it is read again after each sweep."""


def read_settings(analyser: SettingsAccess, headers: Iterable[str]) -> dict[str, str]:
    """Return the value of each setting that the instrument knows."""
    asked = list(headers)
    answers = analyser.query_each([f"{header}?" for header in asked])
    return {h: answer for h, answer in zip(asked, answers, strict=True) if answer is not None}


def command(analyser: SettingsAccess, text: str) -> None:
    """Send a command, and raise a `Fault` if it is rejected."""
    if refusal := analyser.try_command(text):
        raise Fault(refusal)


def impose(analyser: SettingsAccess, settings: Sequence[Setting]) -> dict[str, str]:
    """Set the settings that differ, in their order, and read them back.

    Return the values of those that the instrument knows.
    """
    wanted = {setting.header: setting.value for setting in settings if setting.value is not None}
    needed = {setting.header for setting in settings if setting.needed}
    present = read_settings(analyser, wanted)
    known = [header for header in wanted if header in present or header in needed]
    for _ in range(_PASSES):
        differing = [h for h in known if h not in present or not same_value(present[h], wanted[h])]
        if not differing:
            return present
        for header in differing:
            command(analyser, f"{header} {wanted[header]}")
        present = read_settings(analyser, known)
    header = differing[0]
    raise Fault(
        f"After `{header} {wanted[header]}`, the analyser answers `{header}?` with "
        f"{present.get(header, 'nothing')}."
    )


class SavedSettings:
    """The values that some settings had when this was made.

    They are put back in the reverse of their order, so list a mode before what it governs.
    """

    def __init__(
        self,
        analyser: SettingsAccess,
        headers: Iterable[str],
        restorable: Callable[[str], str] = lambda answer: answer,
    ) -> None:
        """`restorable` turns an answer into the value that brings the same state back."""
        self._analyser = analyser
        self._restorable = restorable
        self._headers = list(headers)
        self.values = self._read(self._headers)
        self._hidden: set[str] = set()

    def _read(self, headers: Iterable[str]) -> dict[str, str]:
        answers = read_settings(self._analyser, headers)
        return {header: self._restorable(answer) for header, answer in answers.items()}

    def note_hidden(self, headers: Iterable[str]) -> None:
        """Note settings that had no answer in the mode that was found, such as the band in CW."""
        revealed = self._read(header for header in headers if header not in self.values)
        self._hidden |= revealed.keys()
        self.values |= revealed

    def put_back(self) -> list[str]:
        """Restore the settings. Return a sentence for each one that is not as it was."""
        refusals: dict[str, str | None] = {}
        differing = self._differing()
        for _ in range(_PASSES):
            if not differing:
                break
            for header in differing:
                argument = as_argument(self.values[header])
                if argument:
                    refusals[header] = self._analyser.try_command(f"{header} {argument}")
            differing = self._differing()
        left = [
            refusals.get(header) or f"`{header}` was {self.values[header]}, and is {now} now."
            for header, now in differing.items()
        ]
        if len(left) > _MOST_NAMED:
            left[_MOST_NAMED:] = [f"{len(left) - _MOST_NAMED} more settings differ."]
        return left

    def _differing(self) -> dict[str, str]:
        """Return the present value of each setting that differs. One hidden again does not."""
        headers = [header for header in reversed(self._headers) if header in self.values]
        present = {h: self.values[h] for h in self._hidden} | self._read(headers)
        now = {header: present.get(header, "unknown") for header in headers}
        return {h: value for h, value in now.items() if not same_value(value, self.values[h])}


def same_value(one: str, other: str) -> bool:
    """Whether two spellings mean one value, as `REAL,+64` and `real,64` do."""
    ones = _fields(one)
    others = _fields(other)
    return len(ones) == len(others) and all(map(_same_field, ones, others))


def _fields(value: str) -> list[str]:
    fields = [field.strip(" '\"").upper() for field in value.split(",")]
    return [_SWITCHES.get(field, field) for field in fields]


def _same_field(one: str, other: str) -> bool:
    try:
        return math.isclose(float(one), float(other), rel_tol=_SAME_NUMBER)
    except ValueError:  # a keyword, which SCPI may abbreviate
        short, long = sorted((one, other), key=len)
        return one == other or (bool(short) and long.isalpha() and long.startswith(short))


def number_in(values: Mapping[str, str], header: str) -> float | None:
    """Return a setting as a number, or None if it is missing or no number."""
    try:
        value = float(_fields(values[header])[0])
    except (KeyError, ValueError):
        return None
    return value if math.isfinite(value) else None


def band_in(values: Mapping[str, str], start_header: str, stop_header: str) -> Band | None:
    """Return the band between two settings, or None if either is missing."""
    start = number_in(values, start_header)
    stop = number_in(values, stop_header)
    return None if start is None or stop is None else (start, stop)
