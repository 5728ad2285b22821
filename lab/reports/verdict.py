"""Whether a stored result is trusted. It imports nothing heavy, for the sake of `lab status`."""

import csv
from pathlib import Path

RESULTS, FINDINGS = "results", "findings.csv"


def is_trusted(results: Path) -> bool:
    """Whether that folder holds the findings of an analysis, and none of them is a doubt."""
    try:
        with (results / FINDINGS).open(encoding="utf-8", newline="") as file:
            rows = csv.DictReader(file)
            has_levels = "level" in (rows.fieldnames or ())
            return has_levels and all(row["level"] in ("note", "warning") for row in rows)
    except (OSError, ValueError, csv.Error):
        return False
