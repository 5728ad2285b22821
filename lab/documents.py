"""YAML files into models, with errors that give the file, the line and the key.

Every scalar is read as text and converted by the model that knows its type. YAML's own guesses
(`no` as false, `010` as eight, `1e-4` as a string) therefore never happen.
"""

import difflib
from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, Self, TypeVar

import yaml
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from analysis.text import DataFile
from lab.errors import InputError, public_errors

M = TypeVar("M", bound=BaseModel)
Key = tuple[str | int, ...]
PathName = str | PathLike[str]

LARGEST_FILE = 1 << 30
_LARGEST_YAML = 1 << 20
_DEEPEST = 20
_MOST_VALUES = 200_000  # aliases count each time that they are used
_SHOWN_ERRORS = 5


def read_file(path: Path, name: str | None = None, largest: int = LARGEST_FILE) -> DataFile:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a file.")
        if path.stat().st_size > largest:
            raise InputError(f"{path} is larger than the limit of {largest >> 20} MB.")
        return DataFile(name or str(path), path.read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error


class Document:
    """A YAML file, and the data files that it names."""

    def __init__(self, file: DataFile, fetch: Callable[[str], DataFile]) -> None:
        self.file = file
        self.files: dict[str, DataFile] = {}
        self._fetch = fetch
        self._lines: dict[Key, int] = {}
        try:
            with public_errors():
                node = yaml.compose(file.text.replace("\xa0", " "), yaml.BaseLoader)
        except yaml.MarkedYAMLError as error:
            line = error.problem_mark.line + 1 if error.problem_mark else 1
            raise InputError(
                f"{file.name}, line {line}: not valid YAML: {error.problem}."
            ) from error
        except (yaml.YAMLError, RecursionError) as error:
            raise InputError(f"{file.name} is not valid YAML, or is nested too deep.") from error
        if not isinstance(node, yaml.MappingNode):
            raise InputError(f"{file.name} must hold keys with values, one `key: value` a line.")
        self.data: dict[str, Any] = self._convert(node, ())

    @classmethod
    def read(cls, path: PathName) -> Self:
        folder = Path(path).parent
        file = read_file(Path(path), largest=_LARGEST_YAML)
        return cls(file, lambda name: read_file(folder / name.replace("\\", "/"), name))

    @classmethod
    def stored(cls, name: str, files: Mapping[str, bytes]) -> Self:
        """One that a record holds, together with the files that it names."""
        return cls(DataFile(name, files[name]), lambda n: DataFile(n, files[f"named/{n}"]))

    def contents(self, name: str) -> dict[str, bytes]:
        """What `stored` needs."""
        named = {f"named/{n}": file.content for n, file in self.files.items()}
        return {name: self.file.content, **named}

    def fetch(self, name: str) -> DataFile:
        if name not in self.files:
            self.files[name] = self._fetch(name)
        return self.files[name]

    def _convert(self, node: yaml.Node, key: Key) -> Any:
        line = self._lines.setdefault(key, node.start_mark.line + 1)
        if len(key) > _DEEPEST or len(self._lines) > _MOST_VALUES:
            raise InputError(
                f"{self.file.name}, line {line}: more than {_DEEPEST} levels or "
                f"{_MOST_VALUES} values, counting aliases."
            )
        if isinstance(node, yaml.ScalarNode):
            return node.value.strip() if node.value or node.style else None
        if isinstance(node, yaml.SequenceNode):
            return [self._convert(item, (*key, index)) for index, item in enumerate(node.value)]
        mapping: dict[str, Any] = {}
        for name_node, value in node.value:
            name, line = name_node.value, name_node.start_mark.line + 1
            if not isinstance(name, str) or name in mapping:
                problem = (
                    f"{name} is given twice" if isinstance(name, str) else "a key must be text"
                )
                raise InputError(f"{self.file.name}, line {line}: {problem}.")
            self._lines[(*key, name)] = line
            mapping[name] = self._convert(value, (*key, name))
        merged = mapping.pop("<<") if isinstance(mapping.get("<<"), dict) else {}
        return {**merged, **mapping}

    def kind(self, key: str, kinds: Mapping[str, str]) -> str:
        """The entry of `kinds` that the file's `key` names."""
        name = self.data.get(key)
        if not isinstance(name, str) or name not in kinds:
            found = f"is {name!r}" if key in self.data else "is missing"
            raise InputError(f"{self._place((key,))} {found}. Use one of {', '.join(kinds)}.")
        return kinds[name]

    def build(self, model: type[M]) -> M:
        try:
            return model.model_validate(self.data, context=self)
        except ValidationError as error:
            problems = dict.fromkeys(self._sentence(found, model) for found in error.errors())
            raise InputError("\n".join(list(problems)[:_SHOWN_ERRORS])) from None

    def _sentence(self, error: ErrorDetails, model: type[BaseModel]) -> str:
        key: Key = ()
        for part in error["loc"]:  # without the names that pydantic gives to a union's members
            key += (part,) if (*key, part) in self._lines else ()
        match error["type"]:
            case "missing":
                return f"{self._place((*key, error['loc'][-1]))} is missing."
            case "extra_forbidden":
                close = difflib.get_close_matches(str(error["loc"][-1]), _key_names(model), 1)
                hint = f" Did you mean {close[0]}?" if close and close[0] != key[-1] else ""
                return f"{self._place(key)} is not a key here.{hint}"
            case "value_error":
                return f"{self._place(key)}: {str(error['ctx']['error']).rstrip('.')}."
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
