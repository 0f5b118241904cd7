"""From `[warm_start]` and `[energy]` to each graph's starts and angles, and to the ids of their shards."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from rws_hpc._arrays import digest
from rws_hpc._errors import InputError
from rws_hpc.campaign._ids import shard_id
from rws_hpc.campaign._manifest import Entry
from rws_hpc.campaign._sources import Subject, ThetaFile, beside
from rws_hpc.campaign._spec import EnergySection, WarmStart, in_campaign_words
from rws_hpc.campaign._store import Key
from rws_hpc.qaoa._angles import Angles, is_schedule, resolve_angles
from rws_hpc.qaoa._start import Start, resolve_start, unused_options
from rws_hpc.qaoa._theta import read_theta
from rws_hpc.simulate._jobs import Limits


@dataclass(frozen=True)
class Point:
    """One graph at one depth. `state` names the graph, its start and the angles."""

    entry: Entry
    subject: Subject
    start: Start | ThetaFile
    angles: Angles
    options: EnergySection
    state: str


def limits_of(options: EnergySection, limits: Limits) -> Limits:
    return limits if options.time_limit is None else replace(limits, seconds=options.time_limit)


def start_options(start: Start | ThetaFile) -> dict[str, object]:
    return dict(vars(start)) if isinstance(start, Start) else {"method": "file", "digest": start.digest}


def start_key(graph: Subject, start: Start | ThetaFile) -> Key:
    return Key("start", shard_id("start", graph.key.id, start_options(start)))


def points(
    graph: Subject, section: WarmStart, options: EnergySection, limits: Limits, base: Path, timed: bool
) -> Iterator[Point]:
    source = options.angles if is_schedule(options.angles, base) else beside(base, options.angles)
    start, start_notices = _start(graph, section, base, source)
    depths: list[int | None] = [*sorted(set(options.depths))]
    for depth in depths or [None]:
        angles, notices = resolve_angles(source, depth, graph.shape.scale)
        yield point_at(graph, start, angles, options, limits, [*start_notices, *notices], timed=timed)


def point_at(
    graph: Subject,
    start: Start | ThetaFile,
    angles: Angles,
    options: EnergySection,
    limits: Limits,
    notices: Sequence[str],
    *,
    timed: bool,
) -> Point:
    """If `timed`, the warm start is also run against the clock, for the crossover."""
    limits = limits_of(options, limits)
    shape, ids = graph.shape, {"graph": graph.key.id, "start": start_key(graph, start).id}
    if timed and isinstance(start, Start):
        ids["timing"] = shard_id("timing", ids["start"])
    # An estimate's sample keeps the loops that fit the limits, so those decide its result.
    fitted = [float(limits.seconds_for("estimate")), limits.spare(shape.nodes, shape.edges)]
    sample = [options.seed, *fitted] if options.method == "estimate" else None
    state = shard_id("lightcones", ids["start"], angles.gamma, angles.beta)
    ids["plan"] = shard_id("plan", state, options.method, options.lightcones_per_task, sample)
    ids["energy"] = shard_id("energy", ids["plan"])
    said = list(dict.fromkeys(in_campaign_words(notice) for notice in (*graph.notices, *notices)))
    return Point(
        Entry(graph.name, shape.nodes, shape.edges, angles.depth, ids, said), graph, start, angles, options, state
    )


def _start(graph: Subject, section: WarmStart, base: Path, schedule: object) -> tuple[Start | ThetaFile, list[str]]:
    if section.theta is None:
        options = {"regularization": section.regularization, "starts": section.starts, "seed": section.seed}
        options |= {"schedule": schedule}  # type: ignore[dict-item]
        return resolve_start("rws" if section.method is None else section.method, scale=graph.shape.scale, **options)  # type: ignore[arg-type]
    if section.method is not None:
        raise InputError("[warm_start] has both method and theta. Keep one.")
    path = beside(base, section.theta)
    start = ThetaFile(path.absolute(), digest(read_theta(path, graph.shape.nodes)))
    return start, unused_options("a theta file", section.regularization, section.starts)
