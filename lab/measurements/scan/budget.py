"""A scan's checks and its error budget, as parts of a result."""

from collections.abc import Mapping, Sequence

from analysis.formatting import hertz
from analysis.scans.budget import SIDE_LOBE_DB, Budget, ScanChecks, band_findings
from analysis.tables import Table, joined, table
from lab.reports.result import Result

_NO_ERROR_DB = -200  # an error that is exactly zero comes out below this


def checks_result(checks: Sequence[ScanChecks]) -> Result:
    """The findings and the budget of a band."""
    result = budget_result({check.frequency: check.budget for check in checks})
    result.findings = band_findings(checks)
    return result


def budget_result(budgets: Mapping[float, Budget]) -> Result:
    """`budgets` is by frequency. The report shows the middle one."""
    tables = [_budget_table(frequency, budget) for frequency, budget in budgets.items()]
    middle = len(tables) // 2
    caption = (
        f"Error budget at {hertz(list(budgets)[middle])}, in each error's worst direction. A "
        "figure's own uncertainty counts only what falls on that figure, and is mostly less."
    )
    return Result(
        "", tables={"budget": joined(tables)}, shown=[(caption, _shown_budget(tables[middle]))]
    )


def _budget_table(frequency: float, budget: Budget) -> Table:
    return table(
        frequency_hz=frequency,
        term=[*(term.value for term in budget.terms), "total"],
        level_db=budget.levels_db,
        peak_error_db=budget.peak_errors_db,
        side_lobe_error_db=budget.side_lobe_errors_db,
    )


def _shown_budget(budget: Table) -> dict[str, list[str]]:
    return {
        "Error": budget["term"].tolist(),
        "As a stray signal (dB)": [_stray_signal(level) for level in budget["level_db"]],
        "If on the peak (dB)": [f"{error:.3f}" for error in budget["peak_error_db"]],
        f"If on a −{-SIDE_LOBE_DB} dB side lobe (dB)": [
            f"{error:.2f}" for error in budget["side_lobe_error_db"]
        ],
    }


def _stray_signal(level_db: float) -> str:
    return f"{level_db:.0f}".replace("-", "−") if level_db > _NO_ERROR_DB else "none"
