"""rws plan"""

from typing import Any

from rws_hpc._units import format_bytes, format_seconds
from rws_hpc.cli import _options as options
from rws_hpc.cli._output import notices, print_json, say, table


def plan(
    file: options.CampaignFile,
    site: options.SiteName = "local",
    out: options.Out = None,
    profile: options.Profile = None,
    account: options.Account = None,
    queue: options.Queue = None,
    nodes: options.Nodes = None,
    walltime: options.Walltime = None,
    part: options.Share = None,
    workers: options.Workers = None,
    backend: options.SiteBackend = None,
    memory: options.SiteMemory = None,
    time_limit: options.TimeLimit = None,
    as_json: options.AsJson = False,
) -> None:
    """Show what a run would reuse and cost, and its job script. Nothing runs, and no connection is opened."""
    from rws_hpc.campaign._part import Part
    from rws_hpc.campaign._study import load_study
    from rws_hpc.cluster._choose import Choice, choose_site
    from rws_hpc.dags._forecast import forecast

    share = Part.parse(part)
    place = choose_site(Choice(site, account, queue, nodes, walltime, workers, backend, memory, time_limit), dry=True)
    study = load_study(file, place.limits, profile=profile)
    notices(study.manifest.notices)
    facts = forecast(study, study.folder(out), place, share)
    if as_json:
        print_json(facts)
        return
    rows = [
        [
            row["graph"],
            f"{row['depth']}, sampled" if "max_bond" in row else row.get("depth", "baselines"),
            f"{'~' if row.get('estimated') else ''}{row['tasks_left']:,}",
            format_seconds(row["core_seconds"]),
            format_bytes(row["peak_bytes"]),
        ]
        for row in facts["work"] + facts["samples"] + facts["baselines"]
        if row["tasks_left"]
    ]
    if rows:
        table(["graph", "depth", "tasks left", "core time", "memory"], rows)
    if fits := [it for it in facts["fits"] if it["tasks_left"]]:
        cells = [[it["label"], it["tasks_left"], f"~{format_seconds(it['core_seconds'])}"] for it in fits]
        table(["fit", "depths left", "core time"], cells)
        say(
            f"Their steps add tasks, and so do the {facts['waiting']:,} energies that wait for them and are not priced."
        )
    if facts["hardware"]:
        _show_hardware(facts)
    if any(row["estimated"] for row in facts["work"]):
        say("~ priced on another graph of this size, or on fewer starts")
    if any(row["estimated"] for row in facts["samples"]):
        say("~ a sample's cost is a guess, for a start that leaves near-trees")
    say(f"{facts['name']} in {facts['folder']}: {facts['tasks_left']:,} tasks left, {facts['tasks_reused']:,} reused.")
    if rows:
        whom = "" if place.python else f", for {facts['workers']:,} worker(s) of site {place.name}"
        say(
            f"Predicted for the CPU kernels: {format_seconds(facts['core_seconds'])} of core time{whom}, "
            f"with a peak memory of {format_bytes(facts['peak_bytes'])} in each worker."
        )
    if facts["job_script"]:
        _show_job(facts, f"Part {share} takes" if not share.is_whole else "That is")


def _show_hardware(facts: dict[str, Any]) -> None:
    styles = {"qubits": ",", "two_qubit_gates": ",", "estimated_fidelity": ".3f", "estimated_hqc": ",.0f"}

    def cell(row: dict[str, Any], name: str) -> str:
        own, full = (format(row[it], styles[name]) for it in (name, f"full_{name}"))
        return own if own == full else f"{own} (full: {full})"

    rows = [
        [it["graph"], it["label"], it["depth"], it["programs"], *(cell(it, name) for name in styles)]
        for it in facts["hardware"]
    ]
    table(["experiment", "on", "depth", "programs", "qubits", "two-qubit gates", "fidelity", "HQC"], rows, left=2)
    say("Fidelity and HQC are estimates for a real machine.")
    if not any(it["paid"] for it in facts["hardware"]):
        say("No target is paid, so nothing would be spent.")
        return
    held = "an unknown sum" if facts["committed_hqc"] is None else f"{facts['committed_hqc']:,.2f}"
    budget = "MISSING" if facts["budget"] is None else f"{facts['budget']:,.2f}"
    say(f"The paid jobs that are left cost about {facts['estimated_hqc']:,.2f} HQC.")
    say(f"Earlier ones hold {held}. The budget is {budget}.")
    if facts["estimated_hqc"] and facts["estimated_hqc"] + (facts["committed_hqc"] or 0) > (facts["budget"] or 0):
        say("LIMIT BROKEN: that is past the budget, so a run would send nothing.")


def _show_job(facts: dict[str, Any], subject: str) -> None:
    devices = ", and a GPU is as fast as a core" if facts["backend"] == "jax" else ""
    say(f"{subject} {facts['node_hours']:.3g} node-hours, if every worker is busy{devices}.")
    request = f"{facts['nodes']:,} node(s) for {facts['walltime']}"
    say(f"A job asks for {request}: {facts['node_hours_a_job']:.4g} node-hours.")
    say(f"Site {facts['site']}: {facts['tested']}")
    say(f"\nThe job script of `rws submit`:\n\n{facts['job_script']}")
    for text in facts["notices"]:
        say(text)
    for text in facts["broken_limits"]:
        say(f"LIMIT BROKEN: {text}")
