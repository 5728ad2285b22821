"""One summary for samples that have an unknown layer, and for those that have none."""

from collections.abc import Sequence

import numpy as np

from analysis.tables import Rows, joined


def summary_of(samples: Sequence[Rows], materials: Rows | None) -> Rows:
    """Each of `samples` is one row. Those that `materials` has come first, with its columns too."""
    if materials is None:
        return joined(samples)
    in_order = joined(sorted(samples, key=lambda row: row["sample"][0] not in materials["sample"]))
    missing = len(samples) - len(materials["sample"])
    padded = {
        name: np.pad(column, (0, missing), constant_values=np.nan if column.dtype == float else 0)
        for name, column in materials.items()
    }
    return padded | in_order
