"""Fitted angles, beside those of the paper's Table 1."""

from collections.abc import Sequence

from rws_hpc._arrays import Row
from rws_hpc.campaign._results import Campaign
from rws_hpc.report._chart import Chart, Panel, Point, Series, grouped
from rws_hpc.report._names import degree_of, fit_name, kind_name
from rws_hpc.report._scores import fit_caveat
from rws_hpc.report._stated import table_1

_STATED = "Table 1, gamma halved"


def _stated(rows: Sequence[Row]) -> list[dict[str, Sequence[float]]]:
    cases = dict.fromkeys((degree_of(it["scored_on"][0]), it["depth"]) for it in rows if it["warm_start"] == "rws")
    return [vars(angles) for case in cases if (angles := table_1(*case))]


def _plane(kind: str, rows: Sequence[Row]) -> Panel:
    series = [
        Series(name, [Point(it["gamma"][0], it["beta"][0], caveat=fit_caveat(it)) for it in own], "dots")
        for name, own in grouped(rows, fit_name).items()
    ]
    stated = Series(_STATED, [Point(it["gamma"][0], it["beta"][0]) for it in _stated(rows)], "paper")
    return Panel(f"{kind}, depth 1", "gamma", "beta", [*series, stated])


def _layers(kind: str, rows: Sequence[Row], angle: str) -> Panel:
    """One fit at each of its depths, or several at their greatest."""
    last = {it["label"]: it for it in rows}
    shown = {f"depth {it['depth']}": it for it in rows} if len(last) == 1 else last
    series = [
        Series(name, [Point(at, value, caveat=fit_caveat(it)) for at, value in enumerate(it[angle], start=1)])
        for name, it in shown.items()
    ]
    stated = [Point(*each) for it in _stated(list(shown.values())) for each in enumerate(it[angle], start=1)]
    return Panel(kind, "layer", angle, [*series, Series(_STATED, stated, "paper")])


def angles(campaign: Campaign) -> Chart:
    kinds = grouped((it for it in campaign.fits if it["gamma"]), lambda it: kind_name(it["scored_on"][0]))
    deep = {kind: rows for kind, rows in kinds.items() if any(it["depth"] > 1 for it in rows)}
    panels = [_plane(kind, rows) for kind, rows in kinds.items() if kind not in deep]
    panels += [_layers(kind, rows, angle) for angle in ("gamma", "beta") for kind, rows in deep.items()]
    return Chart("Fitted angles", "In radians, with gamma as in the paper's Eq. 9.", panels)
