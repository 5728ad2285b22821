"""Single keys of a plan's data, named as in `plates[2].layers[1].thickness`."""

import copy
import json
import re
from dataclasses import dataclass
from typing import Any

from analysis.io.numbers import to_number
from analysis.io.text import DataFile
from lab.errors import InputError, public_errors
from lab.files.yaml_tree import Key, Tree

_PART = re.compile(r"\[([^\]]+)\]|([^.\[\]]+)")


def spelt(key: Key) -> str:
    """Items of a list count from 1."""
    parts = (f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in key)
    return "".join(parts).lstrip(".")


def spelt_for_python(key: Key) -> str:
    """For someone who counts from 0."""
    has_item = any(isinstance(part, int) for part in key)
    return f"{spelt(key)} (counting from 1)" if has_item else spelt(key)


def is_present(data: Any, key: Key) -> bool:
    for part in key:
        is_item = isinstance(data, list) and part in range(len(data))
        if not (is_item or (isinstance(data, dict) and part in data)):
            return False
        data = data[part]
    return True


def find(data: dict[str, Any], text: str) -> Key:
    """The key that a user has spelt. An item of a list goes by its number or by its `name`."""
    key: Key = ()
    value: Any = data
    for bracketed, plain in _PART.findall(text):
        part = (bracketed or plain).strip()
        if isinstance(value, list):
            key = (*key, number := _item(value, part, spelt(key)))
            value = value[number]
        elif value is None or isinstance(value, dict):
            key, value = (*key, part), (value or {}).get(part)
        else:
            whole = spelt(key)
            raise InputError(
                f"{whole} is {value!r}, which has no key {part}. Give all of it, as in "
                f'"{whole}={{{part}: ...}}".'
            )
    if not key:
        raise InputError(f"{text!r} names no key.")
    return key


def _item(items: list[Any], part: str, where: str) -> int:
    names = [item.get("name") if isinstance(item, dict) else None for item in items]
    if part in names:
        return names.index(part)
    if part.isdecimal() and 1 <= int(part) <= len(items):
        return int(part) - 1
    known = "".join(f", or {name}" for name in names if name)
    raise InputError(f"{where} has no item {part}. Give a number from 1 to {len(items)}{known}.")


def put(data: dict[str, Any], key: Key, value: Any) -> dict[str, Any]:
    """A copy with that value under the key, or without the key if the value is None."""
    inner: Any = (changed := copy.deepcopy(data))
    for part in key[:-1]:
        if isinstance(inner, dict) and inner.get(part) is None:
            inner[part] = {}
        inner = inner[part]
    inner[key[-1]] = value
    if value is None:
        del inner[key[-1]]
    return changed


@dataclass(frozen=True)
class Change:
    key: Key
    old: Any
    new: Any

    def __str__(self) -> str:
        return f"{spelt(self.key)} from {_shown(self.old)} to {_shown(self.new)}"


def changes(old: Any, new: Any, key: Key = ()) -> list[Change]:
    """The innermost keys that differ. A list of another length differs as a whole."""
    if isinstance(old, dict) and isinstance(new, dict):
        inner = [(name, old.get(name), new.get(name)) for name in old | new]
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        inner = [(number, *pair) for number, pair in enumerate(zip(old, new, strict=True))]
    else:
        return (
            []
            if old == new or _is_written_as(old, new) or _is_written_as(new, old)
            else [Change(key, old, new)]
        )
    return [found for part, one, other in inner for found in changes(one, other, (*key, part))]


def _is_written_as(number: Any, text: Any) -> bool:
    """Whether a dictionary's number, such as a count, is what a file holds as text."""
    is_pair = isinstance(number, int | float) and isinstance(text, str)
    return is_pair and to_number(text) == number


def _shown(value: Any) -> str:
    if value is None:
        return "(not given)"
    return (
        value if isinstance(value, str) else json.dumps(value, ensure_ascii=False).replace('"', "")
    )


def read_value(name: str, text: str) -> Any:
    """What would stand behind the key's colon in a file."""
    with public_errors():
        return Tree(DataFile(f"The value of {name}", f"value: {text}".encode())).data["value"]


def scalars_in(value: Any) -> list[Any]:
    if isinstance(value, dict | list):
        inner = value.values() if isinstance(value, dict) else value
        return [scalar for one in inner for scalar in scalars_in(one)]
    return [value]


def texts_in(value: Any) -> list[str]:
    return [scalar for scalar in scalars_in(value) if isinstance(scalar, str)]
