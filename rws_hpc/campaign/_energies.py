"""From `[energy]` to its variants: a start and a schedule for each row's label."""

import dataclasses
import itertools
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

from rws_hpc._errors import InputError, quote, require_choice
from rws_hpc.campaign._fitted import Fitted
from rws_hpc.campaign._manifest import EnergyEntry
from rws_hpc.campaign._points import Point
from rws_hpc.campaign._sources import of_degree
from rws_hpc.campaign._spec import EnergySection, WarmStart, numbered
from rws_hpc.campaign._wanted import Ground, Wanted
from rws_hpc.qaoa._start import Start
from rws_hpc.simulate._jobs import METHODS

_WITHOUT = {"regularization": ("uniform", "gw", "bm", "theta"), "starts": ("uniform", "theta")}


@dataclass(frozen=True)
class Variant:
    label: str
    wanted: Wanted

    def points(self, fitted: Fitted) -> Iterator[tuple[Point, EnergyEntry]]:
        for point in self.wanted.points(fitted):
            start = point.start if isinstance(point.start, Start) else Start("file")
            setting = {
                "warm_start": start.method,
                "regularization": start.regularization if start.method in ("rws", "annealed") else None,
                "starts": start.starts or None,
                "schedule": self.wanted.options.angles,
            }
            raced = point.entry.graph in self.wanted.timed
            yield point, EnergyEntry(**vars(point.entry), label=self.label, setting=setting, raced=raced)


def count_energies(sections: Sequence[EnergySection]) -> int:
    """For one graph, at most."""
    return sum(max(1, len(it.depths)) * max(1, len(it.regularizations)) * max(1, len(it.starts)) for it in sections)


def variants(
    sections: Sequence[EnergySection], start: WarmStart, ground: Ground, with_rivals: Collection[str]
) -> list[Variant]:
    """On a graph that is `with_rivals`, the first label is the one that the baselines race."""
    found, first, taken = [], dict[str, str](), set[tuple[str, str, int]]()
    for number, section in enumerate(sections, start=1):
        with numbered("energy", number, len(sections)):
            require_choice("method", section.method, METHODS)
            graphs = of_degree(ground.graphs, section.degree, "energy")
            own, names = dataclasses.replace(ground, graphs=graphs), [it.name for it in graphs]
            for label, begin in _starts(section, start, is_alone=len(sections) == 1):
                raced = {name for name in names if name in with_rivals and first.setdefault(name, label) == label}
                wanted = Wanted("energy", section, begin, own, raced)
                if wanted.needs_a_fit and begin != start:
                    raise InputError("A fit brings its own start. Leave it out of [energy], or name other angles.")
                rows = set(itertools.product([label], names, wanted.depths))
                if twice := rows & taken:
                    _, graph, depth = min(twice)
                    raise InputError(f"{quote(graph)} at depth {depth} is there twice. Give one section a name.")
                taken |= rows
                found.append(Variant(label, wanted))
    return found


def _starts(section: EnergySection, start: WarmStart, is_alone: bool) -> Iterator[tuple[str, WarmStart]]:
    """The label has what the section changes, or else its name and what it sweeps."""
    lists: dict[str, Sequence[float]] = {"regularization": section.regularizations, "starts": section.starts}
    swept = {name: sorted(set(values)) for name, values in lists.items() if values}
    if section.warm_start is not None:
        start = start.model_copy(update={"method": section.warm_start, "theta": None})
    method = "theta" if start.theta else start.method or "rws"
    if idle := [name for name in swept if method in _WITHOUT[name]]:
        raise InputError(f"The {method} start has no {idle[0]} to choose. Leave it out of [energy].")
    schedule = None if is_alone or section.angles == "paper" else section.angles
    for values in itertools.product(*swept.values()):
        given: dict[str, object] = dict(zip(swept, values, strict=True))
        if section.name:
            named = {name: value for name, value in given.items() if len(swept[name]) > 1}
        else:
            named = {"warm_start": section.warm_start, "angles": schedule, **given}
        words = [section.name, *(f"{name}={value}" for name, value in named.items() if value is not None)]
        yield " ".join(filter(None, words)), start.model_copy(update=given)
