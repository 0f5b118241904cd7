"""Three rules for lambda on dense QUBO and Ising problems, at depth 1 with the default angles.

Usage: python benchmarks/dense.py

A cell has the share of frozen qubits, and the score of the start and of depth 1: 0 for random bits, and 1 for the best
that annealing finds. Each is a mean over three problems.
"""

import numpy as np

import rws_hpc

SIZES, SEEDS = (12, 100, 400), range(3)


def coefficients(kind, mean, size, seed):
    """Normal, with a deviation of 1. A QUBO has every entry. An Ising problem's fields have the mean 0."""
    matrix = np.random.default_rng([size, seed]).normal(size=(size, size))
    return matrix + mean if kind == "qubo" else np.triu(matrix) + np.triu(np.full((size, size), mean), 1)


def scores(matrix, kind):
    problem = rws_hpc.load_graph(matrix, input_format=kind)
    best = rws_hpc.solve(problem, starts=2, rounds=4).objective
    chance = rws_hpc.energy(problem, depth=0, warm_start="uniform").objective
    by_size = rws_hpc.load_graph(matrix, input_format=f"{kind},scaling=paper")
    for graph, regularization in ((problem, 0.7), (problem, None), (by_size, None)):
        theta = rws_hpc.warm_start(graph, regularization=regularization, starts=16)
        start, layer = (rws_hpc.energy(graph, theta=theta, depth=depth) for depth in (0, 1))
        yield start.frozen_fraction, *((it.objective - chance) / (best - chance) for it in (start, layer))


print("| problem | mean | N | lambda 0.7 | `scaling=norm` | `scaling=paper` |\n|---|---|---|---|---|---|")
for kind, mean in (("qubo", 0), ("qubo", 0.5), ("qubo", -0.5), ("ising", 0), ("ising", 0.5), ("ising", -0.5)):
    for size in SIZES:
        means = np.mean([list(scores(coefficients(kind, mean, size, seed), kind)) for seed in SEEDS], axis=0)
        cells = [f"{frozen:.0%}; {start:.2f}, {layer:.2f}" for frozen, start, layer in means]
        print("|", " | ".join([kind, str(mean), str(size), *cells]), "|", flush=True)
