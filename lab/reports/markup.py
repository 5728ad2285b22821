"""What a report and a notebook's view share. A template escapes every text that it is given."""

import base64
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import jinja2

from lab.reports.figures import Plot, png

MOST_HEADLINES = 8
_MOST_SHOWN_ROWS = 24
_MOST_NOTEBOOK_PLOTS = 6  # each takes a part of a second to draw, and stays in the notebook's file
_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("lab.reports"),
    autoescape=True,
    trim_blocks=True,
    lstrip_blocks=True,
)


def rendered(template: str, **values: Any) -> str:
    return _TEMPLATES.get_template(template).render(**values)


def notebook_view(plots: Sequence[Plot] = (), **parts: Any) -> str:
    """The template names the parts, any of which may be left out."""
    pictures = []
    for plot in plots[:_MOST_NOTEBOOK_PLOTS]:
        with suppress(Exception):  # a picture is never worth the verdict, and `plot()` says why
            pictures.append((plot.caption, base64.b64encode(png(plot)).decode()))
    return rendered("notebook.html", pictures=pictures, unseen=len(plots) - len(pictures), **parts)


def shown_rows(columns: Mapping[str, Any]) -> list[list[str]]:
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
