"""A run's corrected plan, as it is kept beside the record."""

import os
import zipfile
import zlib
from pathlib import Path
from urllib.parse import quote, unquote

from analysis.io.disk import LARGEST_FOLDER
from lab.errors import InputError
from lab.files.documents import Document
from lab.files.yaml_text import as_yaml
from lab.reports.verdict import CORRECTIONS
from lab.reports.writing import replacing
from lab.runs.run import PLAN

_DAMAGE = (OSError, ValueError, KeyError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error)


def keep(run: Path, document: Document | None) -> None:
    """From now on, every analysis of the run uses this plan, or else the recorded one."""
    path = run / CORRECTIONS
    if document is None:
        path.unlink(missing_ok=True)
        return
    contents = document.contents(PLAN) | {PLAN: as_yaml(document.data)}
    with replacing(path) as draft, zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in contents.items():
            archive.writestr(quote(name, safe=""), content)


def kept(run: Path) -> Document | None:
    path = run / CORRECTIONS
    if not os.path.lexists(path):
        return None
    try:
        if not path.is_file():
            raise ValueError("it is no file")
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > LARGEST_FOLDER:
                raise ValueError("it is too large")
            files = {unquote(name): archive.read(name) for name in archive.namelist()}
        return Document.stored(PLAN, files)
    except _DAMAGE as error:
        raise InputError(
            f"{path} is damaged: {error}. Drop its corrections with --as-recorded, and give them "
            "again."
        ) from error
