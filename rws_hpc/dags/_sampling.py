"""The sampling DAG: graph -> warm start -> state -> blocks of shots."""

from collections import defaultdict
from dataclasses import dataclass
from functools import partial

from rws_hpc.campaign._part import Part
from rws_hpc.campaign._samples import Sampled
from rws_hpc.campaign._store import Key, Ref, Store
from rws_hpc.campaign._study import Study
from rws_hpc.dags import _sampling_tasks as work
from rws_hpc.dags._flows import Flow, Stage
from rws_hpc.dags._runner import Watcher
from rws_hpc.dags._task import Task


@dataclass(frozen=True)
class SamplingDag:
    """It follows the DAGs that make its graphs and starts. A part takes whole states, with all their shots."""

    study: Study
    store: Store
    watcher: Watcher
    part: Part

    def flow(self) -> Flow:
        states: dict[Key, Sampled] = {it.entry.key("state"): it for it in self.study.samples}
        every, work_of = list(states.values()), defaultdict[str, list[float]](list)
        share = [every[at] for at in self.part.share("0", len(every))]
        # A start that is not there has failed, and the run says so.
        share = [it for it in share if all(self.store.is_sound(it.entry.key(kind)) for kind in ("graph", "start"))]
        for it in share:
            work_of["state"].append(it.state_seconds)
            work_of["shots"] += map(it.shot_seconds, it.blocks)
        for kind, seconds in work_of.items():
            self.watcher.expect(kind, len(seconds), sum(seconds))
        yield Stage(self._state_flow(it) for it in share)

    def _state_flow(self, it: Sampled) -> Flow:
        entry, limits = it.entry, self.study.limits
        cap = f", with bonds of up to {it.truncation.max_bond}" if it.truncation.max_bond else ""
        where = f"{entry.graph} at depth {entry.depth}{cap}"
        graph, start = (self.store.check(entry.key(kind)) for kind in ("graph", "start"))
        run = partial(work.state, it.point.angles, it.truncation, limits)
        size = work.predicted_bytes(entry.nodes)
        yield Stage([Task(entry.key("state"), f"the state of {where}", (graph, start), run, it.state_seconds, size)])
        parents: tuple[Ref, ...] = graph, self.store.check(entry.key("state"))
        size += 4 * self.store.path(entry.key("state")).stat().st_size
        yield Stage(
            Task(
                key,
                f"shots {shots.start + 1:,} to {shots.stop:,} of {where}",
                parents,
                partial(work.shots, it.drawing, shots),
                it.shot_seconds(shots),
                size,
            )
            for key, shots in zip(entry.keys, it.blocks, strict=True)
        )
