"""A figure as plain numbers, which are both drawn and written as CSV."""

import statistics
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeVar

from rws_hpc._arrays import Row, standard_error

Item = TypeVar("Item")
Name = TypeVar("Name", bound=Hashable)


@dataclass(frozen=True)
class Point:
    """`x` is None for a level that holds along the whole axis. A `caveat` says why the value is not plainly exact."""

    x: float | str | None
    y: float
    error: float | None = None
    graphs: int | None = None
    caveat: str = ""


@dataclass(frozen=True)
class Series:
    """A `band` is a line of many points. A `guide` is a bound or a slope, and `paper` holds what the paper states."""

    name: str
    points: Sequence[Point]
    style: Literal["line", "dots", "band", "guide", "paper"] = "line"


@dataclass(frozen=True)
class Panel:
    """If the points' x are names, they are listed down the side, and y runs across. `log` names the axes that are."""

    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    log: str = ""


@dataclass(frozen=True)
class Chart:
    """It has no panels if the campaign has nothing for it."""

    title: str
    caption: str
    panels: Sequence[Panel] = field(default_factory=list)


def mean_point(x: float | str | None, values: Sequence[float], caveats: Iterable[str] = ()) -> Point:
    """Over graphs."""
    return Point(x, statistics.fmean(values), standard_error(values), len(values), joined(caveats))


def joined(caveats: Iterable[str]) -> str:
    return "; ".join(dict.fromkeys(part for text in caveats for part in text.split("; ") if part))


def applying(caveats: dict[str, object]) -> str:
    return joined(text for text, applies in caveats.items() if applies)


def grouped(items: Iterable[Item], key: Callable[[Item], Name]) -> dict[Name, list[Item]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return dict(groups)


def along(rows: Iterable[Row], x: str, y: str, caveat: Callable[[Row], str] = lambda row: "") -> list[Point]:
    """The mean of one column at each value of another."""
    groups = grouped((row for row in rows if row[y] is not None), lambda row: row[x])
    return [mean_point(at, [it[y] for it in groups[at]], map(caveat, groups[at])) for at in sorted(groups)]
