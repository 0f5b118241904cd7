"""What graphs and methods are called in a report."""

from rws_hpc._arrays import Row
from rws_hpc.problem._load import named_regular

_SOLVERS = {
    "sa": "annealing",
    "bm": "Burer-Monteiro",
    "bm-plus": "Burer-Monteiro+",
    "sb": "bifurcation",
    "gw": "Goemans-Williamson",
    "hlz": "Halperin-Livnat-Zwick",
    "rws": "rounded warm start",
    "exact": "exact solver",
    "mqlib": "MQLib",
}
_CIRCUITS = {"rws": "RWS-QAOA", "uniform": "QAOA", None: "the circuit"}


def degree_of(graph: str) -> int | None:
    """Of a random graph. A file may have a name that only begins like one."""
    try:
        regular = named_regular(graph)
    except ValueError:
        return None
    return regular.degree if regular else None


def kind_name(graph: str) -> str:
    degree = degree_of(graph)
    return "graphs from files" if degree is None else f"degree {degree}"


def curve_name(graph: str) -> str:
    """Graphs whose results may be drawn against their size. A file stands alone."""
    return graph if degree_of(graph) is None else kind_name(graph)


def family_name(graph: str) -> str:
    """Means are taken only within a family, and a file is its own."""
    return graph if degree_of(graph) is None else f"{kind_name(graph)}, {int(graph.split(':')[2]):,} vertices"


def solver_name(label: str) -> str:
    solver, _, options = label.partition(" ")
    return ", ".join(filter(None, (_SOLVERS[solver], options)))


def circuit_name(row: Row) -> str:
    """Of a row of `energy`."""
    if row["label"] and "=" not in row["label"].split(" ")[0]:  # It begins with the user's own name.
        return row["label"]
    name = _CIRCUITS.get(row["warm_start"], f"QAOA from the {row['warm_start']} start")
    options = row["label"].removeprefix(f"warm_start={row['warm_start']}").split()
    if row["schedule"] not in ("paper", None) and "angles=" not in row["label"]:
        options.insert(0, f"angles={row['schedule']}")
    return ", ".join(filter(None, (name, " ".join(options))))


def is_per_instance(fit: Row) -> bool:
    return len(fit["pool"]) == 1 and fit["pool"] == fit["scored_on"]


def fit_name(fit: Row) -> str:
    """The fits of each graph to itself share one."""
    return f"fit: {fit['label'].replace(fit['pool'][0], 'per instance') if is_per_instance(fit) else fit['label']}"
