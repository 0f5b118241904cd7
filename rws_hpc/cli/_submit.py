"""rws submit, and the command that its job script runs."""

from pathlib import Path
from typing import Annotated

from typer import Option

from rws_hpc._errors import InputError
from rws_hpc.cli import _options as options
from rws_hpc.cli._output import notice, notices, print_json, say
from rws_hpc.cli._progress import Bars


def submit(
    file: options.CampaignFile,
    site: options.SiteName,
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
    max_jobs: Annotated[
        int | None, Option(metavar="N", min=1, max=10_000, help="The most jobs in a row. By default, the site's or 50.")
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """Hand a campaign to the batch scheduler, and return. Its jobs follow each other until it is done."""
    from rws_hpc.campaign._part import Part
    from rws_hpc.campaign._study import load_study
    from rws_hpc.cli._watcher import Display
    from rws_hpc.cluster._choose import Choice, choose_site
    from rws_hpc.cluster._queues import queue_notices
    from rws_hpc.dags._chain import submit_study

    share, choice = (
        Part.parse(part),
        Choice(site, account, queue, nodes, walltime, workers, backend, memory, time_limit),
    )
    place = choose_site(choice, dry=True)
    if not place.has_scheduler:
        raise InputError(f"Site {site} names no scheduler to submit to. Use `rws run`, or a site with one.")
    study = load_study(file, place.limits, profile=profile)
    notices([*study.manifest.notices, *queue_notices(place)])
    folder, most = study.folder(out), max_jobs or place.file.max_jobs
    job = submit_study(study, file, folder, place, choice, share, most, Display(Bars()))
    if as_json:
        print_json({"job": job and job.id, "complete": job is None, "folder": str(folder), "max_jobs": most})
    elif job is None:
        say(f"{folder} is complete already, so no job was submitted.")
    else:
        say(f"Submitted job {job.id}, the first of at most {most}. `rws status` and `rws cancel` take {folder}.")


def job(folder: Path, token: str, part: options.Share = None, spent: float = 0) -> int:
    """Private: one job of a submitted campaign."""
    from rws_hpc.campaign._part import Part
    from rws_hpc.cli._watcher import Display
    from rws_hpc.dags._chain import run_link

    with Bars() as bars:
        outcome, well = run_link(folder, token, Part.parse(part), spent, Display(bars))
    notice(outcome)
    return 0 if well else 1
