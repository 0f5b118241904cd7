"""Answers that share no code with the product: a dense state vector, and the stored quimb values."""

import json
from pathlib import Path

import networkx as nx
import numpy as np
from scipy.linalg import expm
from scipy.stats import chisquare

REFERENCE = Path(__file__).parent / "data" / "reference"
X, Z = np.array([[0, 1], [1, 0]]), np.diag([1, -1])


def state_vector(network, theta, gamma, beta):
    """Each edge's cut probability, keyed by its sorted ends, and the expected cost."""
    probability, cut, cost = distribution(network, theta, gamma, beta)
    return {edge: probability[is_cut].sum() for edge, is_cut in cut.items()}, (probability * cost).sum()


def distribution(network, theta, gamma, beta):
    """With an axis for each vertex: the probabilities, where each edge is cut, and the costs."""
    nodes = sorted(network)
    spins = dict(zip(nodes, 1 - 2 * np.indices([2] * len(nodes), dtype=np.int8), strict=True))
    cut = {tuple(sorted(edge)): spins[edge[0]] != spins[edge[1]] for edge in network.edges}
    cost = sum(network.edges[edge].get("weight", 1) * is_cut for edge, is_cut in cut.items())
    cost = cost + sum(float(network.nodes[node].get("field", 0)) * spins[node] for node in nodes)
    return probabilities(cost, theta, gamma, beta), cut, cost


def probabilities(cost, theta, gamma, beta):
    """Of every bitstring. Like `cost`, it has an axis for each qubit."""
    state = np.ones(())
    for angle in theta:
        state = np.multiply.outer(state, [np.cos(angle / 2), np.sin(angle / 2)])
    for cost_angle, mixer_angle in zip(gamma, beta, strict=True):
        state = state * np.exp(-1j * cost_angle * cost)
        for axis, angle in enumerate(theta):
            mixer = expm(-1j * mixer_angle * (np.sin(angle) * X + np.cos(angle) * Z))
            state = np.moveaxis(np.tensordot(mixer, state, (1, axis)), 0, axis)
    return np.abs(state) ** 2


def p_value(bits, probability):
    """Of Pearson's test over all bitstrings, with the rare ones pooled. An impossible one gives 0."""
    seen = np.bincount(np.ravel_multi_index(np.transpose(bits), probability.shape), minlength=probability.size)
    expected = probability.ravel() * len(bits)
    if seen[expected < 1e-20].any():
        return 0.0
    order = np.argsort(expected)
    rare = max((expected < 5).sum(), np.searchsorted(np.cumsum(expected[order]), 5) + 1)
    seen, expected = (np.append(it[order[rare:]], it[order[:rare]].sum()) for it in (seen, expected))
    return chisquare(seen, expected).pvalue


def random_case(seed, *, nodes, extra_edges, depth):
    """A tree with more edges, among them a triangle; weights of both signs, fields, frozen and isolated vertices."""
    generator = np.random.default_rng(seed)
    network = nx.random_labeled_tree(nodes - 1, seed=seed)
    if extra_edges:
        middle = max(network, key=network.degree)
        network.add_edge(*list(network[middle])[:2])
    while network.number_of_edges() < nodes - 2 + extra_edges:
        network.add_edge(*generator.choice(nodes - 1, 2, replace=False).tolist())
    network.add_node(nodes - 1)
    for edge in network.edges:
        network.edges[edge]["weight"] = generator.choice([1.0, -1.0, generator.normal(), generator.normal()])
    for node in network:
        network.nodes[node]["field"] = generator.choice([0.0, generator.normal()])
    theta = generator.uniform(0, np.pi, nodes)
    frozen = generator.choice(nodes, seed % 3, replace=False)
    theta[frozen] = generator.choice([0, np.pi], len(frozen))
    return network, theta, generator.uniform(-1.5, 1.5, depth).tolist(), generator.uniform(-1.5, 1.5, depth).tolist()


def by_edge(result):
    labels = result.graph.labels
    return {(labels[u], labels[v]): p for (u, v), p in zip(result.graph.edges, result.cut_probability, strict=True)}


def reference(name):
    return json.loads((REFERENCE / f"{name}.json").read_text())
