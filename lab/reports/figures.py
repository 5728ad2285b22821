"""A plot, and its drawing: as a picture for a page, or as a figure for the user."""

import io
import textwrap
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WIDTH = 10  # inches
_CAPTION_CHARACTERS = 135  # in a line of that width
_CAPTION_LINE = 0.19  # inches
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


Figures = list["Figure"]


@dataclass(frozen=True)
class Plot:
    caption: str
    draw: Callable[["Figure"], None]
    height: float = 3.6
    """In inches, on a page ten wide."""


def png(plot: Plot) -> bytes:
    from matplotlib.figure import Figure

    with _our_style():
        figure = Figure(figsize=(_WIDTH, plot.height))
        _draw(plot, figure)
        image = io.BytesIO()
        figure.savefig(image, format="png", dpi=110, pil_kwargs={"compress_level": 4})
    return image.getvalue()


def pyplot_figure(plot: Plot, remark: str = "") -> "Figure":
    """A figure of the user's own backend, with the caption and the remark under it."""
    from matplotlib import pyplot

    # Outside our style: a backend that starts here sets rcParams, which must outlast it.
    figure = pyplot.figure(figsize=(_WIDTH, plot.height), layout="none")
    with _our_style():
        _draw(plot, figure)
        _add_caption(figure, textwrap.wrap(f"{plot.caption} {remark}", _CAPTION_CHARACTERS))
    return figure


@contextmanager
def _our_style() -> Iterator[None]:
    import matplotlib

    # A name in a script that the font lacks is drawn as boxes; a page's caption has it right.
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings(action="ignore"):
        yield


def _draw(plot: Plot, figure: "Figure") -> None:
    # Fixed margins in inches: an automatic layout draws everything twice.
    bottom, top = 0.55 / plot.height, 1 - 0.3 / plot.height
    figure.subplots_adjust(left=0.085, right=0.96, bottom=bottom, top=top, wspace=0.25, hspace=0.22)
    plot.draw(figure)


def _add_caption(figure: "Figure", lines: list[str]) -> None:
    """In room that is added below, so that the panels keep their size."""
    room, before = _CAPTION_LINE * (len(lines) + 0.5), figure.get_figheight()
    after, margins = before + room, figure.subplotpars
    figure.set_figheight(after)
    figure.subplots_adjust(
        bottom=(margins.bottom * before + room) / after, top=(margins.top * before + room) / after
    )
    figure.text(0.02, room / after, "\n".join(lines), verticalalignment="top")
