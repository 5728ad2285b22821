"""A result as files: its tables, and one HTML page that needs nothing else."""

import base64
import io
import math
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2
import matplotlib
import numpy as np
from matplotlib.figure import Figure

from lab.reports.large_table import Spool
from lab.reports.result import Plot, Result
from lab.reports.tables import Table
from lab.reports.verdict import FINDINGS
from lab.reports.writing import replacing, write_csv

REPORT = "report.html"
_MOST_SHOWN_ROWS = 24
MOST_HEADLINES = 8
_STYLE: dict[Any, Any] = {
    "axes.grid": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": "medium",
    "axes.formatter.useoffset": False,
    "axes.titley": 1.0,
    "font.size": 9.5,
    "grid.alpha": 0.3,
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "text.parse_math": False,  # a plate's name is text, dollar signs and all
}
_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("lab.reports"),
    autoescape=True,
    trim_blocks=True,
    lstrip_blocks=True,
)


def write_result(result: Result, folder: Path) -> Path:
    (folder / FINDINGS).unlink(missing_ok=True)  # it vouches for the tables that are replaced
    for name, table in result.tables.items():
        write_csv(folder / f"{name}.csv", table.parts() if isinstance(table, Spool) else [table])
    for name, write in result.exports.items():
        with replacing(folder / name) as draft:
            write(draft)
    return write_report(result, folder)


def write_report(result: Result, folder: Path, refresh_seconds: int | None = None) -> Path:
    """The page and findings.csv. With `refresh_seconds` the run goes on, and has no verdict yet."""
    (folder / FINDINGS).unlink(missing_ok=True)
    page = _TEMPLATES.get_template(REPORT).render(
        result=result,
        headlines=result.headlines[:MOST_HEADLINES],
        shown=[(caption, list(columns), _rows(columns)) for caption, columns in result.shown],
        plots=[(plot.caption, base64.b64encode(png(plot)).decode()) for plot in result.plots],
        files=[*(f"{name}.csv" for name in result.tables), FINDINGS, *result.exports]
        if not refresh_seconds
        else [],
        refresh=refresh_seconds,
    )
    with replacing(folder / REPORT) as draft:
        draft.write_text(page, encoding="utf-8")
    if not refresh_seconds:  # last, since it vouches for the rest
        write_csv(folder / FINDINGS, [_findings_table(result)])
    return folder / REPORT


def _findings_table(result: Result) -> Table:
    return {
        column: np.array([str(getattr(finding, column)) for finding in result.findings], object)
        for column in ("code", "level", "text")
    }


def png(plot: Plot) -> bytes:
    # A name in a script that the font lacks is drawn as boxes; the caption has it right.
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings(action="ignore"):
        # Fixed margins in inches: an automatic layout draws everything twice.
        figure = Figure(figsize=(10, plot.height))
        bottom, top = 0.55 / plot.height, 1 - 0.3 / plot.height
        figure.subplots_adjust(
            left=0.085, right=0.96, bottom=bottom, top=top, wspace=0.25, hspace=0.22
        )
        plot.draw(figure)
        image = io.BytesIO()
        figure.savefig(image, format="png", dpi=110, pil_kwargs={"compress_level": 4})
    return image.getvalue()


def _rows(columns: Mapping[str, Any]) -> list[list[str]]:
    rows = list(zip(*columns.values(), strict=True))
    stride = math.ceil(len(rows) / _MOST_SHOWN_ROWS) or 1
    shown = [[_cell(value) for value in row] for row in rows[::stride]]
    if stride > 1:
        shown.append([f"One row in {stride} is shown."])
    return shown


def _cell(value: object) -> str:
    if isinstance(value, float):
        return "–" if math.isnan(value) else f"{value + 0.0:.4g}".replace("-", "−")
    return str(value)
