"""A campaign's hardware experiments on the terminal."""

from typing import TYPE_CHECKING, Any

from rws_hpc.cli._output import say, say_some, table

if TYPE_CHECKING:
    from rws_hpc.campaign._results import Campaign

_FIGURES = {
    "ratio": "approximation_ratio_unpolished",
    "polished": "approximation_ratio",
    "p(success)": "success_probability_unpolished",
    "polished ": "success_probability",
}


def show_hardware(campaign: "Campaign") -> None:
    for shown in ("cut", "objective"):
        runs = [
            [
                *(it[name] for name in ("graph", "label", "depth", "shots", "qubits")),
                _figure(it, f"mean_{shown}_unpolished"),
                *_figures(it),
            ]
            for it in campaign.hardware
            if bool(it["sense"]) == (shown == "objective")
        ]
        if runs:
            table(["experiment", "on", "depth", "shots", "qubits", f"mean {shown}", *_FIGURES, ""], runs, left=2)
            say("")
    means = [
        [
            it["graphs"],
            it["label"],
            "" if it["depth"] is None else it["depth"],
            it["count"],
            _figure(it, "noiseless_ratio"),
            *_figures(it),
        ]
        for it in campaign.comparison
    ]
    if len(campaign.hardware) > 1 or len(means) > 1:
        table(["mean over graphs", "on", "depth", "graphs", "exact ratio", *_FIGURES, ""], means, left=2)
        say("Errors are standard errors: over shots above, and over graphs here.\n")
    if paid := [it for it in campaign.jobs if it["paid"]]:
        known = [it["cost"] + it["twins_cost"] * bool(it["twins"]) for it in paid if it["cost"] is not None]
        say(f"Nexus has billed {sum(known):,.2f} HQC for {len(known):,} of this folder's {len(paid):,} paid job(s).")
        if twins := sum(len(it["twins"]) for it in paid):
            say(f"That includes {twins:,} more that were sent twice.")
    say_some(
        [
            f"{it['status']} on {it['target']}: {it['what']} ({it['name']})"
            for it in campaign.jobs
            if not it["ended"] and (it["job"] or not it["disowned"])
        ]
    )


def _figure(row: dict[str, Any], name: str) -> str:
    from rws_hpc.hardware._scores import error_name

    error = row.get(error_name(name))
    return "n/a" if row[name] is None else f"{row[name]:.4f}{'' if error is None else f' +- {error:.4f}'}"


def _figures(row: dict[str, Any]) -> list[str]:
    remarks = [row["source"], *["APPROXIMATE"] * row["approximate"], *["PARTIAL"] * row["partial"]]
    shown = "objective" if row.get("sense") else "cut"
    remarks += [f"{row['sense']}imised"] if row.get("sense") else []
    remarks += [f"annealed {shown} {value:.10g}"] if (value := row.get(f"annealed_{shown}")) is not None else []
    return [*(_figure(row, name) for name in _FIGURES.values()), ", ".join(remarks)]
