"""Names the usual slips in the result that another package's analysis returns."""

import re

import numpy as np

from analysis.findings import Finding
from analysis.large_table import Spool
from analysis.tables import Rows
from lab.errors import InputError
from lab.reports.result import Plot, Result

_OUR_TABLES = ("drift", "flags", "findings")


def well_formed(result: object, owner: str) -> Result:
    """`owner` is the class whose `analyse` has returned it."""
    if not isinstance(result, Result):
        raise InputError(f"{owner}.analyse must return a Result, and returned {result!r:.60}.")
    if slip := _slip_in(result):
        raise InputError(f"In the result of {owner}.analyse, {slip}.")
    return result


def _slip_in(result: Result) -> str | None:
    if not all(isinstance(finding, Finding) for finding in result.findings):
        return "each finding must be made by note, warning or doubt"
    if not all(isinstance(plot, Plot) for plot in result.plots):
        return "each plot must be a Plot(caption, draw)"
    if any(isinstance(headline, str) or len(headline) != 2 for headline in result.headlines):
        return 'each headline must be a pair, such as ("30.1°", "beamwidth")'
    for name, rows in result.tables.items():
        if name in _OUR_TABLES or not re.fullmatch(r"[\w-]+", name):
            return (
                f"a table cannot be called {name!r}. Its name makes a file's, and is none of "
                f"{', '.join(_OUR_TABLES)}"
            )
        if not isinstance(rows, Spool) and (slip := _slip_in_table(rows)):
            return f"the table {name} {slip}"
    return None


def _slip_in_table(rows: Rows) -> str | None:
    shapes = {column.shape if isinstance(column, np.ndarray) else () for column in rows.values()}
    if len(shapes) != 1 or len(shapes.pop()) != 1:
        return "needs columns of one length. Make it with table(name=values, ...)"
    for name, column in rows.items():
        if np.iscomplexobj(column):
            return f"has the complex column {name}. Give its two parts, or its level and phase"
    return None
