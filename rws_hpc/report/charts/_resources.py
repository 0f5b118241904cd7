"""What the paper's models project for a machine."""

from collections.abc import Iterable

from rws_hpc._arrays import Row
from rws_hpc.campaign._results import Campaign
from rws_hpc.report._chart import Chart, Panel, Point, Series, grouped
from rws_hpc.report._names import degree_of, kind_name
from rws_hpc.report._stated import FIDELITY, resource_rows

# Beyond this, an unprotected circuit's fidelity is as good as 0.
_MOST_UNPROTECTED = 1000
TOO_QUICK = "the projected time is too low for so small a circuit"


def _curves(rows: Iterable[Row]) -> dict[str, list[Row]]:
    once = {(it["nodes"], it["edges"], it["depth"]): it for it in rows if degree_of(it["graph"])}
    groups = grouped((once[key] for key in sorted(once)), lambda it: f"{kind_name(it['graph'])}, depth {it['depth']}")
    return {name: own for name, own in groups.items() if len(own) > 1}


def _series(curves: dict[str, list[Row]], column: str, prefix: str = "") -> list[Series]:
    def point(row: Row) -> Point:
        return Point(row["nodes"], row[column], caveat=TOO_QUICK if column == "seconds" and row["notices"] else "")

    return [Series(prefix + name, list(map(point, own))) for name, own in curves.items()]


def fidelity(campaign: Campaign) -> Chart:
    curves = _curves(it for it in campaign.resources if it["nodes"] <= _MOST_UNPROTECTED)
    stated = Series("depth 4, as the paper states it", [FIDELITY] if resource_rows(campaign, 96, 4) else [], "paper")
    panel = Panel("", "vertices", "estimated fidelity", [*_series(curves, "helios_fidelity"), stated], "y")
    caption = "A model, not a measurement: the paper's Eq. 37, with no error correction. Helios has 98 qubits."
    return Chart("Estimated fidelity on Helios", caption, [panel] if curves else [])


def resources(campaign: Campaign) -> Chart:
    curves, claimed = _curves(campaign.resources), [it for it in campaign.resources if it["paper"]][:1]

    def panel(column: str, name: str) -> Panel:
        below = [Point(it["nodes"], it["paper"][f"{column}_below"]) for it in claimed if column != "t_depth"]
        stated = Series("the paper states less than this", below, "paper")
        return Panel("", "logical qubits", name, [*_series(curves, column), stated], "xy")

    errors = [*_series(curves, "t_error", "T gate; "), *_series(curves, "synthesis_error", "synthesis; ")]
    panels = [Panel("", "logical qubits", "error", errors, "xy"), panel("physical_qubits", "physical qubits")]
    panels += [panel("t_depth", "T depth"), panel("seconds", "seconds for one shot")]
    caption = "A model, not a measurement: the paper's Eqs. 22 to 24. Routing and idle errors are left out."
    return Chart("Projected resources on a surface code", caption, panels if curves else [])
