"""The public functions. `rws_hpc` exports them."""

import math
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rws_hpc._arrays import Floats, is_real_below
from rws_hpc._errors import InputError, quote
from rws_hpc._threads import usable_cores
from rws_hpc._units import DEFAULT_MEMORY
from rws_hpc.problem._graph import Graph
from rws_hpc.problem._load import load
from rws_hpc.qaoa._angles import AnglesSource, Scale
from rws_hpc.qaoa._start import resolve_start
from rws_hpc.simulate._jobs import Limits
from rws_hpc.simulate._request import Request
from rws_hpc.simulate._result import Energy

if TYPE_CHECKING:
    from rws_hpc.campaign._results import Campaign
    from rws_hpc.compare._solution import Solution
    from rws_hpc.fitting._result import Fit
    from rws_hpc.sampling._result import Sample


def load_graph(source: Any, *, input_format: str | None = None, offset: float | None = None) -> Graph:
    """Read a file, build `regular:D:N:SEED`, or convert a NetworkX graph (edge `weight`, node `field`).

    `input_format` is as `--input-format`. By default the content decides. With "qubo" or "ising" in it, `source` is
    such a problem: a file, a NumPy or SciPy matrix, or a dict {(i, j): value}. `offset` is added to its objective.

    >>> load_graph("regular:3:100:1")
    <Graph with 100 nodes and 150 edges>
    >>> load_graph({("a", "a"): -1, ("a", "b"): 2}, input_format="qubo,sense=max", offset=5)
    <Graph with 2 nodes and 1 edges: QUBO, maximised>
    """
    if offset is not None:
        if not is_real_below(offset, math.inf):
            raise InputError(f"The offset is {quote(str(offset))}. Make it a finite real number.")
        input_format = ",".join([*filter(None, [input_format]), f"offset={float(offset)!r}"])
    return load(source, input_format)


def warm_start(
    graph: Any, *, method: str = "rws", regularization: float | None = None, starts: int | None = None, seed: int = 0
) -> Floats:
    """Theta of the regularised warm start, in vertex order: the best of `starts` (100) descents on the paper's Eq. 11.

    `regularization` is lambda. It defaults to the paper's, scaled by degree and weight for a graph outside Table 1.
    `method` may name another start, as the `warm_start` of `energy` does.

    >>> import networkx
    >>> theta = warm_start(networkx.cycle_graph(4), regularization=0.1)
    >>> sorted(theta.round(3).tolist())
    [0.0, 0.0, 3.142, 3.142]
    """
    loaded = load(graph)
    start, _ = resolve_start(method, regularization=regularization, starts=starts, seed=seed, scale=Scale.of(loaded))
    return start.make(loaded, threads=usable_cores())[0]


def energy(
    graph: Any,
    *,
    depth: int | None = None,
    angles: AnglesSource = "paper",
    warm_start: str | None = None,
    theta: Any = None,
    regularization: float | None = None,
    starts: int | None = None,
    seed: int = 0,
    method: str = "exact",
    backend: str = "cpu",
    memory: str | int = DEFAULT_MEMORY,
    time_limit: float | None = None,
) -> Energy:
    """The expected cut of a QAOA state, on all cores.

    Args:
        graph: A `Graph`, or anything that `load_graph` takes.
        depth: The number of layers. The default is 1, or the length of the angles given.
        angles: "paper", "tuned", "tree", a JSON file, or a mapping with the lists `gamma` and `beta`.
        warm_start: "rws" (the default), "uniform", "gw", "bm" or "annealed".
        theta: In place of `warm_start`: a file, or one angle for each vertex, in vertex order.
        regularization: Lambda of the "rws" start.
        starts: How many descents the "rws" start takes the best of.
        seed: For the start, and for the sample of "estimate".
        method: "exact", or the approximate "estimate" or "tree".
        backend: "cpu" or "jax".
        memory: The limit for the process: bytes, or text such as "8GiB".
        time_limit: The predicted seconds that one lightcone may take: 600, or 1 for the sample of "estimate".

    Raises:
        InputError: For bad input, or for a lightcone past the limits. That is known before any lightcone runs.

    >>> import networkx
    >>> result = energy(networkx.heawood_graph(), depth=2, angles="tree", warm_start="uniform")
    >>> round(result.cut_fraction, 4), result.exact
    (0.7559, True)
    """
    return Request.among(locals(), method).answer(graph)


