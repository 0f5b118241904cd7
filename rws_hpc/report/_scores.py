"""How good each method's result is on each graph, from all of a campaign's tables, in terms that compare."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from rws_hpc._arrays import Row
from rws_hpc.campaign._results import Campaign, fit_scores, graph_ref
from rws_hpc.campaign._shards import stored_graph
from rws_hpc.campaign._store import Ref, Store
from rws_hpc.problem._graph import whole_cut
from rws_hpc.report._chart import Point, applying, grouped, joined, mean_point
from rws_hpc.report._names import circuit_name, degree_of, family_name, fit_name, solver_name

FRACTION = "cut fraction"
MINIMISED, MAXIMISED = "objective (lower is better)", "objective (higher is better)"


@dataclass(frozen=True, kw_only=True)
class Score:
    """A classical method has no `depth`. `error` is its own, from shots or a sample. `label` is that in its `table`."""

    method: str
    table: str
    label: str
    graph: str
    nodes: int
    measure: str
    value: float
    depth: int | None
    starts: int | None
    regularization: float | None
    error: float | None
    caveat: str

    @property
    def family(self) -> str:
        return family_name(self.graph)

    @property
    def degree(self) -> int | None:
        return degree_of(self.graph)


@dataclass(frozen=True)
class Measure:
    """What is shown for a cost on one graph: the user's objective, or else the cut fraction if that is all of it."""

    name: str
    scale: float = 1.0
    offset: float = 0.0

    @property
    def is_cut(self) -> bool:
        return self.name in (FRACTION, "cut")

    def value(self, cost: float) -> float:
        return self.offset + self.scale * cost


def measure_of(campaign: Campaign, name: str) -> Measure:
    return _measure(Store(campaign.folder), graph_ref(campaign, name))


@functools.lru_cache(maxsize=100_000)
def _measure(store: Store, ref: Ref) -> Measure:
    graph = stored_graph(store, ref)
    if objective := graph.objective:
        return Measure(MAXIMISED if objective.sign > 0 else MINIMISED, objective.sign, objective.constant)
    if graph.fields.any():
        return Measure("cost, with the fields")
    return Measure(FRACTION, 1 / total) if (total := whole_cut(graph)) else Measure("cut")


def point_of(x: float | str | None, scores: Sequence[Score]) -> Point:
    if len(scores) == 1:
        return Point(x, scores[0].value, scores[0].error, 1, scores[0].caveat)
    return mean_point(x, [it.value for it in scores], (it.caveat for it in scores))


def all_scores(campaign: Campaign) -> list[Score]:
    """Methods that would have one name are told apart by their tables and labels."""
    found = [it for source in (_of_energies, _of_fits, _of_shots, _of_baselines) for it in source(campaign)]
    found = list({(it.table, it.label, it.method, it.graph, it.depth): it for it in found}.values())
    shared = {name for name, own in grouped(found, lambda it: it.method).items() if len({*map(_origin, own)}) > 1}
    return [replace(it, method=f"{it.method} [{_origin(it)}]") if it.method in shared else it for it in found]


def _origin(score: Score) -> str:
    return f"{score.table}: {score.label or 'no label'}"


def _score(campaign: Campaign, table: str, row: Row, name: str, cost: float, caveat: str, suffix: str = "") -> Score:
    """The row's errors end in `suffix`. That of a cut is no error of a cost with fields."""
    measure, cut_error = measure_of(campaign, row["graph"]), row.get(f"standard_error{suffix}")
    return Score(
        method=name,
        table=table,
        label=row.get("label", ""),
        graph=row["graph"],
        nodes=row["nodes"],
        measure=measure.name,
        value=measure.value(cost),
        depth=row.get("depth"),
        starts=row.get("starts_asked", row.get("starts")),
        regularization=row.get("regularization"),
        error=cut_error and cut_error * measure.scale if measure.is_cut else row.get(f"objective_error{suffix}"),
        caveat=caveat,
    )


def _with_its_source(campaign: Campaign, score: Score, row: Row) -> Iterator[Score]:
    """An annealed start is never shown without the classical cut that it came from."""
    measure, cut = measure_of(campaign, score.graph), row["annealed_cut"]
    if cut is None:
        yield score
    elif measure.is_cut or row["sense"]:  # A problem's annealed cut is its whole cost.
        yield score
        source = replace(score, depth=None, starts=None, regularization=None, error=None, caveat="")
        yield replace(source, method=f"the annealing behind {score.method}", value=measure.value(cut))
    else:
        yield replace(score, caveat=joined([score.caveat, f"from an annealed cut of {cut:.10g}"]))


def _energy_caveat(row: Row) -> str:
    return applying({f"approximate ({row['method']})": not row["exact"], "truncated": row["truncated_lightcones"]})


def _of_energies(campaign: Campaign) -> Iterator[Score]:
    for row in campaign.energy:
        score = _score(campaign, "energy", row, circuit_name(row), row["energy"], _energy_caveat(row))
        yield from _with_its_source(campaign, score, row)


def fit_caveat(row: Row) -> str:
    return applying({"approximate fit": row["method"] == "tree" or row["truncated_lightcones"]})


def _of_fits(campaign: Campaign) -> Iterator[Score]:
    for fit in campaign.fits:
        for row in fit_scores(campaign, fit):
            caveat = joined([fit_caveat(fit), _energy_caveat(row)])
            own = row | {"label": fit_name(fit), "regularization": fit["regularization"]}
            yield from _with_its_source(
                campaign, _score(campaign, "fits", own, own["label"], row["energy"], caveat), row
            )


def _of_shots(campaign: Campaign) -> Iterator[Score]:
    named = [
        ("samples", it, f"simulated shots{f', bonds to {cap}' if (cap := it['max_bond']) else ''}", not it["exact"])
        for it in campaign.samples
    ]
    named += [("hardware", it, f"{it['label']} ({it['source']})", it["approximate"]) for it in campaign.hardware]
    for table, row, name, is_approximate in (it for it in named if it[1]["shots"]):
        caveat = applying({"approximate": is_approximate, "partial": row.get("partial")})
        drawn = _score(campaign, table, row, name, row["mean_energy_unpolished"], caveat, "_unpolished")
        yield from _with_its_source(campaign, drawn, row)
        if row["local_search"] != "none":
            yield _score(campaign, table, row, f"{name} + local search", row["mean_energy"], caveat)


def _of_baselines(campaign: Campaign) -> Iterator[Score]:
    for row in campaign.baselines:
        is_short = row["starts"] < (row["starts_asked"] or 0)
        caveat = applying({"not all starts ran": is_short, "not proven": row["optimal"] is False})
        yield _score(campaign, "baselines", row, solver_name(row["label"]), row["energy"], caveat)
