"""What a forecast's work comes to at a site with a scheduler."""

from pathlib import Path
from typing import Any

from rws_hpc.campaign._part import Part
from rws_hpc.campaign._study import Study
from rws_hpc.cluster._queues import queue_notices, run_problems, submit_problems
from rws_hpc.cluster._site import Site
from rws_hpc.cluster._site_file import format_walltime
from rws_hpc.dags._chain import script_for


def at_the_site(
    study: Study, folder: Path, site: Site, part: Part, rows: list[dict[str, Any]], timed: list[dict[str, Any]]
) -> dict[str, Any]:
    """Node-hours take every worker to be busy, and a GPU to be as fast as the core that the prices are for."""
    facts = dict.fromkeys(("node_hours", "nodes", "walltime", "node_hours_a_job", "job_script"))
    facts |= {"tested": site.file.tested, "broken_limits": [], "notices": []}
    if not site.has_scheduler:
        return facts
    pool, lightcones = site.pool("gpu"), sum(row["lightcone_seconds"] for row in rows)
    others = sum(row["core_seconds"] for row in rows) - lightcones
    others += sum(row["core_seconds"] for row in timed) / part.count
    tasks, notices = sum(row["tasks_left"] for row in rows + timed) / part.count, queue_notices(site)
    if pool.nodes > 1 and 0 < tasks < pool.tasks_at_once:
        notices.append(f"About {tasks:,.0f} tasks cannot keep {pool.tasks_at_once:,} workers busy. Lower --nodes.")
    if "gpu" in site.pools and any(row["tasks_left"] for row in timed):
        notices.append("Fits, samples and baselines run on the CPU pool, while a submitted job's GPUs idle.")
    return facts | {
        "node_hours": (lightcones / part.count / pool.workers + others / site.pools["cpu"].workers) / 3600,
        "nodes": site.job_nodes,
        "walltime": format_walltime(pool.seconds),
        "node_hours_a_job": site.job_nodes * pool.seconds / 3600,
        "job_script": script_for(study, folder, site, part, "TOKEN"),
        "broken_limits": list(dict.fromkeys([*submit_problems(site), *run_problems(site)])),
        "notices": notices,
    }
