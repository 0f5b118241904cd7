"""The hardware DAG: graph -> warm start -> programs -> raw results -> readout, and each graph's optimum.

Parsl's workers build the programs and run the simulators. What goes to Nexus does so from the driver, in `nexus`,
where nothing is ever tried again by itself.
"""

from dataclasses import dataclass
from functools import partial

from rws_hpc.campaign._experiments import Experiment
from rws_hpc.campaign._part import Part
from rws_hpc.campaign._shards import raw_keys
from rws_hpc.campaign._store import Store
from rws_hpc.campaign._study import Study
from rws_hpc.dags import _hardware_tasks as work
from rws_hpc.dags._flows import Flow, Stage
from rws_hpc.dags._runner import Watcher, expected
from rws_hpc.dags._task import Task
from rws_hpc.simulate._jobs import Limits

TASK_SECONDS = 1.0


@dataclass(frozen=True)
class HardwareDag:
    """It follows the DAGs that make its graphs and starts. A part takes whole graphs."""

    study: Study
    store: Store
    watcher: Watcher
    part: Part

    def flow(self) -> Flow:
        graphs = list(dict.fromkeys(it.entry.key("graph") for it in self.study.experiments))
        mine = {graphs[at] for at in self.part.share("0", len(graphs))}
        groups: dict[object, dict[object, Experiment]] = {}
        for it in self.study.experiments:
            if it.entry.key("graph") in mine and self.store.is_sound(it.entry.key("start")):
                groups.setdefault(it.entry.key("programs"), {})[it.entry.key("readout")] = it
        firsts = {it.entry.key("optimum"): it for group in groups.values() for it in group.values()}
        proofs = expected(self.watcher, [_optimum_task(it, self.store) for it in firsts.values()])
        yield Stage([*(self._programs_flow(list(it.values())) for it in groups.values()), iter([proofs])])

    def _programs_flow(self, experiments: list[Experiment]) -> Flow:
        it = experiments[0]
        yield expected(self.watcher, [_programs_task(it, self.store)])
        if not it.target.is_remote:
            yield Stage(map(self._simulation_flow, experiments))

    def _simulation_flow(self, it: Experiment) -> Flow:
        yield expected(self.watcher, _emulation_tasks(it, self.store, self.study.limits))
        yield expected(self.watcher, [readout_task(it, self.store, self.study.limits)])


def _optimum_task(it: Experiment, store: Store) -> Task:
    graph = store.check(it.entry.key("graph"))
    return Task(it.entry.key("optimum"), f"the optimum of {it.entry.graph}", (graph,), work.optimum, TASK_SECONDS)


def _programs_task(it: Experiment, store: Store) -> Task:
    parents = tuple(store.check(it.entry.key(kind)) for kind in ("graph", "start"))
    run = partial(work.build, it.point.angles, it.section)
    return Task(it.entry.key("programs"), f"the programs of {it.title}", parents, run, TASK_SECONDS)


def _emulation_tasks(it: Experiment, store: Store, limits: Limits) -> list[Task]:
    programs = store.check(it.entry.key("programs"))
    run = partial(work.emulate, it.section, limits, programs)
    return [
        Task(key, f"program {at + 1} of {it.title}", (), partial(run, at, key), TASK_SECONDS)
        for at, key in enumerate(raw_keys(store, programs, it.entry.options))
    ]


def readout_task(it: Experiment, store: Store, limits: Limits) -> Task:
    parents = tuple(store.check(it.entry.key(kind)) for kind in ("graph", "start", "programs"))
    run = partial(work.readout, it.point.angles, it.section, limits, raw_keys(store, parents[-1], it.entry.options))
    return Task(it.entry.key("readout"), f"the readout of {it.title}", parents, run, TASK_SECONDS)
