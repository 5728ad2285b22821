"""A scan's error budget, as a table."""

from collections.abc import Mapping

from analysis.scans.budget import Budget
from analysis.tables import Table, joined, table


def budget_table(budgets: Mapping[float, Budget]) -> Table:
    """`budgets` is by frequency."""
    return joined(_rows(frequency, budget) for frequency, budget in budgets.items())


def _rows(frequency: float, budget: Budget) -> Table:
    return table(
        frequency_hz=frequency,
        term=[*(term.value for term in budget.terms), "total"],
        level_db=budget.levels_db,
        peak_error_db=budget.peak_errors_db,
        side_lobe_error_db=budget.side_lobe_errors_db,
    )
