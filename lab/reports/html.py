"""A result as one HTML page that needs nothing else."""

import base64
import io
import logging
import math
import re
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import jinja2
import matplotlib
from matplotlib.figure import Figure

from analysis.findings import warning
from lab.reports.result import Plot, Result

log = logging.getLogger(__name__)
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
_PROVENANCE = re.compile(
    r"<th>Analysed</th><td>[^<]* with quietzone (.*<th>Files beside this report</th>"
    r"<td>(?P<files>[^<]*))?",
    re.DOTALL,
)
Picture = tuple[str, str]
"""A caption, and a PNG in base 64."""
_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("lab.reports"),
    autoescape=True,
    trim_blocks=True,
    lstrip_blocks=True,
)


def draw_plots(result: Result) -> list[Picture]:
    """A plot that fails is left out, and adds a warning to the result."""
    pictures = []
    for plot in result.plots:
        try:
            pictures.append((plot.caption, base64.b64encode(png(plot)).decode()))
        except Exception as error:  # a picture is never worth the numbers
            log.debug("A plot failed.", exc_info=True)
            text = (
                f"The plot “{plot.caption}” could not be drawn ({type(error).__name__}: {error}). "
                "The tables do not depend on it."
            )
            result.findings.append(warning("plot-failed", text))
    return pictures


def page(
    result: Result,
    pictures: Sequence[Picture],
    files: Sequence[str] = (),
    refresh_seconds: int | None = None,
) -> str:
    """With `refresh_seconds` the run goes on, and has no verdict yet."""
    return _TEMPLATES.get_template(REPORT).render(
        result=result,
        headlines=result.headlines[:MOST_HEADLINES],
        shown=[(caption, list(columns), _rows(columns)) for caption, columns in result.shown],
        plots=pictures,
        files=files,
        refresh=refresh_seconds,
    )


def files_of_report(report: Path) -> list[str]:
    """Itself and the files that it lists, if it is a report of ours. Early releases kept no other
    list of what they wrote."""
    text = report.read_text("utf-8", errors="replace") if report.is_file() else ""
    found = _PROVENANCE.search(text)
    return [report.name, *(found["files"] or "").split(", ")] if found else []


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
