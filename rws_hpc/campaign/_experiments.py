"""From `[hardware]` to each graph's experiments, and to the ids of their shards."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from rws_hpc._errors import InputError, require_choice
from rws_hpc.campaign._fitted import Fitted
from rws_hpc.campaign._ids import shard_id
from rws_hpc.campaign._manifest import HardwareEntry
from rws_hpc.campaign._points import Point
from rws_hpc.campaign._spec import HardwareSection, Spec, WarmStart, numbered
from rws_hpc.campaign._wanted import Ground, Wanted, like_energies
from rws_hpc.hardware._targets import NOISES, Target, target_named
from rws_hpc.sampling._options import Drawing, Truncation

MAX_SHOTS = 100_000

# The keys that only some targets have a use for.
_ONLY = {
    "noise": lambda target: target.name == "selene",
    "seed": lambda target: not target.is_remote,
    "max_bond": lambda target: target.name == "sampler" or target.name.startswith("Helios-1E"),
    "repeat": lambda target: target.is_remote,
}


@dataclass(frozen=True)
class Experiment:
    """One graph at one depth on one target. `point` is its exact energy."""

    entry: HardwareEntry
    point: Point
    section: HardwareSection

    @property
    def target(self) -> Target:
        return target_named(self.section.target)

    @property
    def title(self) -> str:
        return f"{self.entry.graph} at depth {self.entry.depth} on {self.entry.label}"


@dataclass(frozen=True)
class Booking:
    """One section, checked."""

    label: str
    section: HardwareSection
    wanted: Wanted

    def experiments(self, fitted: Fitted) -> Iterator[Experiment]:
        section = self.section
        options = {name: getattr(section, name) for name in ("target", "shots", "local_search", "split", *_ONLY)}
        options |= {"drop_frozen": section.drop_frozen or section.split}
        for point in self.wanted.points(fitted):
            entry, shards = point.entry, {kind: point.entry.shards[kind] for kind in ("graph", "start")}
            shards["optimum"] = shard_id("optimum", shards["graph"])
            shaping = [options[name] for name in ("target", "shots", "drop_frozen", "split")]
            shards["programs"] = shard_id("programs", point.state, shaping)
            shards["readout"] = shard_id("readout", shards["programs"], options)
            score = fitted.place_of(point) if section.compare else None
            own = HardwareEntry(
                entry.graph, entry.nodes, entry.edges, entry.depth, shards, entry.notices, self.label, options, score
            )
            yield Experiment(own, point, section)


def bookings(spec: Spec, ground: Ground) -> list[Booking]:
    found: dict[str, Booking] = {}
    for number, section in enumerate(spec.hardware, start=1):
        with numbered("hardware", number, len(spec.hardware)):
            booking = _booking(section, spec, ground)
            if found.setdefault(booking.label, booking) is not booking:
                raise InputError(f'"{booking.label}" is there twice. Give one of the sections a name.')
    return list(found.values())


def budget_of(sections: Sequence[HardwareSection]) -> float | None:
    """Of the whole campaign, in HQC. None if a paid section names none."""
    budgets = [it.budget for it in sections if target_named(it.target).is_paid]
    return None if None in budgets else math.fsum(filter(None, budgets))


def _booking(section: HardwareSection, spec: Spec, ground: Ground) -> Booking:
    target, plain = target_named(section.target), HardwareSection()
    require_choice("noise", section.noise, NOISES)
    Drawing.checked(section.shots, section.seed, section.local_search)
    Truncation(max_bond=section.max_bond)
    if section.shots > MAX_SHOTS:
        raise InputError(f"[hardware] takes at most {MAX_SHOTS:,} shots. Take fewer, or use [sampling].")
    target.require_shots(section.shots)
    for key, applies in _ONLY.items():
        if getattr(section, key) != getattr(plain, key) and not applies(target):
            raise InputError(f"{key} in [hardware] has no meaning on {target.name}. Leave it out.")
    if not (section.drop_frozen or section.split):
        target.require_room(max(graph.shape.nodes for graph in ground.graphs), is_reduced=False)
    start, angles = spec.warm_start, section.angles
    if section.warm_start == "uniform":
        start, angles = WarmStart(method="uniform"), "tree" if angles is None else angles
    elif section.warm_start is not None:
        start = start.model_copy(update={"method": section.warm_start, "theta": None})
    wanted = Wanted("hardware", like_energies(section.depths, angles, spec.energy), start, ground)
    if wanted.needs_a_fit and section.warm_start is not None:
        raise InputError("A fit brings its own start. Leave out warm_start in [hardware], or name other angles.")
    shown = "warm_start", "drop_frozen", "split", *_ONLY
    changed = {key: value for key in shown if (value := getattr(section, key)) != getattr(plain, key)}
    words = [key if value is True else f"{key}={value}" for key, value in changed.items()]
    return Booking(" ".join(filter(None, (section.name, target.name, *words))), section, wanted)
