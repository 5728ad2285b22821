"""Settings that are asked with `HEADER?` and set with `HEADER value`: noted, imposed, put back."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple, Protocol

from drivers.analysers.scpi_replies import as_argument
from drivers.errors import Fault

_PASSES = 3  # one setting can move another, as coupled ports do
_MOST_NAMED = 5
_SWITCHES = {"ON": "1", "TRUE": "1", "OFF": "0", "FALSE": "0"}


class Panel(Protocol):
    def answers(self, queries: Sequence[str]) -> list[str | None]:
        """One for each, and None for a query that the instrument rejects."""

    def refusal(self, command: str) -> str | None:
        """Carry it out. If it is rejected, say so in a sentence with the instrument's words."""


class Setting(NamedTuple):
    header: str
    value: str | None = None
    """What a run needs. With None it is only noted and put back."""
    needed: bool = False
    """If not, an instrument that does not know it does without."""
    watched: bool = False
    """Whether it is read again after each sweep."""


def read_settings(panel: Panel, headers: Iterable[str]) -> dict[str, str]:
    """Those that the instrument knows."""
    asked = list(headers)
    answers = panel.answers([f"{header}?" for header in asked])
    return {h: answer for h, answer in zip(asked, answers, strict=True) if answer is not None}


def command(panel: Panel, text: str) -> None:
    if refusal := panel.refusal(text):
        raise Fault(refusal)


def impose(panel: Panel, settings: Sequence[Setting]) -> dict[str, str]:
    """Set those that differ, in their order, and read them back. Returns those that it knows."""
    wanted = {setting.header: setting.value for setting in settings if setting.value is not None}
    needed = {setting.header for setting in settings if setting.needed}
    present = read_settings(panel, wanted)
    known = [header for header in wanted if header in present or header in needed]
    for _ in range(_PASSES):
        differing = [h for h in known if h not in present or not same(present[h], wanted[h])]
        if not differing:
            return present
        for header in differing:
            command(panel, f"{header} {wanted[header]}")
        present = read_settings(panel, known)
    header = differing[0]
    raise Fault(
        f"After `{header} {wanted[header]}`, the analyser answers `{header}?` with "
        f"{present.get(header, 'nothing')}."
    )


class SavedSettings:
    """They are put back in the reverse of their order, so list a mode before what it governs."""

    def __init__(
        self,
        panel: Panel,
        headers: Iterable[str],
        settable: Callable[[str], str] = lambda answer: answer,
    ) -> None:
        """`settable` turns an answer into the value that brings the same state back."""
        self._panel, self._settable = panel, settable
        self._headers = list(headers)
        self.values = self._read(self._headers)
        self._hidden: set[str] = set()

    def _read(self, headers: Iterable[str]) -> dict[str, str]:
        return {h: self._settable(v) for h, v in read_settings(self._panel, headers).items()}

    def note_hidden(self, headers: Iterable[str]) -> None:
        """Those that had no answer in the mode it was found in, such as the band in CW."""
        revealed = self._read(header for header in headers if header not in self.values)
        self._hidden |= revealed.keys()
        self.values |= revealed

    def put_back(self) -> list[str]:
        """Returns a sentence for each setting that is not as it was."""
        refusals: dict[str, str | None] = {}
        differing = self._differing()
        for _ in range(_PASSES):
            if not differing:
                break
            for header in differing:
                argument = as_argument(self.values[header])
                refusals[header] = argument and self._panel.refusal(f"{header} {argument}")
            differing = self._differing()
        left = [
            refusals.get(header) or f"`{header}` was {self.values[header]}, and is {now} now."
            for header, now in differing.items()
        ]
        if len(left) > _MOST_NAMED:
            left[_MOST_NAMED:] = [f"{len(left) - _MOST_NAMED} more settings differ."]
        return left

    def _differing(self) -> dict[str, str]:
        headers = [header for header in reversed(self._headers) if header in self.values]
        present = {h: self.values[h] for h in self._hidden} | self._read(headers)
        now = {header: present.get(header, "unknown") for header in headers}
        return {h: value for h, value in now.items() if not same(value, self.values[h])}


def same(one: str, other: str) -> bool:
    """Whether two spellings mean one value, as `REAL,+64` and `real,64` do."""
    ones, others = _fields(one), _fields(other)
    return len(ones) == len(others) and all(map(_same_field, ones, others))


def _fields(value: str) -> list[str]:
    fields = [field.strip(" '\"").upper() for field in value.split(",")]
    return [_SWITCHES.get(field, field) for field in fields]


def _same_field(one: str, other: str) -> bool:
    try:
        return math.isclose(float(one), float(other), rel_tol=1e-11)
    except ValueError:
        short, long = sorted((one, other), key=len)
        return one == other or (bool(short) and long.isalpha() and long.startswith(short))


def number(values: Mapping[str, str], header: str) -> float | None:
    """None if it is missing or no number."""
    try:
        value = float(_fields(values[header])[0])
    except (KeyError, ValueError):
        return None
    return value if math.isfinite(value) else None
