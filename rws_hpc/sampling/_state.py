"""A whole state that is ready to be sampled, and its form as plain arrays."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rws_hpc._arrays import Bits
from rws_hpc.sampling._layout import NONE, Layout
from rws_hpc.sampling._options import BLOCK
from rws_hpc.sampling._pieces import Tree, Vector

_NODE = np.dtype([("parent", "<i4"), ("vertex", "<i4"), ("shape", "<i4", (4,))])


@dataclass(frozen=True)
class State:
    """`frozen` has a bit for every vertex, which `vectors` and `trees` replace for the free ones. `facts` are JSON."""

    frozen: Bits
    vectors: list[Vector]
    trees: list[Tree]
    facts: dict[str, Any]

    def block(self, seed: int, number: int) -> Bits:
        """A row for each of BLOCK shots, in vertex order. Bit 0 is Z = +1."""
        random, bits = np.random.default_rng([seed, 3, number]), np.repeat(self.frozen[:, None], BLOCK, axis=1)
        pieces: list[Tree | Vector] = [*self.trees, *self.vectors]
        for piece in pieces:
            piece.draw(random, bits)
        return np.ascontiguousarray(bits.T)

    def arrays(self) -> dict[str, Any]:
        nodes = [
            (parent, vertex, tensor.shape)
            for it in self.trees
            for parent, vertex, tensor in zip(it.layout.parent, it.layout.qubit, it.tensors, strict=True)
        ]
        return {
            "frozen": self.frozen,
            "sizes": np.array([len(it.vertices) for it in self.vectors], np.int64),
            "vertices": np.concatenate([np.zeros(0, np.int64), *(it.vertices for it in self.vectors)]),
            "probabilities": np.concatenate([np.zeros(0), *(it.probabilities for it in self.vectors)]),
            "nodes": np.array(nodes, _NODE),
            "tensors": np.concatenate([np.zeros(0, complex), *(x.ravel() for it in self.trees for x in it.tensors)]),
        }

    @staticmethod
    def of_arrays(arrays: Mapping[str, Any], facts: dict[str, Any]) -> "State":
        def cut(name: str, lengths: Any) -> list[Any]:
            return np.split(arrays[name], np.cumsum(lengths, dtype=np.int64))[:-1]

        sizes, nodes = arrays["sizes"], arrays["nodes"]
        vectors = [Vector(*it) for it in zip(cut("vertices", sizes), cut("probabilities", 2**sizes), strict=True)]
        trees: list[Tree] = []
        shapes = nodes["shape"].tolist()
        for node, shape, data in zip(nodes, shapes, cut("tensors", list(map(math.prod, shapes))), strict=True):
            if node["parent"] == NONE:
                trees.append(Tree(Layout([], []), []))
            trees[-1].layout.parent.append(int(node["parent"]))
            trees[-1].layout.qubit.append(int(node["vertex"]))
            trees[-1].tensors.append(data.reshape(shape))
        return State(arrays["frozen"], vectors, trees, facts)
