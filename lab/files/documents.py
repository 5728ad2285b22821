"""Plans, benches and jobs into models, with errors that give the file, the line and the key."""

import copy
import difflib
import hashlib
import os
import re
from collections.abc import Callable, Mapping
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, Self, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from analysis.findings import Finding
from analysis.io import disk
from analysis.io.text import DataFile
from lab.errors import InputError, public_errors
from lab.files import yaml_tree
from lab.files.dictionaries import Converter
from lab.files.key_paths import is_present, spelt, spelt_for_python
from lab.files.run_choice import RUN_KEYS, RunChoice
from lab.files.yaml_text import as_yaml
from lab.files.yaml_tree import Key
from procedures.record import FILE

M = TypeVar("M", bound=BaseModel)
T = TypeVar("T")
PathName = str | PathLike[str]
Source = PathName | Mapping[str, Any]
"""A plan, a bench or a job: its file, or a dictionary with the same keys."""
Named = str | RunChoice
"""What a document gives for a data file."""
Reader = Callable[[Path, Named], DataFile]
"""Reads what a document names, given the document's folder."""

_LARGEST_YAML = disk.MEGABYTE
_SHOWN_ERRORS = 5
_NAMED = "named/"  # in a record, the names of a document's data files begin so


def read_file(path: Path, name: str | None = None, largest: int = disk.LARGEST_FILE) -> DataFile:
    """Read a file of at most `largest` bytes. Messages will call it `name`."""
    with public_errors():
        return disk.read_file(path, name, largest)


def named_path(folder: Path, name: str) -> Path:
    """Where a file lies that a document in `folder` names."""
    path = folder / name.replace("\\", "/")
    try:
        return disk.existing_spelling(path)
    except OSError:  # such as a name that is too long
        return path


def is_run(folder: Path) -> bool:
    return os.path.isfile(folder / FILE)  # noqa: PTH113  (it never raises)


def as_path(given: object, argument: str) -> Path:
    if not isinstance(given, str | PathLike):
        raise InputError(f"{argument} must be a path, and is {repr(given)[:60]}.")
    return Path(given)


def folder_of(source: Source) -> Path:
    """Where the relative paths in a document count from."""
    return Path.cwd() if isinstance(source, Mapping) else Path(source).parent


def read_named(folder: Path, named: Named) -> DataFile:
    """Read what a document in `folder` names: a file, or the files of a folder."""
    name = str(named)
    path = named_path(folder, name)
    if any(character < " " for character in name) and not os.path.lexists(path):
        raise InputError(
            f"There is no file {name!r}. Between double quotes a backslash begins an escape: put "
            "the path in single quotes, or write it with forward slashes."
        )
    with public_errors():
        return disk.read_file_or_folder(path, name)


def fingerprint(file: DataFile) -> str:
    """What a report says of a file, or of a folder's files, to tell it from any other."""
    digest = hashlib.sha256(file.content)
    for member in file.members:
        digest.update(member.content)
    return f"SHA-256 {digest.hexdigest()[:16]}…"


