"""The paper's Fig. 6: a power law through a state's errors at several bond dimensions, and where it meets a target."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from rws_hpc._arrays import Row

# Below this, an error is the tolerance's and not the cap's.
_FLOOR = 1e-12


def bond_sweeps(rows: Sequence[Row], target: float) -> list[Row]:
    """A row for each graph and depth with two caps or more. Only those that were reached go into a fit."""
    groups = defaultdict(list)
    for row in (row for row in rows if row["max_bond"]):
        groups[row["graph"], row["depth"]].append(row)
    found = []
    for group in (group for group in groups.values() if len(group) > 1):
        capped = [row for row in group if row["largest_bond"] == row["max_bond"]]
        exact = [(row["max_bond"], row["energy_error"]) for row in capped]
        by_weight = [(row["max_bond"], error_by_weight(row["dropped_weight"])) for row in capped]
        found.append(
            {name: group[0][name] for name in ("graph", "nodes", "depth", "method")}
            | {"max_bonds": [row["max_bond"] for row in capped], "target_error": target}
            | power_law(exact, target)
            | {f"{name}_by_weight": value for name, value in power_law(by_weight, target).items()}
        )
    return found


def error_by_weight(dropped: float) -> float:
    """The paper's proxy for the energy error: its Eq. 27."""
    return 2 * dropped + dropped**2


def power_law(points: Sequence[tuple[int, float | None]], target: float) -> Row:
    """None where there are under two points, or the error does not fall."""
    logs = np.log([(bond, error) for bond, error in points if error and error > _FLOOR])
    if len(logs) < 2:
        return dict.fromkeys(("exponent", "r_squared", "bond_for_target"))
    slope, offset = np.polyfit(logs[:, 0], logs[:, 1], 1)
    total = float(logs[:, 1].var())
    needed = (math.log(target) - offset) / slope if slope < 0 else math.inf
    return {
        "exponent": float(slope),
        "r_squared": float(slope**2 * logs[:, 0].var() / total) if total and len(logs) > 2 else None,
        "bond_for_target": max(1.0, math.exp(needed)) if needed < 700 else None,
    }
