"""Plans, benches and jobs into models, with errors that give the file, the line and the key."""

import difflib
import os
import re
import unicodedata
from collections.abc import Callable, Mapping
from functools import partial
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any, Self, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from analysis.findings import Finding
from analysis.io.text import DataFile
from lab.errors import InputError, public_errors
from lab.files import yaml_tree
from lab.files.yaml_tree import Key

M = TypeVar("M", bound=BaseModel)
T = TypeVar("T")
PathName = str | PathLike[str]

LARGEST_FILE = 512 << 20
_LARGEST_YAML = 1 << 20
_MOST_FILES = 200_000
_SHOWN_ERRORS = 5


def read_file(path: Path, name: str | None = None, largest: int = LARGEST_FILE) -> DataFile:
    # macOS spells accents as two characters, and other systems as one.
    spellings = (Path(unicodedata.normalize(form, str(path))) for form in ("NFC", "NFD"))
    try:
        path = next((other for other in (path, *spellings) if other.exists()), path)
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a file.")
        if path.stat().st_size > largest:
            raise InputError(f"{path} is larger than the limit of {largest >> 20} MB.")
        return DataFile(name or str(path), path.read_bytes())
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path}: {getattr(error, 'strerror', error)}.") from error


def _read_named(folder: Path, name: str) -> DataFile:
    """A file, or the files of a folder."""
    path = folder / name.replace("\\", "/")
    if not os.path.isdir(path):  # noqa: PTH112  (`Path.is_dir` raises for a name that is too long)
        return read_file(path, name)
    paths = sorted(islice(path.iterdir(), _MOST_FILES + 1))
    paths = [one for one in paths if one.is_file() and not one.name.startswith(".")]
    if not 0 < len(paths) < _MOST_FILES or sum(p.stat().st_size for p in paths) > 4 * LARGEST_FILE:
        raise InputError(
            f"The folder {path} must hold from 1 to {_MOST_FILES} files, and at most "
            f"{4 * LARGEST_FILE >> 20} MB."
        )
    return DataFile(name, b"", tuple(read_file(one, f"{name}/{one.name}") for one in paths))


class Document:
    """A YAML file, and the data files that it names."""

    def __init__(self, file: DataFile, fetch: Callable[[str], DataFile]) -> None:
        self.file = file
        self.files: dict[str, DataFile] = {}
        self._fetch = fetch
        with public_errors():
            self._tree = yaml_tree.Tree(file)
        self.data, self._lines = self._tree.data, self._tree.lines

    @classmethod
    def read(cls, path: PathName) -> Self:
        file = read_file(Path(path), largest=_LARGEST_YAML)
        return cls(file, partial(_read_named, Path(path).parent))

    @classmethod
    def stored(cls, name: str, files: Mapping[str, bytes]) -> Self:
        """One that a record holds, together with the files that it names."""

        def fetch(named: str) -> DataFile:
            inside = (key for key in files if key.startswith(f"named/{named}/"))
            members = tuple(DataFile(key.removeprefix("named/"), files[key]) for key in inside)
            return DataFile(named, files[f"named/{named}"], members)

        return cls(DataFile(name, files[name]), fetch)

    def contents(self, name: str) -> dict[str, bytes]:
        """What `stored` needs."""
        named = (one for file in self.files.values() for one in (file, *file.members))
        return {name: self.file.content, **{f"named/{one.name}": one.content for one in named}}

    @property
    def findings(self) -> list[Finding]:
        """What had to be assumed in reading this file, and the data files read so far."""
        return [found for file in (self.file, *self.files.values()) for found in file.findings]

    @property
    def warnings(self) -> list[str]:
        """The texts of `findings`."""
        return [finding.text for finding in self.findings]

    def fetch(self, name: str) -> DataFile:
        if name not in self.files:
            self.files[name] = self._fetch(name)
        return self.files[name]

    def kind(self, key: str, kinds: Mapping[str, T]) -> T:
        """The entry of `kinds` that the file's `key` names."""
        name = self.data.get(key)
        if not isinstance(name, str) or name.lower() not in kinds:
            found = f"is {name!r}" if key in self.data else "is missing"
            raise InputError(f"{self._place((key,))} {found}. Use one of {', '.join(kinds)}.")
        return kinds[name.lower()]

    def build(self, model: type[M]) -> M:
        for line, title in self._tree.titles.items():
            if (word := title.replace("=", " ").split()[0]) in model.model_fields:
                raise InputError(f"{self.file.name}, line {line}: {word} needs a colon after it.")
        try:
            return model.model_validate(self.data, context=self)
        except ValidationError as error:
            problems = dict.fromkeys(self._sentence(found, model) for found in error.errors())
            raise InputError("\n".join(list(problems)[:_SHOWN_ERRORS])) from None

    def _sentence(self, error: ErrorDetails, model: type[BaseModel]) -> str:
        key: Key = ()
        for part in error["loc"]:  # without the parts that a short form or a union adds
            key += (part,) if (*key, part) in self._lines else ()
        match error["type"]:
            case "missing":
                return f"{self._place((*key, error['loc'][-1]))} is missing."
            case "extra_forbidden":
                close = difflib.get_close_matches(str(error["loc"][-1]), _key_names(model), 1)
                hint = f" Did you mean {close[0]}?" if close and close[0] != key[-1] else ""
                return f"{self._place(key)} is not a key here.{hint}"
            case "value_error":
                text = str(error["ctx"]["error"]).rstrip(".")
                # A rule across keys gets the line of the first key that it names.
                lines = (self._lines.get((word,)) for word in re.findall(r"\w+", text))
                line = None if key else next(filter(None, lines), None)
                return f"{self._place(key)}{f', line {line}' if line else ''}: {text}."
            case "model_type" | "dict_type":
                return f"{self._place(key)} must hold keys with values."
            case _:
                rule = error["msg"].removeprefix("Input ")
                shown = repr(error["input"])[:60]
                return f"{self._place(key)} is {shown}, but {rule[0].lower()}{rule[1:]}."

    def _place(self, key: Key) -> str:
        known = next(key[:end] for end in range(len(key), -1, -1) if key[:end] in self._lines)
        path = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in key)
        if not key:
            return self.file.name
        return f"{self.file.name}, line {self._lines[known]}: {path.lstrip('.')}"


def _key_names(model: type[BaseModel]) -> set[str]:
    names, waiting, seen = set(), [model], set()
    while waiting:
        kind: Any = waiting.pop()
        if isinstance(kind, type) and issubclass(kind, BaseModel):
            if kind not in seen:
                seen.add(kind)
                names |= set(kind.model_fields)
                waiting += [field.annotation for field in kind.model_fields.values()]  # type: ignore[misc]
        else:
            waiting += getattr(kind, "__args__", ())
    return names


def differences(old: Any, new: Any, path: str = "") -> list[str]:
    """The keys under which two nested mappings differ."""
    if isinstance(old, dict) and isinstance(new, dict):
        return [
            found
            for key in dict.fromkeys([*old, *new])
            for found in differences(old.get(key), new.get(key), f"{path}.{key}".lstrip("."))
        ]
    return [] if old == new else [path]