class Document:
    """A YAML file, or a dictionary that is written as one, and the data files that it names."""

    def __init__(
        self, file: DataFile, fetch: Callable[[Named], DataFile], is_stored: bool = False
    ) -> None:
        self.file = file
        self.files: dict[str, DataFile] = {}
        self.is_from_python = False
        self.path: Path | None = None
        """Where it was read, unless it is a dictionary or comes from a record."""
        self._folder: Path | None = None
        self._fetch = fetch
        with public_errors():
            self._tree = yaml_tree.Tree(file, is_stored)
        self.data = self._tree.data
        self._lines = self._tree.lines

    @classmethod
    def read(cls, source: Source, named: Reader = read_named, role: str = "plan") -> Self:
        """Messages call a dictionary by its `role`, since it has no file name."""
        if isinstance(source, Mapping):
            document = cls._of_dictionary(source, named, role)
        elif isinstance(source, str | PathLike):
            file = read_file(Path(source), largest=_LARGEST_YAML)
            document = cls(file, partial(named, folder_of(source)))
            document.path = Path(source).absolute()
        else:
            raise InputError(
                f"The {role} must be a file's path or a dictionary, and is {repr(source)[:60]}."
            )
        document._folder = folder_of(source)
        return document

    @classmethod
    def _of_dictionary(cls, keys: Mapping[str, Any], named: Reader, role: str) -> Self:
        """It is read back from its text, so that a run goes by just what its record keeps."""
        converter = Converter(role)
        data = converter.plain(keys)
        content = as_yaml(data)
        if len(content) > _LARGEST_YAML:
            largest = max(data, key=lambda key: len(str(data[key])))
            raise InputError(
                f"{role}: {largest} is too long to be stored, which allows "
                f"{_LARGEST_YAML // disk.MEGABYTE} MB in all. Give start, stop and points."
            )
        document = cls(DataFile(role, content), partial(named, folder_of(keys)), is_stored=True)
        document.files, document.is_from_python = converter.files, True
        return document

    @classmethod
    def stored(cls, name: str, files: Mapping[str, bytes]) -> Self:
        """Return a document that a record holds, together with the files that it names."""

        def fetch(given: Named) -> DataFile:
            named = str(given)
            if _NAMED + named not in files:
                raise InputError(f"{named} is not among the files that the run has kept.")
            inside = (key for key in files if key.startswith(f"{_NAMED}{named}/"))
            members = tuple(DataFile(key.removeprefix(_NAMED), files[key]) for key in inside)
            return DataFile(named, files[_NAMED + named], members)

        return cls(DataFile(name, files[name]), fetch, is_stored=True)

    def changed(
        self, data: dict[str, Any], fetch: Callable[[Named], DataFile], *, keeps_lines: bool = True
    ) -> Self:
        """Return a copy with other values and files. Its messages may give this file's lines."""
        other = copy.copy(self)
        other.data, other._fetch, other.files = data, fetch, {}
        if not keeps_lines:
            other._lines = {}
        return other

    def contents(self, name: str) -> dict[str, bytes]:
        """Return the files that `stored` needs, with the document itself under `name`."""
        contents = {name: self.file.content}
        for file in self.files.values():
            for one in (file, *file.members):
                contents[_NAMED + one.name] = one.content
        return contents

    @property
    def findings(self) -> list[Finding]:
        """What had to be assumed in reading this file, and the data files read so far."""
        files = (self.file, *self.files.values())
        return list(dict.fromkeys(found for file in files for found in file.findings))

    def fetch(self, named: Named) -> DataFile:
        """Return a data file that the document names. It is read only once."""
        if (name := str(named)) not in self.files:
            self.files[name] = self._fetch(named)
        return self.files[name]

    def names_a_run(self, name: object) -> bool:
        """False in a stored document, which has files in place of runs."""
        if self._folder is None or not isinstance(name, str):
            return False
        return is_run(named_path(self._folder, name))

    def kind(self, key: str, kinds: Mapping[str, T]) -> T:
        """Return the entry of `kinds` that the file's `key` names."""
        name = self.data.get(key)
        if not isinstance(name, str) or name.lower() not in kinds:
            found = f"is {name!r}" if key in self.data else "is missing"
            raise InputError(f"{self.place((key,))} {found}. Use one of {', '.join(kinds)}.")
        return kinds[name.lower()]

    def build(self, model: type[M]) -> M:
        """Validate the data as `model`. Its validators get this document as their context."""
        for line, title in self._tree.titles.items():
            words = title.replace("=", " ").split()
            if words and words[0] in model.model_fields:  # then it is no title
                raise InputError(
                    f"{self.file.name}, line {line}: {words[0]} needs a colon after it."
                )
        try:
            return model.model_validate(self.data, context=self)
        except ValidationError as error:
            problems = dict.fromkeys(self._sentence(found, model) for found in error.errors())
            raise InputError("\n".join(list(problems)[:_SHOWN_ERRORS])) from None

    def _sentence(self, error: ErrorDetails, model: type[BaseModel]) -> str:
        """Put one of pydantic's errors into our words."""
        key: Key = ()
        for part in error["loc"]:
            if is_present(self.data, (*key, part)):  # a short form or a union adds parts of its own
                key = (*key, part)
        match error["type"]:
            case "missing":
                return f"{self.place((*key, error['loc'][-1]))} is missing."
            case "extra_forbidden":
                close = difflib.get_close_matches(str(error["loc"][-1]), _key_names(model), 1)
                hint = f" Did you mean {close[0]}?" if close and close[0] != key[-1] else ""
                return f"{self.place(key)} is not a key here.{hint}"
            case "value_error":
                text = str(error["ctx"]["error"]).rstrip(".")
                place = self.place(key) if key else self._place_of_rule(text)
                return f"{place}: {text}."
            case "model_type" | "dict_type":
                return f"{self.place(key)} must hold keys with values."
            case _:
                rule = error["msg"].removeprefix("Input ")
                shown = repr(error["input"])[:60]
                return f"{self.place(key)} is {shown}, but {rule[0].lower()}{rule[1:]}."

    def place(self, key: Key) -> str:
        """Name a key, as in "plan.yaml, line 4: layers[2].eps"."""
        if not key:
            return self.file.name
        if self.is_from_python:
            return f"{self.file.name}: {spelt_for_python(key)}"
        if not self._lines:
            return f"{self.file.name}, as corrected: {spelt(key)}"
        present = key
        while present not in self._lines:  # a missing key gets its parent's line
            present = present[:-1]
        return f"{self.file.name}, line {self._lines[present]}: {spelt(key)}"

    def _place_of_rule(self, message: str) -> str:
        """A rule across keys gets the line of the first key that its message names, if any."""
        for word in re.findall(r"\w+", message):
            if (word,) in self._lines and not self.is_from_python:
                return f"{self.file.name}, line {self._lines[word,]}"
        return self.file.name


def _key_names(model: type[BaseModel]) -> set[str]:
    """Return the keys of a model and of all the models inside it."""
    models: set[type[BaseModel]] = set()
    annotations: list[Any] = [model]
    while annotations:
        annotation = annotations.pop()
        if not (isinstance(annotation, type) and issubclass(annotation, BaseModel)):
            annotations += get_args(annotation)  # such as the items of a list or a union
        elif annotation not in models:
            models.add(annotation)
            annotations += [field.annotation for field in annotation.model_fields.values()]
    names = {field.alias or name for one in models for name, field in one.model_fields.items()}
    return names | RUN_KEYS if "path" in names else names


def differences(old: Any, new: Any, path: str = "") -> list[str]:
    """Return the keys under which two nested mappings differ, as in `sweep.power`."""
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return [] if old == new else [path]
    found = []
    for key in old | new:
        found += differences(old.get(key), new.get(key), f"{path}.{key}".lstrip("."))
    return found
