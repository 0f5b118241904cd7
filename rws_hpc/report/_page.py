"""The report's page: one file, with no script, which loads nothing."""

import base64
from pathlib import Path
from typing import Any

import jinja2

from rws_hpc.campaign._results import Campaign

_MOST_ROWS = 200
# For each table: its title, and the columns that the page shows if any row has a value in them.
_SHOWN = {
    "energy": (
        "Energies",
        "graph label depth objective expected_cut cut_fraction energy exact standard_error truncated_lightcones "
        "frozen_fraction ceiling annealed_cut",
    ),
    "fits": (
        "Fits",
        "label depth status method lightcones objective cut_fraction standard_error energy exact unseen gain "
        "gain_error annealed_cut gamma beta",
    ),
    "samples": (
        "Simulated samples",
        "graph depth shots max_bond exact dropped_weight mean_objective best_objective mean_cut_unpolished "
        "standard_error_unpolished local_search mean_cut best_cut expected_cut success_probability annealed_cut",
    ),
    "bond_sweeps": ("Bond sweeps, extrapolated", "graph depth target_error exponent r_squared bond_for_target"),
    "baselines": (
        "Classical solvers",
        "graph label starts objective cut cut_fraction upper_bound optimal success_probability seconds timed_out "
        "shared_core",
    ),
    "crossover": (
        "Times to the circuit's cut, and projected shots",
        "graph depth energy_label label target_objective target target_exact reached seconds_to_target "
        "minimum_over_starts quantum_seconds quantum_seconds_with_start shared_core",
    ),
    "hardware": (
        "Experiments",
        "graph label depth source approximate partial shots cost mean_objective mean_cut approximation_ratio "
        "approximation_ratio_error success_probability success_probability_error annealed_cut",
    ),
    "jobs": ("Jobs at Nexus", "name target what status max_cost cost"),
    "resources": ("Projected resources", "graph depth physical_qubits distance seconds t_count helios_fidelity"),
}


def page(campaign: Campaign, **parts: Any) -> str:
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters |= {"cell": _cell, "base64": lambda data: base64.b64encode(data).decode()}
    template = environment.from_string(Path(__file__).with_name("page.html").read_text(encoding="utf-8"))
    tables = [
        {
            "name": name,
            "title": title,
            "count": len(rows),
            "rows": rows[:_MOST_ROWS],
            "columns": [it for it in columns.split() if any(row.get(it) not in (None, "") for row in rows)],
        }
        for name, (title, columns) in _SHOWN.items()
        if (rows := getattr(campaign, name))
    ]
    notices = [text for name in _SHOWN for row in getattr(campaign, name) for text in row.get("notices", [])]
    return template.render(campaign=campaign, tables=tables, notices=list(dict.fromkeys(notices)), **parts)


def _cell(value: Any) -> str:
    if isinstance(value, list | tuple):
        return " ".join(f"{it:.4f}" if isinstance(it, float) else str(it) for it in value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else f"{value:.7g}" if isinstance(value, float) else str(value)
