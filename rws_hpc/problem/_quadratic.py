"""From the terms of a QUBO or an Ising problem to a graph with fields, and its objective."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from rws_hpc._arrays import Floats, Ints
from rws_hpc.problem._graph import Graph, Labels, make_graph
from rws_hpc.problem._objective import Objective

# Of the terms that it is the sum of: a smaller field is only what rounding has left of them.
_CANCELLED = 2.0**-50


def quadratic_graph(
    labels: Labels,
    linear: Floats,
    pairs: Ints,
    couplings: Floats,
    *,
    kind: str,
    sense: str,
    offset: float,
    scaling: str,
    notices: Sequence[str],
) -> Graph:
    """For offset + sum of linear y + sum of coupling y y, over distinct pairs. A QUBO's y is the bit, and a spin is Z.

    With c for (1 - Z_u Z_v) / 2: x_u x_v = (x_u + x_v - c) / 2, x = (1 - Z) / 2, and s_u s_v = 1 - 2 c.
    """
    pairs, couplings = pairs[couplings != 0], couplings[couplings != 0]
    if kind == "qubo":
        ends, halves = pairs.ravel(), np.repeat(couplings / 2, 2)
        slopes = linear + np.bincount(ends, halves, len(labels))
        sizes = np.abs(linear) + np.bincount(ends, np.abs(halves), len(labels))
        weights, fields = -couplings / 2, np.where(np.abs(slopes) > _CANCELLED * sizes, -slopes / 2, 0.0)
        constant = offset - math.fsum(fields)
    else:
        weights, fields, constant = -2 * couplings, linear, offset + math.fsum(couplings)
    objective = Objective(kind, sense, constant + 0.0, scaling)
    graph = make_graph(labels, pairs, objective.sign * weights, objective.sign * fields + 0.0, notices)
    return dataclasses.replace(graph, objective=objective)
