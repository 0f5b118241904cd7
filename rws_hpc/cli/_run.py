"""rws run"""

import shlex
import sys
from typing import TYPE_CHECKING, Annotated

from typer import Option

from rws_hpc.cli import _options as options
from rws_hpc.cli._output import DISK_FULL, notice, notices, print_json, say
from rws_hpc.cli._progress import Bars
from rws_hpc.cli._results import show_campaign

if TYPE_CHECKING:
    from rws_hpc.campaign._results import Campaign


def run(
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
    yes: Annotated[bool, Option("--yes", help="Spend HQC within the budget, without asking.")] = False,
    wait: Annotated[float, Option(metavar="SECONDS", help="How long to poll Nexus. Its jobs go on after that.")] = 60,
    resend: Annotated[bool, Option("--resend", help="Send the jobs in doubt again. That may pay twice.")] = False,
    top_up: Annotated[bool, Option("--top-up", help="Buy the shots that short jobs lack.")] = False,
    as_json: options.AsJson = False,
) -> int:
    """Run a campaign, or resume it. On a cluster the driver stays here, and asks the scheduler for workers."""
    from rws_hpc.campaign._part import Part
    from rws_hpc.campaign._results import overview
    from rws_hpc.campaign._study import load_study
    from rws_hpc.cli._watcher import Display
    from rws_hpc.cluster._choose import Choice, choose_site
    from rws_hpc.dags._campaign import drive_study, refusal
    from rws_hpc.dags.nexus._orders import Consent

    share = Part.parse(part)
    place = choose_site(Choice(site, account, queue, nodes, walltime, workers, backend, memory, time_limit))
    study = load_study(file, place.limits, profile=profile)
    notices(study.manifest.notices)
    with Bars() as bars:
        consent = Consent(lambda question: _confirm(question, yes, bars), wait, resend, top_up)
        campaign, tally = drive_study(study, study.folder(out), place, share, Display(bars), consent)
    error, code = None, 1
    if tally.halted:
        error = DISK_FULL.format(tally.halted.strerror) if isinstance(tally.halted, OSError) else str(tally.halted)
    elif tally.cancelled:
        error = "The run was cancelled. What finished is stored; the same command resumes."
    elif refused := refusal(tally):
        error, code = str(refused), 2
    elif not (campaign.complete or (tally.finished and not share.is_whole)):
        error = f"The campaign is incomplete. {_next_step(campaign)}"
    if as_json:
        print_json(overview(campaign) | {"part": str(share) or None, "error": error})
    else:
        show_campaign(campaign)
        say(f"This run computed {tally.run:,} task(s) and reused {tally.reused:,}.")
        if campaign.complete:
            say(f"For its figures: rws report {shlex.quote(str(study.folder(out)))}")
    if error:
        notice(f"rws: {error}")
    elif not campaign.complete:
        notice(f"Part {share} is done. The campaign is complete once the last part has finished.")
    return code if error else 0


def _confirm(question: str, yes: bool, bars: Bars) -> bool:
    if not yes and not (sys.stdin and sys.stdin.isatty()):
        return False
    if yes:
        notice(question)
        return True
    bars.close()
    notice(f"{question} Type yes to send them.")
    return sys.stdin.readline().strip().lower() == "yes"


def _next_step(campaign: "Campaign") -> str:
    if doubtful := [it for it in campaign.jobs if it["paid"] and not (it["job"] or it["disowned"])]:
        return (
            f"{len(doubtful):,} job(s) are in doubt: they may have been sent, and Nexus does not list them. The same "
            "command looks again. If you are sure that they never arrived, add --resend."
        )
    if waiting := [it for it in campaign.jobs if it["job"] and not it["ended"]]:
        return f"{len(waiting):,} job(s) wait at Nexus. The same command goes on from there, and pays for none again."
    if any(it["kind"] == "fit" and not it["traceback"] for it in campaign.failures):
        return "A fit gave no angles. Change its options, as the failure says, and run again."
    if not campaign.remaining and any(it["partial"] and it["source"] != "checked only" for it in campaign.hardware):
        return "Some jobs ended short of their shots. What they returned is kept, and --top-up buys the rest."
    return "The same command tries again, and reuses what finished."
