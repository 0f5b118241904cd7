"""The report's page: one file, with no script, which loads nothing."""

import base64
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jinja2

from rws_hpc._units import format_objective
from rws_hpc.campaign._results import Campaign
from rws_hpc.report._chart import grouped

_MOST_ROWS = 200
# For each table: its title, and the columns that the page shows if any row has a value in them.
_SHOWN = {
    "energy": (
        "Energies",
        "graph label depth expected_cut cut_fraction energy exact standard_error truncated_lightcones frozen_fraction "
        "ceiling annealed_cut",
    ),
    "fits": (
        "Fits",
        "label depth status method lightcones cut_fraction standard_error energy exact unseen gain gain_error "
        "annealed_cut gamma beta",
    ),
    "samples": (
        "Simulated samples",
        "graph depth shots max_bond exact dropped_weight expected_cut mean_cut_unpolished standard_error_unpolished "
        "local_search mean_cut best_cut success_probability annealed_cut",
    ),
    "bond_sweeps": ("Bond sweeps, extrapolated", "graph depth target_error exponent r_squared bond_for_target"),
    "baselines": (
        "Classical solvers",
        "graph label starts cut cut_fraction upper_bound optimal success_probability seconds timed_out shared_core",
    ),
    "crossover": (
        "Times to the circuit's result, and projected shots",
        "graph depth energy_label label target target_exact reached seconds_to_target minimum_over_starts "
        "quantum_seconds quantum_seconds_with_start shared_core",
    ),
    "hardware": (
        "Experiments",
        "graph label depth source approximate partial shots cost mean_cut_unpolished standard_error_unpolished "
        "approximation_ratio_unpolished success_probability_unpolished local_search mean_cut approximation_ratio "
        "success_probability annealed_cut",
    ),
    "jobs": ("Jobs at Nexus", "name target what status max_cost cost"),
    "resources": ("Projected resources", "graph depth physical_qubits distance seconds t_count helios_fidelity"),
}
# What a QUBO or an Ising problem shows in place of a column. Its other cuts and ratios have no value.
_OF_A_PROBLEM = {
    **{"energy": "objective", "cut": "objective", "expected_cut": "expected_objective", "target": "target_objective"},
    **{"standard_error": "objective_error", "standard_error_unpolished": "objective_error_unpolished"},
    **{"mean_cut": "mean_objective", "mean_cut_unpolished": "mean_objective_unpolished", "best_cut": "best_objective"},
    **{"ceiling": "ceiling_objective", "upper_bound": "bound_objective", "annealed_cut": "annealed_objective"},
}


def _tables(campaign: Campaign) -> Iterator[dict[str, Any]]:
    for name, (title, shown) in _SHOWN.items():
        for is_problem, rows in grouped(getattr(campaign, name), lambda it: bool(it.get("sense"))).items():
            columns = [_OF_A_PROBLEM.get(it, it) for it in [*shown.split(), "sense"]] if is_problem else shown.split()
            columns = [it for it in columns if any(row.get(it) not in (None, "") for row in rows)]
            yield {
                "columns": [it.replace("_unpolished", ", as drawn").replace("_", " ") for it in columns],
                "name": name,
                "title": f"{title}: QUBO and Ising problems" if is_problem else title,
                "count": len(rows),
                "rows": [[_cell(row.get(it), it) for it in columns] for row in rows[:_MOST_ROWS]],
            }


def page(campaign: Campaign, **parts: Any) -> str:
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters |= {"cell": _cell, "base64": lambda data: base64.b64encode(data).decode()}
    template = environment.from_string(Path(__file__).with_name("page.html").read_text(encoding="utf-8"))
    tables = list(_tables(campaign))
    notices = [text for name in _SHOWN for row in getattr(campaign, name) for text in row.get("notices", [])]
    return template.render(campaign=campaign, tables=tables, notices=list(dict.fromkeys(notices)), **parts)


def _cell(value: Any, column: str = "") -> str:
    if isinstance(value, float) and "objective" in column and "error" not in column:
        return format_objective(value)
    if isinstance(value, list | tuple):
        return " ".join(f"{it:.4f}" if isinstance(it, float) else str(it) for it in value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else f"{value:.7g}" if isinstance(value, float) else str(value)
