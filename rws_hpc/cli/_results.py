"""A campaign's results on the terminal."""

import math
import statistics
from collections import defaultdict
from typing import TYPE_CHECKING, Any

from rws_hpc._units import format_objective
from rws_hpc.cli._hardware_results import show_hardware
from rws_hpc.cli._output import accuracy, fraction, say, say_some, state_accuracy, table, with_error

if TYPE_CHECKING:
    from rws_hpc.campaign._results import Campaign

Rows = list[dict[str, Any]]


def show_campaign(campaign: "Campaign") -> None:
    _show_fits(campaign.fits)
    _show_energies(_of_graphs(campaign.energy))
    _show_objectives(_of_problems(campaign.energy))
    if campaign.complete:
        _show_means(campaign.energy)
    _show_samples(_of_graphs(campaign.samples), "cut")
    _show_samples(_of_problems(campaign.samples), "objective")
    _show_sweeps(campaign.bond_sweeps)
    _show_baselines(_of_graphs(campaign.baselines))
    _show_solved_problems(_of_problems(campaign.baselines))
    show_hardware(campaign)
    _show_resources(campaign.resources)
    _show_crossover(campaign.crossover, campaign.complete)
    counts = f"{campaign.done:,} tasks done, {campaign.failed:,} failed, {campaign.remaining:,} remaining"
    say(f"{campaign.name} in {campaign.folder} is {'complete' if campaign.complete else 'INCOMPLETE'}: {counts}.")
    say_some([f"{it['task']}{' on ' + it['host'] if it['host'] else ''}: {it['error']}" for it in campaign.failures])


def _of_graphs(rows: Rows) -> Rows:
    return [it for it in rows if not it["sense"]]


def _of_problems(rows: Rows) -> Rows:
    return [it for it in rows if it["sense"]]


def _section(header: list[str], rows: list[list[Any]], *, left: int = 1, after: str = "") -> None:
    if rows:
        table(header, rows, left)
        say(f"{after}\n" if after else "")


def _family(graph: str) -> str:
    from rws_hpc.problem._regular import family_of

    return family_of(graph)


def _show_fits(rows: Rows) -> None:
    cells = []
    for it in rows:
        remarks = {
            f"{it['status'].upper()}: no angles": it["gamma"] is None,
            "not scored": it["gamma"] is not None and it["energy"] is None,
            "tree fit": it["method"] == "tree",
            f"{it['truncated_lightcones']:,} truncated": it["truncated_lightcones"],
            "approximate score": it["exact"] is False,
            "scored on its pool": it["energy"] is not None and not it["unseen"],
            f"annealed cut {it['annealed_cut_fraction'] or it['annealed_cut'] or 0:.6g}": (
                it["annealed_cut"] is not None and not it["sense"]
            ),
            f"objective, {it['sense']}imised{_annealed(it)}" if it["sense"] else "": it["sense"],
        }
        score = it["energy"] if it["cut_fraction"] is None and it["energy"] is not None else it["cut_fraction"]
        cells.append(
            [
                *(it[name] for name in ("label", "depth", "lightcones")),
                with_error(it["objective"], it["objective_error"])
                if it["sense"]
                else with_error(score, it["standard_error"]),
                with_error(it["gain"], it["gain_error"], "+"),
                f"{it['reference']} at {it['reference_depth']}" if it["reference"] else "",
                ", ".join(text for text, applies in remarks.items() if applies),
            ]
        )
    _section(["fit", "depth", "lightcones", "score", "gain", "over", ""], cells)


def _figure(value: float | None, style: str) -> str:
    return "n/a" if value is None else format(value, style)


