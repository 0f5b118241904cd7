"""Which figures a report has."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from rws_hpc.campaign._results import Campaign
from rws_hpc.campaign._spec import PAPER_FIGURES
from rws_hpc.report._chart import Chart
from rws_hpc.report.charts import _angles, _quality, _resources, _shots, _time

CHARTS: dict[str, Callable[[Campaign], Chart]] = {
    "depth": _quality.depth,
    "size": _quality.size,
    "families": _quality.families,
    "lambda": _quality.regularization,
    "starts": _quality.starts,
    "crossover": _time.crossover,
    "traces": _time.traces,
    "runtime": _time.runtime,
    "angles": _angles.angles,
    "bonds": _shots.bonds,
    "hardware": _shots.hardware,
    "fidelity": _resources.fidelity,
    "resources": _resources.resources,
}


def paper_name(figure: str) -> str:
    return "Table 1" if figure == "table1" else f"Fig. {figure}"


def file_stem(figure: str) -> str:
    return f"fig{figure.lower()}" if figure[0].isdigit() else figure


def figures(campaign: Campaign, asked: Sequence[str]) -> dict[str, Chart]:
    """One that is asked for by name comes even if it is empty. With none, or "all", come those that have data."""
    found = {name: _chart(campaign, name) for name in asked if name != "all"}
    if not asked or "all" in asked:
        drawn = {PAPER_FIGURES.get(name, name) for name in found}
        others = {name: it for name in CHARTS if name not in drawn and (it := _chart(campaign, name)).panels}
        if not asked and "families" in others and _adds_nothing(others):
            del others["families"]
        found |= others
    return found


def _adds_nothing(charts: dict[str, Chart]) -> bool:
    """Whether other charts have the points of "families"."""
    points = sum(len(series.points) for panel in charts["families"].panels for series in panel.series)
    return "size" in charts or ("depth" in charts and points == 1)


def _chart(campaign: Campaign, name: str) -> Chart:
    """Without its empty series and panels."""
    chart = CHARTS[PAPER_FIGURES.get(name, name)](campaign)
    panels = [replace(panel, series=[it for it in panel.series if it.points]) for panel in chart.panels]
    panels = [panel for panel in panels if any(it.style not in ("guide", "paper") for it in panel.series)]
    title = f"{chart.title}, after the paper's {paper_name(name)}" if name in PAPER_FIGURES else chart.title
    return Chart(title, chart.caption, panels)