def sample(
    graph: Any,
    *,
    shots: int = 1000,
    depth: int | None = None,
    angles: AnglesSource = "paper",
    warm_start: str | None = None,
    theta: Any = None,
    regularization: float | None = None,
    starts: int | None = None,
    seed: int = 0,
    local_search: bool | str = False,
    optimum: bool = False,
    method: str = "auto",
    tolerance: float = 1e-6,
    max_bond: int | None = None,
    compare: bool = True,
    memory: str | int = DEFAULT_MEMORY,
    time_limit: float | None = None,
) -> "Sample":
    """Simulated bitstrings of a QAOA state. `depth` to `starts`, and `memory`, are as for `energy`.

    Args:
        graph: A `Graph`, or anything that `load_graph` takes.
        shots: How many. Shot i depends only on the state, the seed and i.
        seed: For the start, and for the shots.
        local_search: True or "full" polishes each shot until no move is left, and "pass" is the paper's Algorithm 3.
        optimum: Solve exactly too, for the approximation ratio and p(success).
        method: For each free component: "auto", "state", "network" or "mps".
        tolerance: The weight that the whole state may drop.
        max_bond: A cap on the bonds, which may pass the tolerance. Check `exact`.
        compare: Compute the exact energy too.
        time_limit: The predicted seconds that one component, or one lightcone, may take: 600.

    Raises:
        InputError: For bad input, or for a component past the limits.

    >>> import networkx
    >>> found = sample(networkx.petersen_graph(), depth=2, shots=50, local_search=True)
    >>> found.bits().shape, found.best_cut, found.exact
    ((50, 10), 12.0, True)
    """
    request = Request.among(locals())
    from rws_hpc.sampling._options import Drawing, Truncation
    from rws_hpc.sampling._sample import sample_graph

    truncation, drawing = Truncation(method, tolerance, max_bond), Drawing.checked(shots, seed, local_search)
    return sample_graph(graph, request, truncation, drawing, optimum=optimum, compare=compare)


def solve(
    graph: Any,
    *,
    solver: str = "sa",
    starts: int | None = None,
    rounds: int | None = None,
    time_limit: float | None = None,
    target: float | None = None,
    restricted: bool = False,
    local_search: str | None = None,
    seed: int = 0,
    steps: int | None = None,
    variant: str | None = None,
    time_step: float | None = None,
    regularization: float | None = None,
    mqlib: str | os.PathLike[str] | None = None,
    heuristic: str | None = None,
    optimum: bool = False,
) -> "Solution":
    """The best cut that a classical solver finds, as `rws solve` does. None is the solver's own default.

    Args:
        graph: A `Graph`, or anything that `load_graph` takes.
        solver: "sa", "bm", "bm-plus", "sb", "gw", "hlz", "rws", "exact" or "mqlib".
        starts: How many independent starts, or hyperplanes, to take the best of.
        rounds: Of each start: perturbations of "bm", or restarts of twice the length in "sa" and "sb".
        time_limit: Seconds by the wall clock. Without `starts`, the search goes on until then.
        target: Stop at this cut, and give the time to it.
        restricted: One round, and no local search.
        local_search: "full", "pass" (the paper's Algorithm 3) or "none".
        seed: Start i depends on this and on i alone.
        steps: Of the first round of "sa" or "sb".
        variant: Of "sb": "ballistic" or "discrete".
        time_step: Of "sb".
        regularization: Lambda of "rws".
        mqlib: For "mqlib": the path of MQLib's program.
        heuristic: For "mqlib": the code of one of its heuristics.
        optimum: Solve exactly too, for `approximation_ratio` and `success_probability`.

    Raises:
        InputError: For bad input, or for a graph that this solver does not take.

    >>> import networkx
    >>> best = solve(networkx.petersen_graph(), solver="exact")
    >>> best.cut, best.optimal
    (12.0, True)
    """
    options = dict(locals())
    from rws_hpc.classical._settings import Settings
    from rws_hpc.compare._solve import solve_graph

    return solve_graph(graph, Settings.among(options), restricted=restricted, optimum=optimum, mqlib=mqlib)