def _show_samples(rows: Rows, shown: str) -> None:
    error = "standard_error_unpolished" if shown == "cut" else "objective_error_unpolished"
    cells = [
        [
            *(it[name] for name in ("graph", "depth", "shots")),
            _figure(it["largest_bond"], "d"),
            f"{format_objective(it[f'mean_{shown}_unpolished'])} +- {_figure(it[error], '.2g')}",
            _figure(it["deviation"], "+.2f"),
            "n/a" if it["local_search"] == "none" else format_objective(it[f"mean_{shown}"]),
            format_objective(it[f"best_{shown}"]),
            _figure(it["success_probability"], ".3g"),
            _sense(it) + state_accuracy(it) + _annealed(it),
        ]
        for it in rows
    ]
    header = ["simulated sample", "depth", "shots", "bond", f"mean {shown}", "errors from exact", "polished", "best"]
    _section([*header, "p(success)", ""], cells)


def _sense(row: dict[str, Any]) -> str:
    return f"{row['sense']}imised, " if row["sense"] else ""


def _annealed(row: dict[str, Any]) -> str:
    if row["annealed_objective"] is not None:
        return f", from an annealed objective of {format_objective(row['annealed_objective'])}"
    return "" if row["annealed_cut"] is None else f", from an annealed cut of {row['annealed_cut']:.10g}"


def _show_sweeps(rows: Rows) -> None:
    names = ("exponent", "r_squared", "bond_for_target", "bond_for_target_by_weight")
    cells = [[it["graph"], it["depth"], *(_figure(it[name], ".3g") for name in names)] for it in rows]
    after = f"Extrapolated: the bond for an energy error of {rows[0]['target_error']:g}." if rows else ""
    _section(["bond sweep", "depth", "exponent", "R^2", "bond", "by dropped weight"], cells, after=after)


def _show_energies(rows: Rows) -> None:
    cells = [
        [
            f"{it['graph']} {it['label']}".rstrip(),
            *(it[name] for name in ("nodes", "depth")),
            f"{it['expected_cut']:.6f}",
            fraction(it["cut_fraction"]),
            "n/a" if it["ceiling"] is None else f"{it['ceiling']:.10g}",
            accuracy(it) + _annealed(it),
        ]
        for it in rows
    ]
    _section(["graph", "nodes", "depth", "expected cut", "cut fraction", "ceiling", ""], cells)


def _show_objectives(rows: Rows) -> None:
    cells = [
        [
            f"{it['graph']} {it['label']}".rstrip(),
            *(it[name] for name in ("nodes", "depth")),
            format_objective(it["objective"]),
            format_objective(it["ceiling_objective"]),
            _sense(it) + accuracy(it | {"standard_error": it["objective_error"]}) + _annealed(it),
        ]
        for it in rows
    ]
    _section(["problem", "variables", "depth", "expected objective", "best in reach", ""], cells)


def _show_means(rows: Rows) -> None:
    families = defaultdict(list)
    for row in rows:
        if row["cut_fraction"] is not None:
            families[f"{_family(row['graph'])} {row['label']}".rstrip(), row["depth"]].append(row)
    means = []
    for (family, depth), members in families.items():
        if len(values := [row["cut_fraction"] for row in members]) > 1:
            label = "exact" if members[0]["exact"] else f"approximate ({members[0]['method']})"
            label += "" if members[0]["annealed_cut"] is None else ", from the annealed cuts above"
            means.append(
                [family, len(values), depth, *map(fraction, (statistics.mean(values), statistics.stdev(values))), label]
            )
    _section(["mean over seeds", "graphs", "depth", "cut fraction", "std. dev.", ""], means)


