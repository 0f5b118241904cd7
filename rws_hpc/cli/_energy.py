"""rws energy"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from rws_hpc._files import require_free, write_text
from rws_hpc._units import DEFAULT_MEMORY, format_objective
from rws_hpc.cli._options import (
    AnglesName,
    AsJson,
    Backend,
    Depth,
    GraphName,
    InputFormat,
    Memory,
    Regularization,
    Starts,
    Theta,
    TimeLimit,
    WarmStart,
)
from rws_hpc.cli._output import accuracy, fraction, notices, print_json, say
from rws_hpc.cli._progress import Bars

if TYPE_CHECKING:
    from rws_hpc.simulate._result import Energy


def energy(
    graph: GraphName,
    depth: Depth = None,
    angles: AnglesName = "paper",
    warm_start: WarmStart = None,
    theta: Theta = None,
    regularization: Regularization = None,
    starts: Starts = None,
    seed: Annotated[int, Option(metavar="S", help="For the warm start, and for the sample of an estimate.")] = 0,
    method: Annotated[str, Option(metavar="exact|estimate|tree", help="The last two are approximate.")] = "exact",
    backend: Backend = "cpu",
    memory: Memory = DEFAULT_MEMORY,
    time_limit: TimeLimit = None,
    per_edge: Annotated[Path | None, Option(metavar="FILE", help="Write each edge's cut probability, as CSV.")] = None,
    save_theta: Annotated[Path | None, Option(metavar="FILE", help="Write the start, for --theta.")] = None,
    input_format: InputFormat = None,
    as_json: AsJson = False,
) -> None:
    """Compute the expected cut of one graph, or the expected objective of a QUBO."""
    given = dict(locals())
    from rws_hpc.qaoa._theta import write_theta
    from rws_hpc.report._tables import per_edge_csv
    from rws_hpc.simulate._request import Request
    from rws_hpc.simulate._result import summary

    request = Request.among(given, method)
    require_free(per_edge, [Path(graph), Path(angles), theta, save_theta])
    require_free(save_theta, [Path(graph), Path(angles)])
    with Bars() as bars:
        result = request.answer(graph, input_format, bars.advance)
    if save_theta:
        write_theta(save_theta, result.theta)
    if per_edge:
        write_text(per_edge, per_edge_csv(result))
    notices(result.notices)
    facts = summary(result) | {"nodes": result.graph.nodes, "edges": len(result.graph.edges)}
    if as_json:
        print_json(facts)
        return
    (_show_objective if result.sense else _show_cut)(graph, result, facts)
    say("lightcones     " + ", ".join(f"{count:,} {name.replace('_', ' ')}" for name, count in result.routes.items()))


def _show_objective(graph: str, result: "Energy", facts: dict[str, Any]) -> None:
    size = f"{facts['nodes']:,} variables, {facts['edges']:,} couplings"
    say(f"{graph}: {result.graph.objective}; {size}, depth {result.depth}")
    how = accuracy(facts | {"standard_error": result.objective_error})
    say(f"objective      {format_objective(result.objective)}  expected, {how}")
    if result.annealed_objective is not None:
        say(f"annealed       {format_objective(result.annealed_objective)}, which the start came from")
    say(f"frozen qubits  {result.frozen_fraction:.1%}")
    if result.ceiling_objective is None:
        say("best in reach  not computed: the free subgraph is too wide")
    else:
        say(f"best in reach  {format_objective(result.ceiling_objective)}, at any depth")


def _show_cut(graph: str, result: "Energy", facts: dict[str, Any]) -> None:
    say(f"{graph}: {facts['nodes']:,} vertices, {facts['edges']:,} edges, depth {result.depth}")
    say(f"expected cut   {result.expected_cut:.12g}  {accuracy(facts)}")
    say(f"cut fraction   {fraction(result.cut_fraction)}{'' if result.exact else '  approximate'}")
    if result.annealed_cut is not None:
        say(f"annealed cut   {result.annealed_cut:.12g}, which the start came from")
    say(f"frozen qubits  {result.frozen_fraction:.1%}")
    if result.ceiling is None:
        say("ceiling        not computed: the free subgraph is too wide")
    else:
        say(f"ceiling        {result.ceiling:.12g}, a fraction of {fraction(result.ceiling_fraction)}, at any depth")