def fit(
    graphs: Any = None,
    *,
    degree: int | None = None,
    depth: int = 1,
    nodes: int | None = None,
    test: Any = None,
    warm_start: str | None = None,
    regularization: float | None = None,
    starts: int | None = None,
    seed: int = 0,
    lightcones: int | None = None,
    method: str = "exact",
    score: str = "exact",
    max_iterations: int = 200,
    memory: str | int = DEFAULT_MEMORY,
    time_limit: float | None = None,
) -> "Fit":
    """Angles for a pool of graphs, by the paper's Algorithm 1, as `rws fit` finds them. Check `status`.

    Args:
        graphs: The pool: one graph or a list, each anything that `load_graph` takes.
        degree: In place of `graphs`: two random regular graphs for the pool, and two others for the score.
        depth: The number of layers.
        nodes: Of those random graphs: 5,000.
        test: The graphs to score on. By default, graphs of your own are scored on themselves.
        warm_start: As for `energy`.
        regularization: As for `energy`. One lambda serves all graphs.
        starts: As for `energy`.
        seed: For the warm starts, and for the sample of lightcones.
        lightcones: How many to sample from the pool. By default, all.
        method: "exact", or "tree" to ignore loops in the fit.
        score: "exact", or the approximate "estimate".
        max_iterations: Of BFGS, at each depth.
        memory: As for `energy`.
        time_limit: As for `energy`, in the score.

    Raises:
        InputError: For bad input.

    >>> import networkx
    >>> found = fit(networkx.heawood_graph(), depth=2, warm_start="uniform")
    >>> found.status, round(found.cut_fraction, 4)
    ('converged', 0.7559)
    """
    from rws_hpc.fitting._fit import FitRequest
    from rws_hpc.fitting._options import Options

    options = Options(
        depth=depth, lightcones=lightcones, seed=seed, method=method, score=score, max_iterations=max_iterations
    )
    limits = Limits.checked(memory, time_limit, "cpu")
    request = FitRequest(
        options=options, warm_start=warm_start, regularization=regularization, starts=starts, limits=limits
    )
    return request.answer(graphs, test, degree, nodes)


def run_campaign(
    file: str | os.PathLike[str],
    *,
    out: str | os.PathLike[str] | None = None,
    profile: str | None = None,
    site: str | os.PathLike[str] = "local",
    workers: int | None = None,
    backend: str | None = None,
    memory: str | int | None = None,
    time_limit: float | None = None,
    account: str | None = None,
    queue: str | None = None,
    nodes: int | None = None,
    walltime: str | None = None,
    part: str | None = None,
    yes: bool = False,
    wait: float = 60,
    resend: bool = False,
    top_up: bool = False,
) -> "Campaign":
    """Run, or resume, the campaign that a TOML file describes, as `rws run` does.

    An option that is None is left to the site. A failed task does not raise: check `complete` and `failures`.
    Nothing is spent on Nexus unless `yes` is True: this function never asks.

    Raises:
        InputError: For bad input, at once. For a request past the limits, once everything else has run.
        OSError: If the disk is full.
        RuntimeError: If the site's scheduler, workers or devices do not work.
    """
    from rws_hpc.campaign._part import Part
    from rws_hpc.campaign._study import load_study
    from rws_hpc.cluster._choose import Choice, choose_site
    from rws_hpc.dags._campaign import drive_study, refusal
    from rws_hpc.dags._runner import Watcher
    from rws_hpc.dags.nexus._orders import Consent

    place = choose_site(Choice(str(site), account, queue, nodes, walltime, workers, backend, memory, time_limit))
    study = load_study(Path(file), place.limits, profile=profile)
    folder = study.folder(None if out is None else Path(out))
    consent = Consent(lambda question: yes is True, wait, resend is True, top_up is True)
    campaign, tally = drive_study(study, folder, place, Part.parse(part), Watcher(), consent)
    if error := tally.halted or refusal(tally):
        raise error
    return campaign


def load_campaign(folder: str | os.PathLike[str]) -> "Campaign":
    """What a campaign's folder holds, finished or not. Every shard is checked."""
    from rws_hpc.campaign._results import describe
    from rws_hpc.campaign._survey import survey_folder

    return describe(survey_folder(Path(folder)))
