"""What a campaign's folder holds, from its files alone."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rws_hpc._arrays import Table
from rws_hpc.campaign._failures import Failure
from rws_hpc.campaign._manifest import BaselineEntry, Entry, HardwareEntry, Manifest, SampleEntry, read_manifest
from rws_hpc.campaign._shards import later_key, lightcones_key, planned_tasks, raw_keys
from rws_hpc.campaign._store import Key, Missing, Ref, Stale, Store, Unusable

_SAMPLES = 25


@dataclass(frozen=True)
class Progress:
    """One entry's sound shards by kind, and its lightcone tasks that are left (None until it has a plan)."""

    entry: Entry
    refs: dict[str, Ref]
    left: Table | None


@dataclass(frozen=True)
class BaselineProgress:
    """None for a shard that is not sound."""

    entry: BaselineEntry
    graph: Ref | None
    blocks: list[Ref | None]


@dataclass(frozen=True)
class SampleProgress:
    """Its sound shards by kind, and None for a block that is not sound."""

    entry: SampleEntry
    refs: dict[str, Ref]
    blocks: list[Ref | None]


@dataclass(frozen=True)
class HardwareProgress:
    """Its sound shards by kind."""

    entry: HardwareEntry
    refs: dict[str, Ref]


class Survey:
    """Checks every shard that the manifest wants. A shard whose parents are lost cannot count as done.

    Lightcone tasks may number millions, so only the ones that are left are remembered.
    """

    def __init__(self, store: Store, manifest: Manifest) -> None:
        self.store, self.manifest = store, manifest
        self.damaged: dict[Key, str] = {}
        self.done = self.left = 0
        self._found: dict[Key, Ref | None] = {}
        self._left: dict[Ref, Table] = {}
        self._recent: list[Any] = []
        self.entries = [self._follow(entry) for entry in manifest.energy]
        self.scores = [self._follow(entry) for entry in manifest.scores]
        self.fits = [self._find(entry.key, []) for entry in manifest.fits]
        self.samples = [self._follow_sample(entry) for entry in manifest.samples]
        self.hardware = [self._follow_experiment(entry) for entry in manifest.hardware]
        self.left += manifest.waiting
        self.baselines = [self._follow_baseline(entry) for entry in manifest.baselines]

    def _follow_baseline(self, entry: BaselineEntry) -> BaselineProgress:
        graph = self._find(entry.graph_key, [])
        return BaselineProgress(entry, graph, [self._find(key, [graph]) for key in entry.keys])

    def _follow_sample(self, entry: SampleEntry) -> SampleProgress:
        graph = self._find(entry.key("graph"), [])
        state = self._find(entry.key("state"), [graph, self._find(entry.key("start"), [graph])])
        refs = {ref.key.kind: ref for ref in (graph, state) if ref}
        return SampleProgress(entry, refs, [self._find(key, [graph, state]) for key in entry.keys])

    def _follow_experiment(self, entry: HardwareEntry) -> HardwareProgress:
        graph = self._find(entry.key("graph"), [])
        start, optimum = (self._find(entry.key(kind), [graph]) for kind in ("start", "optimum"))
        programs = self._find(entry.key("programs"), [graph, start])
        for key in raw_keys(self.store, programs, entry.options) if programs else []:
            attempt = 0
            while self._find(later_key(key, attempt), []) and self.store.path(later_key(key, attempt + 1)).exists():
                attempt += 1
        readout = self._find(entry.key("readout"), [graph, start, programs])
        return HardwareProgress(entry, {ref.key.kind: ref for ref in (graph, start, optimum, programs, readout) if ref})

    def _follow(self, entry: Entry) -> Progress:
        graph = self._find(entry.key("graph"), [])
        start = self._find(entry.key("start"), [graph])
        plan = self._find(entry.key("plan"), [graph, start])
        energy = self._find(entry.key("energy"), [graph, start, plan])
        timing = self._find(entry.key("timing"), [graph]) if "timing" in entry.shards else None
        if plan and plan not in self._left:
            tasks = planned_tasks(self.store, plan)
            done = np.fromiter(
                (bool(self._check(lightcones_key(it), [graph, start])) for it in tasks), bool, len(tasks)
            )
            self._left[plan] = tasks[~done]
            if not done.all():
                self._recent += list(tasks[np.flatnonzero(done)[-_SAMPLES:]])
        refs = {ref.key.kind: ref for ref in (graph, start, plan, energy, timing) if ref}
        return Progress(entry, refs, self._left[plan] if plan else None)

    def _find(self, key: Key, parents: Sequence[Ref | None]) -> Ref | None:
        if key not in self._found:
            self._found[key] = self._check(key, parents)
        return self._found[key]

    def _check(self, key: Key, parents: Sequence[Ref | None]) -> Ref | None:
        try:
            ref = self.store.check(key, [parent for parent in parents if parent])
        except Unusable as problem:
            if not isinstance(problem, Missing | Stale):
                self.damaged[key] = str(problem)
            self.left += 1
            return None
        self.done += 1
        return ref

    def has(self, key: Key) -> bool:
        """For any shard that the manifest wants, but for lightcones."""
        return self._found.get(key) is not None

    def standing(self, failures: Sequence[Failure]) -> tuple[list[Failure], int]:
        """Those that still matter, and how many of them have no shard. A plan that has one may be refused anew."""
        ids = np.array([each.id for each in failures], "S32")
        left = np.isin(ids, np.concatenate([ids[:0], *(tasks["id"] for tasks in self._left.values())]))
        kept = [each for each, it in zip(failures, left, strict=True) if it or Key(each.kind, each.id) in self._found]
        return kept, sum(self._found.get(Key(each.kind, each.id)) is None for each in kept)

    @property
    def graphs(self) -> dict[str, Ref]:
        """Those that are stored, by name."""
        manifest = self.manifest
        entries = *manifest.energy, *manifest.scores, *manifest.samples, *manifest.hardware
        keys = {it.graph: it.key("graph") for it in entries} | {it.graph: it.graph_key for it in manifest.baselines}
        return {name: ref for name, key in keys.items() if (ref := self._found[key])}

    def sound(self) -> Iterator[Key]:
        """Every shard that is wanted and done."""
        yield from (key for key, ref in self._found.items() if ref)
        for plan, left in self._left.items():
            tasks = planned_tasks(self.store, plan)
            yield from map(lightcones_key, tasks[~np.isin(tasks["id"], left["id"])])

    def unused(self) -> dict[Key, bool]:
        """The store's other shards, and whether each is sound."""
        wanted = {*self._found, *(lightcones_key(it) for plan in self._left for it in planned_tasks(self.store, plan))}
        return {key: self.store.is_sound(key) for key in self.store.listing() if key not in wanted}

    @property
    def unplanned(self) -> int:
        return len({each.entry.key("plan") for each in self.entries + self.scores if each.left is None})

    @property
    def seconds_left(self) -> float:
        """Predicted, on one core, for the lightcones that are planned."""
        return float(sum(tasks["seconds"].sum() for tasks in self._left.values()))

    @property
    def baseline_seconds_left(self) -> float:
        """Predicted, on one core."""
        blocks = (zip(it.entry.blocks, it.entry.seconds, it.blocks, strict=True) for it in self.baselines)
        return sum({name: seconds for each in blocks for name, seconds, ref in each if ref is None}.values())

    @property
    def fit_seconds_left(self) -> float:
        return sum({it.id: it.seconds for it in self.manifest.fits if not self.has(it.key)}.values())

    def pace(self) -> float | None:
        """A worker's measured seconds for a predicted one: the median over a few finished tasks of unfinished plans."""
        ratios = []
        for task in self._recent[:: max(1, len(self._recent) // _SAMPLES)]:
            with suppress(Unusable):
                how = self.store.provenance(lightcones_key(task))
                ratios += [how["seconds"] * how.get("ranks", 1) / float(task["seconds"])] if task["seconds"] else []
        return float(np.median(ratios)) if ratios else None


def survey_folder(folder: Path) -> Survey:
    return Survey(Store(folder.absolute()), read_manifest(folder))
