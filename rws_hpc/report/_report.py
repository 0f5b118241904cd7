"""A campaign's report: its page, its figures and its tables."""

import dataclasses
import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from rws_hpc._files import make_folder, writing
from rws_hpc._version import __version__
from rws_hpc.campaign._provenance import provenance
from rws_hpc.campaign._results import Campaign
from rws_hpc.campaign._spec import PAPER_FIGURES
from rws_hpc.campaign._survey import Survey
from rws_hpc.report._chart import Chart, joined
from rws_hpc.report._claims import claims
from rws_hpc.report._draw import draw, key_to
from rws_hpc.report._export import export, left_over
from rws_hpc.report._figures import CHARTS, figures, file_stem, paper_name
from rws_hpc.report._page import page
from rws_hpc.report._tables import records_csv

_KINDS = ("png", "pdf", "csv")
_UNFINISHED = "UNFINISHED campaign: means may lack graphs"


@dataclass(frozen=True)
class Report:
    """`empty` has the figures that were asked for and have no data, and `stale` the files of an earlier report."""

    page: Path
    files: list[Path]
    figures: list[str]
    empty: list[str]
    stale: list[Path]


def write_report(survey: Survey, campaign: Campaign, folder: Path, asked: Sequence[str]) -> Report:
    manifest, stamp = survey.manifest, "" if campaign.complete else _UNFINISHED
    charts = figures(campaign, asked or manifest.figures)
    profile = f', with the profile "{manifest.profile}"' if manifest.profile else ""
    source = f"Computed by rws-hpc {__version__}: campaign {campaign.name}{profile}."
    source += " Expected values are simulated, without noise." if campaign.energy or campaign.fits else ""
    make_folder(folder)
    written = export(campaign, folder / "tables", output_format="csv", per_edge=False, assignments=False, shots=False)

    def write(name: str, content: bytes) -> None:
        make_folder((folder / name).parent)
        with writing(folder / name) as file:
            file.write(content)
        written.append(folder / name)

    shown = []
    for name, chart in charts.items():
        files = draw(chart, source, stamp) | {"csv": _chart_csv(chart, stamp).encode()} if chart.panels else {}
        for kind, content in files.items():
            write(f"figures/{file_stem(name)}.{kind}", content)
        shown.append({"title": chart.title, "key": key_to(chart), "stem": file_stem(name), "files": files})
    beside = [
        {"where": paper_name(it.figure), "paper": it.paper, "ours": "\n".join(it.ours) or "not in this campaign"}
        for it in claims(campaign, charts)
    ]
    if beside:
        write("tables/paper.csv", records_csv([row | {"caveat": stamp} for row in beside]).encode())
    text = page(
        campaign,
        manifest=manifest,
        figures=shown,
        claims=beside,
        provenance=provenance(survey),
        processors=sorted({row["processor"] for row in campaign.baselines}),
        written=f"{datetime.datetime.now(datetime.UTC):%Y-%m-%d at %H:%M} UTC",
        version=__version__,
    )
    write("report.html", text.encode(errors="replace"))
    ours = [folder / f"figures/{file_stem(name)}.{kind}" for name in (*CHARTS, *PAPER_FIGURES) for kind in _KINDS]
    stale = [it for it in (*ours, folder / "tables/paper.csv") if it not in written and it.exists()]
    drawn = [name for name, it in charts.items() if it.panels]
    empty = [name for name in charts if name not in drawn]
    return Report(folder / "report.html", written, drawn, empty, stale + left_over(folder / "tables", written))


def _chart_csv(chart: Chart, stamp: str) -> str:
    return records_csv(
        [
            {"panel": panel.title, "series": series.name, "x_label": panel.x_label, "y_label": panel.y_label}
            | dataclasses.asdict(point)
            | {"caveat": joined([point.caveat, stamp])}
            for panel in chart.panels
            for series in panel.series
            for point in series.points
        ]
    )
