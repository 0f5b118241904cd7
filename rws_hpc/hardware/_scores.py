"""The figures of the paper's Fig. 2, with their standard errors: over one graph's shots, and then over graphs."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rws_hpc._arrays import Row, standard_error
from rws_hpc.problem._objective import Objective
from rws_hpc.problem._regular import family_of
from rws_hpc.sampling._result import statistics

_SUFFIXES = ("", "_unpolished")
_COMPARED = [name + suffix for suffix in _SUFFIXES for name in ("approximation_ratio", "success_probability")]


def shot_scores(
    arrays: Mapping[str, Any], total: float | None, optimum: float | None, tie: float, objective: Objective | None
) -> Row:
    """All are None if there is no shot."""
    row: Row = {}
    for suffix in _SUFFIXES:
        values = arrays.get(f"values{suffix}", arrays["values"])
        found, shots = (
            statistics(values if len(values) else np.zeros((1, 2)), total, optimum, tie, objective),
            len(values),
        )
        share = found["success_probability"]
        found["approximation_ratio_error"] = (
            standard_error(values[:, 1] / optimum) if optimum and not objective else None
        )
        found["success_probability_error"] = (
            math.sqrt(share * (1 - share) / (shots - 1)) if share is not None and shots > 1 else None
        )
        row |= {name + suffix: value if shots else None for name, value in found.items()}
    return row


def error_name(name: str) -> str:
    return name.replace("_unpolished", "_error_unpolished") if name.endswith("_unpolished") else f"{name}_error"


def comparison(runs: Sequence[Row], baselines: Sequence[Row]) -> list[Row]:
    """Means over the graphs of one size, for each way to a cut. A graph counts once its optimum is known."""
    groups = defaultdict(list)
    for row in runs:
        groups[family_of(row["graph"]), row["label"], row["depth"]].append(row)
    optima = {row["graph"]: row["optimum"] for row in runs}
    for row in (it for it in baselines if it["solver"] != "exact"):
        if (optimum := optima.get(row["graph"])) is None or not (optimum or row["sense"]):
            continue
        ratio = None if row["mean_cut_unpolished"] is None or row["sense"] else row["mean_cut_unpolished"] / optimum
        searched = row["settings"].get("local_search") != "none"
        before = {"success_probability_unpolished": None if searched else row["success_probability"]}
        classical = {"source": "classical", "approximate": False, "partial": False, "noiseless_ratio": None}
        groups[family_of(row["graph"]), row["label"], None].append(
            row | before | classical | {"approximation_ratio_unpolished": ratio}
        )
    found = []
    for (family, label, depth), every in groups.items():
        if members := [it for it in every if it["success_probability"] is not None]:
            row = {"graphs": family, "label": label, "depth": depth, "count": len(members)}
            row |= {"source": " and ".join(sorted({it["source"] for it in members}))}
            row |= {name: any(it[name] for it in every) for name in ("approximate", "partial")}
            for name in (*_COMPARED, "noiseless_ratio"):
                values = [it[name] for it in members if it[name] is not None]
                row |= {
                    name: math.fsum(values) / len(values) if values else None,
                    error_name(name): standard_error(values),
                }
            found.append(row)
    return found
