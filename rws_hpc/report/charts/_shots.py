"""What bitstrings show: their share of the optimum, and the error of a capped state."""

from collections.abc import Sequence

from rws_hpc._arrays import Row
from rws_hpc.campaign._results import Campaign
from rws_hpc.hardware._scores import error_name
from rws_hpc.problem._regular import family_of
from rws_hpc.report._chart import Chart, Panel, Point, Series, along, applying, grouped
from rws_hpc.report._names import curve_name, family_name, solver_name
from rws_hpc.sampling._sweep import error_by_weight

_FIGURES = {"approximation_ratio": "approximation ratio", "success_probability": "p(success)"}


def _series(name: str, rows: Sequence[Row], column: str, *, is_exact: bool = False) -> Series:
    def caveat(row: Row) -> str:
        return "" if is_exact else applying({flag: row[flag] for flag in ("approximate", "partial")})

    known = [it for it in rows if it[column] is not None]
    return Series(
        name, [Point(it["depth"], it[column], it[error_name(column)], it["count"], caveat(it)) for it in known]
    )


def _with_errors(campaign: Campaign) -> list[Row]:
    """The comparison. A row for a single graph takes the errors of its shots."""
    runs = {(family_of(it["graph"]), it["label"], it["depth"]): it for it in campaign.hardware if it["shots"]}
    names = [error_name(name + suffix) for name in _FIGURES for suffix in ("", "_unpolished")]
    return [
        it | {name: run[name] for name in names}
        if it["count"] == 1 and (run := runs.get((it["graphs"], it["label"], it["depth"])))
        else it
        for it in campaign.comparison
    ]


def hardware(campaign: Campaign) -> Chart:
    searched = {it["label"] for it in campaign.hardware if it["local_search"] != "none"}
    searched |= {it["label"] for it in campaign.baselines if it["settings"].get("local_search") != "none"}
    names = {family_of(graph): family_name(graph) for graph in (str(it["graph"]) for it in campaign.hardware)}
    panels = []
    for family, rows in grouped(_with_errors(campaign), lambda it: str(it["graphs"])).items():
        where = names[family]
        for column, figure in _FIGURES.items():
            before, after = [], []
            for (label, is_solver), own in grouped(rows, lambda it: (it["label"], it["depth"] is None)).items():
                name = solver_name(label) if is_solver else f"{label} ({own[-1]['source']})"
                if not (is_solver and label in searched):
                    before.append(_series(name, own, f"{column}_unpolished"))
                if label in searched:
                    after.append(_series(name, own, column))
                differs = any(it["approximate"] or it["source"] != "simulated" for it in own)
                if column == "approximation_ratio" and differs:
                    before.append(_series(f"{label}: exact, without noise", own, "noiseless_ratio", is_exact=True))
            panels.append(Panel(f"as drawn; {where}", "depth", figure, before))
            panels.append(Panel(f"after local search; {where}", "depth", figure, after))
    sources = " and ".join(sorted({it["source"] for it in campaign.hardware} - {"classical"}))
    caption = f"The circuits' shots have the source: {sources}. A level is the mean over a classical solver's starts."
    return Chart("Shots against the optimum", caption, panels)


def bonds(campaign: Campaign) -> Chart:
    if not campaign.bond_sweeps:
        return Chart("The error of a capped state", "")
    target = campaign.bond_sweeps[0]["target_error"]
    capped: list[Row] = [it for it in campaign.samples if it["max_bond"]]
    capped = [{**it, "proxy": error_by_weight(it["dropped_weight"])} for it in capped]
    families = grouped(capped, lambda it: f"{family_name(it['graph'])}, depth {it['depth']}")
    panels = [
        Panel(
            title,
            "cap on the bonds",
            "energy error",
            [
                *(Series(name, along(own, "max_bond", column)) for name, own in families.items()),
                Series("target", [Point(None, target)], "guide"),
            ],
            "xy",
        )
        for column, title in (("energy_error", "against the exact energy"), ("proxy", "by the paper's proxy"))
    ]
    needed = [
        Series(f"{name}, {how}", along(own, "nodes", column))
        for name, own in grouped(
            campaign.bond_sweeps, lambda it: f"{curve_name(it['graph'])}, depth {it['depth']}"
        ).items()
        for column, how in (("bond_for_target", "true error"), ("bond_for_target_by_weight", "proxy"))
    ]
    panels.append(Panel(f"for an error of {target:g}, extrapolated", "vertices", "bond", needed, "y"))
    caption = (
        "Frozen qubits are left out, and each free component is held apart. Errors are over the total absolute weight."
    )
    caption += " The proxy is 2 w + w^2, for the dropped weight w."
    return Chart("The error of a capped state", caption, panels)
