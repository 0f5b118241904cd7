"""The graphs, starts and angles that one section asks for: at once, or as its fit gives them."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from rws_hpc._errors import InputError
from rws_hpc.campaign._fits import Series
from rws_hpc.campaign._fitted import Fitted
from rws_hpc.campaign._points import Point, points
from rws_hpc.campaign._sources import Subject
from rws_hpc.campaign._spec import EnergySection, WarmStart
from rws_hpc.qaoa._angles import is_schedule
from rws_hpc.simulate._jobs import Limits


@dataclass(frozen=True)
class Ground:
    """What all sections share."""

    graphs: Sequence[Subject]
    fits: Sequence[Series]
    limits: Limits
    base: Path


@dataclass(frozen=True)
class Wanted:
    """The starts of the graphs named in `timed` are also run against the clock."""

    section: str
    options: EnergySection
    start: WarmStart
    ground: Ground
    timed: Collection[str] = ()

    def __post_init__(self) -> None:
        if not self.options.depths and is_schedule(self.options.angles, self.ground.base):
            raise InputError(f"[{self.section}] names no depth. Add one or more, such as depths = [1, 2, 3].")

    @property
    def needs_a_fit(self) -> bool:
        """A user's file that is named "fit" keeps its meaning."""
        return self.options.angles == "fit" and bool(self.ground.fits or not (self.ground.base / "fit").is_file())

    @property
    def depths(self) -> set[int]:
        if self.needs_a_fit:
            return set(self.options.depths) or {depth for series in self.ground.fits for depth in series.depths}
        return {point.entry.depth for point in self._plain}

    @cached_property
    def _plain(self) -> list[Point]:
        limits, base = self.ground.limits, self.ground.base
        return [
            point
            for graph in self.ground.graphs
            for point in points(graph, self.start, self.options, limits, base, graph.name in self.timed)
        ]

    def points(self, fitted: Fitted) -> list[Point]:
        if not self.needs_a_fit:
            return self._plain
        return [
            point
            for graph in self.ground.graphs
            for point in fitted.energies(graph, self.ground.fits, self.options, graph.name in self.timed, self.section)
        ]


def like_energies(depths: list[int], angles: str | None, sections: Sequence[EnergySection]) -> EnergySection:
    """What a section leaves out comes from the first `[energy]`."""
    energy = sections[0] if sections else EnergySection()
    return EnergySection(depths=depths or energy.depths, angles=energy.angles if angles is None else angles)
