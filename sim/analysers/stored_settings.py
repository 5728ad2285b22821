"""Settings that an instrument keeps for each channel and port: words, switches and numbers."""

from collections.abc import Mapping

from sim.analysers.scpi_parser import Command, short_form

Preset = tuple[str, ...] | bool | float
"""A setting's value after a preset. Of several words, it is the first."""
Value = str | bool | float


class StoredSettings:
    """Each value is kept by its command's pattern and suffixes. A suffix that is left out is 1."""

    def __init__(self, presets: Mapping[str, Preset]) -> None:
        self._presets = presets
        self._values: dict[tuple[str, tuple[int, ...]], Value] = {}

    def get(self, pattern: str, *suffixes: int) -> Value:
        value = self._values.get(_key(pattern, suffixes))
        return self._preset(pattern) if value is None else value

    def put(self, pattern: str, value: Value, *suffixes: int) -> None:
        self._values[_key(pattern, suffixes)] = value

    def write(self, pattern: str, command: Command) -> None:
        preset = self._presets[pattern]
        if isinstance(preset, tuple):
            value: Value = command.choice(*preset)
        else:
            value = command.flag() if isinstance(preset, bool) else command.number()
        self.put(pattern, value, *command.suffixes)

    def read(self, pattern: str, command: Command) -> str:
        value = self.get(pattern, *command.suffixes)
        return value if isinstance(value, str) else f"{value:.12g}"

    def changed(self) -> dict[str, Value]:
        """The settings that differ from the preset."""
        return {
            f"{pattern} {suffixes}": value
            for (pattern, suffixes), value in self._values.items()
            if value != self._preset(pattern)
        }

    def _preset(self, pattern: str) -> Value:
        preset = self._presets[pattern]
        return short_form(preset[0]) if isinstance(preset, tuple) else preset


def _key(pattern: str, suffixes: tuple[int, ...]) -> tuple[str, tuple[int, ...]]:
    left_out = pattern.count("#") - len(suffixes)
    return pattern, suffixes + (1,) * left_out
