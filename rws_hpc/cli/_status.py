"""rws status"""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from rws_hpc._units import format_seconds
from rws_hpc.cli._options import AsJson, CampaignFolder
from rws_hpc.cli._output import print_json, say
from rws_hpc.cli._results import show_campaign

if TYPE_CHECKING:
    from rws_hpc.campaign._survey import Survey


def status(folder: CampaignFolder, as_json: AsJson = False) -> None:
    """Show a campaign's progress and results, from its files alone."""
    from rws_hpc.campaign._lock import live_drivers
    from rws_hpc.campaign._results import describe, overview
    from rws_hpc.campaign._submission import submission_rows
    from rws_hpc.campaign._survey import survey_folder

    survey = survey_folder(folder)
    campaign, drivers, submissions = describe(survey), live_drivers(folder), submission_rows(folder)
    cost = _cost_left(survey)
    if as_json:
        more = {"unplanned": survey.unplanned, "damaged": len(survey.damaged), "running": bool(drivers)}
        print_json(overview(campaign) | cost | more | {"submissions": submissions})
        return
    show_campaign(campaign)
    if survey.seconds_left:
        say(f"The planned lightcones that are left take about {format_seconds(survey.seconds_left)} on one core.")
    if cost["worker_seconds_left"]:
        say(f"At the pace of finished tasks, they take {format_seconds(cost['worker_seconds_left'])} on one worker.")
    if cost["node_hours_left"]:
        say(f"That is {cost['node_hours_left']:.3g} node-hours at the last job's site, if every worker is busy.")
    if cost["fit_seconds_left"]:
        say(f"The fits that are left take very roughly {format_seconds(cost['fit_seconds_left'])} on one core.")
    if survey.manifest.waiting:
        say(f"{survey.manifest.waiting:,} energies wait for the angles of a fit.")
    if cost["baseline_seconds_left"]:
        say(f"The baselines that are left take about {format_seconds(cost['baseline_seconds_left'])} on one core.")
    if survey.unplanned:
        say(f"{survey.unplanned:,} plan(s) are yet to be made, and will add tasks.")
    if survey.damaged:
        say(f"{len(survey.damaged):,} shard(s) are damaged. `rws verify` lists them, and a run computes them again.")
    if drivers:
        say(f"It is being run by {', '.join(drivers)}.")
    for submission in submissions:
        say(_submission_line(submission))


def _cost_left(survey: "Survey") -> dict[str, Any]:
    from rws_hpc.cluster._ledger import Ledger

    pace, jobs = survey.pace(), Ledger(survey.store.folder).jobs()
    return {
        "core_seconds_left": survey.seconds_left,
        "fit_seconds_left": survey.fit_seconds_left,
        "baseline_seconds_left": survey.baseline_seconds_left,
        "worker_seconds_left": pace and pace * survey.seconds_left,
        "node_hours_left": (pace or 1) * survey.seconds_left / jobs[-1].workers / 3600 if jobs else None,
    }


def _submission_line(row: dict[str, Any]) -> str:
    text = f"Part {row['part']} was submitted" if row["part"] else "It was submitted"
    text += f" to {row['site']}; {row['started']} of at most {row['max_jobs']} job(s) began work."
    if row["outcome"]:
        text += f" {row['outcome']}"
    elif not row["running"]:
        text += f" {_why_idle(row)} If the scheduler no longer lists it, submit again."
    return f"{text} Log: {row['log']}" if row["log"] else text


def _why_idle(row: dict[str, Any]) -> str:
    """A job that fails in its setup leaves nothing but its log, and one that is cancelled in the queue nothing."""
    if not row["next"]:
        return f"Job {row['job']} has no running driver."
    if row["log"] and Path(row["log"]).stem == row["next"]:
        return f"Job {row['next']} is in its setup, or failed there."
    return f"Job {row['next']} was queued, and has not started."
