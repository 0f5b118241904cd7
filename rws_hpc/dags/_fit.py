"""The fit DAG: graphs -> warm starts -> pools of lightcones -> steps of the optimiser -> a fit for each depth.

A *step* is one batch of a pool at one set of angles. The driver plays the optimiser from its beginning, on the steps
that are stored, until it asks for one that is not. So a run resumes in the middle of a line search, on any machine.
"""

from collections.abc import Generator
from dataclasses import dataclass
from functools import partial

from rws_hpc._arrays import Floats
from rws_hpc.campaign._fits import Series
from rws_hpc.campaign._ids import shard_id
from rws_hpc.campaign._points import start_key
from rws_hpc.campaign._shards import fit_shard, stored_fit, stored_pool
from rws_hpc.campaign._store import Key, Ref, Store
from rws_hpc.campaign._study import Study
from rws_hpc.dags import _fit_tasks as work
from rws_hpc.dags._flows import Flow, Stage
from rws_hpc.dags._graphs import starts_flow
from rws_hpc.dags._runner import Watcher
from rws_hpc.dags._task import Product, Task
from rws_hpc.fitting._optimise import CONVERGED, FlatAngles, Outcome, optimise
from rws_hpc.fitting._options import gamma_unit
from rws_hpc.fitting._pool import mean_cost
from rws_hpc.simulate._jobs import task_bytes


class _Unknown(Exception):
    """The optimiser wants the value at these angles."""


@dataclass(frozen=True)
class FitDag:
    """Every part of a campaign runs all of it, or reuses it."""

    study: Study
    store: Store
    watcher: Watcher

    def flow(self) -> Flow:
        for series in self.study.fits:
            seconds = sum(map(series.predicted_seconds, range(1, len(series.keys) + 1)))
            self.watcher.expect("fit", len(series.keys), seconds)
        left = [series for series in self.study.fits if not all(map(self.store.is_sound, series.keys))]
        wanted = [(graph, series.start) for series in left for graph in series.pool]
        yield from starts_flow(wanted, self.study.limits, self.store, self.watcher)
        yield Stage(self._series_flow(series) for series in self.study.fits)

    def _series_flow(self, series: Series) -> Flow:
        outcome = None
        for depth, key in enumerate(series.keys, start=1):
            if self.store.is_sound(key):
                outcome = stored_fit(self.store, self.store.check(key))
            elif outcome and outcome.status != CONVERGED:
                outcome = Outcome(outcome.status)
            else:
                outcome = yield from self._optimise(series, depth, outcome)
            label = f"the fit of {series.label} at depth {depth}"
            yield Stage([Task(key, label, (), partial(_record, outcome), series.predicted_seconds(depth))])
            outcome = stored_fit(self.store, self.store.check(key))  # Another part's may have come first.

    def _optimise(self, series: Series, depth: int, before: Outcome | None) -> Generator[Stage, None, Outcome]:
        store, options, limits = self.store, series.options, self.study.limits
        drawing = []
        for at, (graph, key, count) in enumerate(zip(series.pool, series.pool_keys(depth), series.counts, strict=True)):
            made = store.check(graph.key), store.check(start_key(graph, series.start))
            run = partial(work.pool, depth, count, (options.seed, at), options.method)
            drawing.append(Task(key, f"the pool of {graph.name} at depth {depth}", made, run, 0.0))
        yield Stage(drawing)
        sources: list[tuple[Ref, ...]] = [(*task.parents, store.check(task.key)) for task in drawing]
        pools = [stored_pool(store, parents[-1]) for parents in sources]
        known: dict[FlatAngles, Floats] = {}

        def evaluate(angles: FlatAngles) -> Floats:
            if angles not in known:
                raise _Unknown(angles)
            return known[angles]

        while True:
            try:
                return optimise(evaluate, pools, before, gamma_unit(series.scale), options.max_iterations)
            except _Unknown as unknown:
                (angles,) = unknown.args
            steps = []
            for graph, parents, pool in zip(series.pool, sources, pools, strict=True):
                for number in range(pool.batches):
                    key, jobs = Key("step", shard_id("step", parents[-1].key.id, number, angles)), pool.batch(number)[0]
                    label = f"step {len(known) + 1} of the fit of {series.label} at depth {depth}, on {graph.name}"
                    run = partial(work.step, graph.shape, limits, number, angles)
                    steps.append(Task(key, label, parents, run, 0.0, 2 * task_bytes(jobs, limits.memory)))
            yield Stage(steps)
            known[angles] = mean_cost(pools, (store.numbers(it.key, it.parents, "sums") for it in steps))


def _record(outcome: Outcome, store: Store) -> Product:
    return fit_shard(outcome), {}
