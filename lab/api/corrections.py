"""Corrections to a run's plan, as a user asks for them."""

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from analysis.io.text import DataFile
from lab.errors import InputError
from lab.files import key_paths
from lab.files.dictionaries import Converter
from lab.files.documents import Document, Named, Source, folder_of, named_path
from lab.files.run_choice import RunChoice
from lab.measurements.earlier_runs import NamedFiles, read_document
from lab.runs.kept_plan import kept

UNREAD_KEY = "simulate"
"""No analysis reads it."""


@dataclass(frozen=True)
class Corrections:
    """What a user asks for. By default that is nothing, and earlier corrections stand."""

    values: Mapping[str, Any] = field(default_factory=dict)
    plan: Path | Mapping[str, Any] | None = None
    as_recorded: bool = False
    """Whether to drop earlier corrections."""
    folder: Path = field(default_factory=Path.cwd)
    """Where the files lie that `values` name."""

    def __bool__(self) -> bool:
        return bool(self.values or self.plan is not None or self.as_recorded)

    def applied(self, run: Path, recorded: Document) -> Document:
        """The plan to analyse that run with. It is `recorded` itself if nothing corrects it."""
        document = recorded if self.as_recorded else kept(run) or recorded
        if self.plan is not None:
            document = _from_plan(self.plan, document)
        return _with_values(document, self) if self.values else document


def _from_plan(source: Source, before: Document) -> Document:
    """A file that does not lie beside the new plan is the one that the run has kept."""
    document = read_document(source)

    def fetch(named: Named) -> DataFile:
        path = named_path(folder_of(source), _path_in(named))
        if not (os.path.exists(path) or str(named) in document.files):  # noqa: PTH110  (it never raises)
            with suppress(InputError):
                return before.fetch(named)
        return document.fetch(named)

    return document.changed(document.data, fetch)


def _with_values(before: Document, asked: Corrections) -> Document:
    """A file that a value names is read anew, even if the run has one of that name."""
    data, given = before.data, set()
    converter = Converter("correct", taken=key_paths.texts_in(data))
    for text, value in asked.values.items():
        key = key_paths.find(data, text)
        if key[0] == UNREAD_KEY:
            raise InputError(f"{text} cannot be corrected: no analysis reads it.")
        plain = None if value is None else converter.plain(value, key)
        data = key_paths.put(data, key, plain)
        given.update(key_paths.texts_in(plain))

    reader = NamedFiles(refuses_doubts=True)

    def fetch(named: Named) -> DataFile:
        if str(named) in converter.files:
            return converter.files[str(named)]
        if _path_in(named) not in given:
            try:
                return before.fetch(named)
            except InputError:
                if not isinstance(named, RunChoice):  # else other sweeps of the same run are meant
                    raise
        return reader.read(asked.folder, named)

    return before.changed(data, fetch, keeps_lines=False)


def _path_in(named: Named) -> str:
    return named.run if isinstance(named, RunChoice) else named
