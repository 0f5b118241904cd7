"""The rows of a campaign's samples, worked out from the shards."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from rws_hpc._arrays import Row
from rws_hpc.campaign._shards import stored_graph
from rws_hpc.campaign._store import Ref, Store
from rws_hpc.campaign._survey import Survey
from rws_hpc.sampling._options import Drawing
from rws_hpc.sampling._result import Sample, joined, sample_fields


@dataclass(frozen=True)
class Drawn:
    """A row, and the shards that it was made from."""

    row: Row
    graph: Ref
    blocks: list[Ref]

    def sample(self, store: Store) -> Sample:
        names = {field.name for field in dataclasses.fields(Sample)} - {"graph"}
        fields = {name: value for name, value in self.row.items() if name in names}
        return Sample(**fields, graph=stored_graph(store, self.graph), _arrays=_arrays(store, self.blocks, None))


def drawn(survey: Survey, scores: Sequence[Row | None], optima: Mapping[str, float]) -> Iterator[Drawn]:
    """A row is there once all its shots are. It gains the comparison once its exact energy is finished."""
    store = survey.store
    for progress in survey.samples:
        entry, blocks = progress.entry, [ref for ref in progress.blocks if ref]
        if len(blocks) < len(progress.blocks):
            continue
        drawing = Drawing(*(entry.options[name] for name in ("shots", "seed", "local_search")))
        names = ["values", *(["values_unpolished"] if drawing.local_search != "none" else [])]
        row = {name: getattr(entry, name) for name in ("graph", "nodes", "edges")} | sample_fields(
            store.record(progress.refs["state"]),
            drawing,
            _arrays(store, blocks, names),
            None if entry.score is None else scores[entry.score],
            optima.get(entry.shards["graph"]),
            entry.notices,
        )
        yield Drawn(row, progress.refs["graph"], blocks)


def _arrays(store: Store, blocks: Sequence[Ref], only: Sequence[str] | None) -> dict[str, Any]:
    return joined([store.read(ref, only).arrays for ref in blocks])
