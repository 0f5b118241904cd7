"""How good each method's result is on each graph, from all of a campaign's tables, in terms that compare."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from rws_hpc.campaign._results import Campaign
from rws_hpc.report._chart import Point, Row, applying, joined, mean_point
from rws_hpc.report._names import circuit_name, degree_of, family_name, fit_name, solver_name

FRACTION = "cut fraction"


@dataclass(frozen=True, kw_only=True)
class Score:
    """A classical method has no `depth`. `error` is its own, from shots or a sample. A fit's is a mean of `graphs`."""

    method: str
    graph: str
    nodes: int | None
    measure: str
    value: float
    depth: int | None = None
    starts: int | None = None
    regularization: float | None = None
    error: float | None = None
    graphs: int = 1
    caveat: str = ""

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

    @staticmethod
    def of(row: Row, cost: float, cut: float, objective: float | None) -> "Measure":
        """From one result on that graph, in all three terms."""
        if objective is not None:
            sign = 1 if row["sense"] == "max" else -1
            return Measure(f"objective ({'higher' if sign > 0 else 'lower'} is better)", sign, objective - sign * cost)
        if cost != cut:
            return Measure("cost, with the fields")
        return Measure(FRACTION, row["cut_fraction"] / cut) if row["cut_fraction"] else Measure("cut")

    @staticmethod
    def of_baseline(row: Row) -> "Measure":
        return Measure.of(row, row["energy"], row["cut"], row.get("objective"))

    def value(self, cost: float) -> float:
        return self.offset + self.scale * cost

    def score(self, row: Row, method: str, cost: float, cut_error: float | None = None, caveat: str = "") -> Score:
        """The error of a cut is that of a cost only where there are no fields."""
        error = cut_error * self.scale if cut_error is not None and self.name in (FRACTION, "cut") else None
        where = {name: row.get(name) for name in ("graph", "nodes", "depth")}
        return Score(method=method, measure=self.name, value=self.value(cost), error=error, caveat=caveat, **where)  # type: ignore[arg-type]


def point_of(x: float | str | None, scores: Sequence[Score]) -> Point:
    if len(scores) == 1:
        return Point(x, scores[0].value, scores[0].error, scores[0].graphs, scores[0].caveat)
    return mean_point(x, [it.value for it in scores], (it.caveat for it in scores))


def all_scores(campaign: Campaign) -> list[Score]:
    found = [*energy_scores(campaign), *_of_fits(campaign), *_of_shots(campaign), *baseline_scores(campaign)]
    return list({(it.method, it.graph, it.depth): it for it in found}.values())


def energy_scores(campaign: Campaign) -> Iterator[Score]:
    for row in campaign.energy:
        measure = Measure.of(row, row["energy"], row["expected_cut"], row.get("objective"))
        caveat = applying(
            {f"approximate ({row['method']})": not row["exact"], "truncated": row["truncated_lightcones"]}
        )
        score = measure.score(row, circuit_name(row), row["energy"], row["standard_error"], caveat)
        score = replace(score, starts=row["starts"], regularization=row["regularization"])
        yield from _with_its_source(score, measure, row["annealed_cut"])


def _with_its_source(score: Score, measure: Measure, annealed_cut: float | None) -> Iterator[Score]:
    """An annealed start is never shown without the classical cut that it came from."""
    if annealed_cut is None:
        yield score
    elif measure.name in (FRACTION, "cut"):
        yield score
        source = {"method": f"the annealed cut behind {score.method}", "value": measure.value(annealed_cut)}
        yield replace(score, depth=None, starts=None, regularization=None, error=None, caveat="", **source)  # type: ignore[arg-type]
    else:
        yield replace(score, caveat=joined([score.caveat, f"from an annealed cut of {annealed_cut:.10g}"]))


def baseline_caveat(row: Row) -> str:
    short = row["starts"] < (row["starts_asked"] or 0)
    return applying({"not all starts ran": short, "not proven": row.get("optimal") is False})


def baseline_scores(campaign: Campaign) -> Iterator[Score]:
    for row in campaign.baselines:
        score = Measure.of_baseline(row).score(
            row, solver_name(row["label"]), row["energy"], None, baseline_caveat(row)
        )
        yield replace(score, starts=row["starts_asked"])


def _of_shots(campaign: Campaign) -> Iterator[Score]:
    named = [
        (it, f"simulated shots{f', bonds to {cap}' if (cap := it['max_bond']) else ''}", not it["exact"])
        for it in campaign.samples
    ]
    named += [(it, f"{it['label']} ({it['source']})", it["approximate"]) for it in campaign.hardware if it["shots"]]
    for row, name, is_approximate in named:
        measure = Measure.of(row, row["mean_energy"], row["mean_cut"], row.get("mean_objective"))
        caveat = applying({"approximate": is_approximate, "partial": row.get("partial")})
        drawn = measure.score(row, name, row["mean_energy_unpolished"], row["standard_error_unpolished"], caveat)
        yield from _with_its_source(drawn, measure, row["annealed_cut"])
        if row["local_search"] != "none":
            yield measure.score(row, f"{name} + local search", row["mean_energy"], row["standard_error"], caveat)


def fit_caveat(row: Row) -> str:
    return applying({"approximate fit": row["method"] == "tree" or row["truncated_lightcones"]})


def _of_fits(campaign: Campaign) -> Iterator[Score]:
    """A fit's score is a mean already, so it is shown only where that is over one family."""
    for row in campaign.fits:
        if row["energy"] is None or len({*map(family_name, row["scored_on"])}) > 1:
            continue
        is_fraction = row["cut_fraction"] is not None and row.get("objective") is None
        measure = Measure.of(row, row["energy"], row["energy"], row.get("objective"))
        score = measure.score(row | {"graph": row["scored_on"][0]}, fit_name(row), row["energy"])
        if is_fraction:
            score = replace(score, measure=FRACTION, value=row["cut_fraction"], error=row["standard_error"])
            measure = Measure(FRACTION, (row["annealed_cut_fraction"] or 0) / (row["annealed_cut"] or 1))
        caveat = joined([fit_caveat(row), "" if row["exact"] else "approximate (estimate)"])
        score = replace(score, graphs=len(row["scored_on"]), regularization=row["regularization"], caveat=caveat)
        yield from _with_its_source(score, measure, row["annealed_cut"])
