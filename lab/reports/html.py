"""A result as one HTML page that needs nothing else."""

import base64
import logging
import re
from collections.abc import Sequence
from pathlib import Path

from analysis.findings import warning
from lab.reports.figures import png
from lab.reports.markup import MOST_HEADLINES, rendered, shown_rows
from lab.reports.result import Result

log = logging.getLogger(__name__)
REPORT = "report.html"
_PROVENANCE = re.compile(
    r"<th>Analysed</th><td>[^<]* with quietzone (.*<th>Files beside this report</th>"
    r"<td>(?P<files>[^<]*))?",
    re.DOTALL,
)
Picture = tuple[str, str]
"""A caption, and a PNG in base 64."""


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
    return rendered(
        REPORT,
        result=result,
        headlines=result.headlines[:MOST_HEADLINES],
        shown=[(caption, list(columns), shown_rows(columns)) for caption, columns in result.shown],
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