def _show_baselines(rows: Rows) -> None:
    scored = any(it["optimum"] is not None for it in rows)
    cells = [
        [
            *(it[name] for name in ("graph", "label", "starts")),
            f"{it['cut']:.10g}",
            fraction(it["cut_fraction"]),
            f"{it['seconds']:.3g}",
            *(map(fraction, (it["approximation_ratio"], it["success_probability"])) if scored else ()),
            _remark(it),
        ]
        for it in rows
    ]
    scores = ["mean ratio", "p(success)"] if scored else []
    bounds = {it["rsb_bound"]: 2 * it["edges"] // it["nodes"] for it in rows if it["rsb_bound"]}
    after = " ".join(f"Large random graphs of degree {degree} stay below {it}." for it, degree in bounds.items())
    header = ["graph", "solver", "starts", "best cut", "cut fraction", "CPU s", *scores, ""]
    _section(header, cells, left=2, after=after)


def _show_solved_problems(rows: Rows) -> None:
    cells = [
        [
            *(it[name] for name in ("graph", "label", "starts")),
            format_objective(it["objective"]),
            f"{it['seconds']:.3g}",
            fraction(it["success_probability"]),
            (_sense(it) + _remark(it)).rstrip(", "),
        ]
        for it in rows
    ]
    _section(["problem", "solver", "starts", "best objective", "CPU s", "p(success)", ""], cells, left=2)


def _remark(row: dict[str, Any]) -> str:
    bound = row["bound_objective" if row["sense"] else "upper_bound"]
    remarks = {
        "optimal" if row["optimal"] else "NOT proven optimal": row["optimal"] is not None,
        f"bound {bound or 0:.8g}": bound is not None and not row["optimal"],
        "not converged": row["converged"] is False,
    }
    return _remarks(remarks, [row])


def _remarks(own: dict[str, bool], rows: Rows) -> str:
    fewest = min(it["starts"] for it in rows)
    remarks = own | {
        "until the time limit": any(it["timed_out"] for it in rows),
        f"only {fewest:,} start(s) ran": fewest < (rows[0]["starts_asked"] or 0),
        "shared its core": any(it["shared_core"] for it in rows),
        "MQLib's wall clock": rows[0]["solver"] == "mqlib",
    }
    return ", ".join(text for text, applies in remarks.items() if applies)


def _show_resources(rows: Rows) -> None:
    cells = [
        [family, depth, f"{it['physical_qubits']:,}", it["distance"], f"{it['seconds']:.3g}", _claim(it["paper"])]
        for (family, depth), it in {(_family(it["graph"]), it["depth"]): it for it in rows}.items()
    ]
    _section(["one shot, projected", "depth", "physical qubits", "distance", "seconds", ""], cells)


def _claim(paper: dict[str, Any] | None) -> str:
    return f"the paper: under {paper['physical_qubits_below']:,} and {paper['seconds_below']} s" if paper else ""


def _show_crossover(rows: Rows, complete: bool) -> None:
    deepest, races = max((it["depth"] for it in rows), default=0), defaultdict(list)
    for row in rows:
        if row["depth"] == deepest:
            races[_family(row["graph"]), row["label"]].append(row)
    clocks = "seconds_to_target", "minimum_over_starts", "parallel_cpu_seconds"
    quantum = "quantum_seconds", "quantum_seconds_with_start", "quantum_seconds_with_parallel_start"
    cells = [
        [
            family,
            label,
            f"{sum(it['reached'] for it in members)} of {len(members)}",
            *(_median(members, clock, "missed") for clock in clocks),
            *(_median(members, clock, "n/a") for clock in quantum),
            _remarks({"approximate target": not members[0]["target_exact"]}, members),
        ]
        for (family, label), members in races.items()
    ]
    header = ["crossover", "solver", "reached", "one core", "fastest start", "all starts"]
    header += ["shot", "+ warm start", "+ one batch", ""]
    shown = "objective" if _of_problems(rows) else "cut"
    after = f"Median seconds to each graph's own expected {shown} at depth {deepest}. The quantum shot is projected."
    after += "" if complete else " PARTIAL: only what has finished."
    _section(header, cells, left=2, after=after)


def _median(rows: Rows, name: str, otherwise: str) -> str:
    """A miss counts as endless."""
    value = statistics.median(math.inf if it[name] is None else it[name] for it in rows)
    return f"{value:.3g}" if value < math.inf else otherwise
