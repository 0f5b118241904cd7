"""Making one value of several that are listed for the same thing."""

import numpy as np

from rws_hpc._arrays import Floats, Ints


def merge(keys: Ints, values: Floats, how: str | None) -> tuple[Ints, Ints, Floats]:
    """Where each key, in ascending order, comes first; which of those each record has; and their values.

    `how` is "sum", "mean" or "max". Otherwise the first counts.
    """
    _, earliest, group = np.unique(keys, return_index=True, return_inverse=True)
    merged = values[earliest]
    if how in ("sum", "mean"):
        order = np.argsort(values)  # So that the order of the lines changes no digit.
        merged = np.bincount(group[order], values[order]) / (np.bincount(group) if how == "mean" else 1)
    elif how == "max":
        np.maximum.at(merged, group, values)
    return earliest, group, merged
