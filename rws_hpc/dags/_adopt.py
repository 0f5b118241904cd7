"""Making a folder hold a campaign, and saying why the results of its last one do not serve."""

from collections import Counter
from pathlib import Path

from rws_hpc.campaign._lock import other_part_counts
from rws_hpc.campaign._manifest import (
    Manifest,
    earlier_manifest,
    write_manifest,
)
from rws_hpc.campaign._part import Part
from rws_hpc.campaign._study import Study
from rws_hpc.dags._runner import Watcher


def adopt(study: Study, folder: Path, part: Part, watcher: Watcher) -> None:
    """Make this the campaign that the folder holds."""
    if counts := other_part_counts(folder, part):
        watcher.notice(
            f"Other runs divided this campaign into {' or '.join(counts)} parts, whose shares differ. "
            f"Run all {part.count} parts, or end with a run without --part."
        )
    earlier = earlier_manifest(folder)
    if earlier != study.manifest:
        for notice in _changes(earlier, study.manifest) if earlier else []:
            watcher.notice(notice)
        write_manifest(folder, study.manifest)


def _changes(earlier: Manifest, now: Manifest) -> list[str]:
    """Why results of the last run's campaign file do not serve this one."""
    causes = {"graph": "graph", "start": "warm start", "energy": "angles or [energy] options"}
    wanted = {(entry.graph, entry.depth, entry.label): entry.shards for entry in now.energy}
    counts: Counter[str] = Counter()
    for entry in earlier.energy:
        shards = wanted.get((entry.graph, entry.depth, entry.label))
        if shards is None:
            change = "are no longer asked for"
        elif kind := next((kind for kind in causes if shards[kind] != entry.shards[kind]), None):
            change = f"are replaced, because their {causes[kind]} changed"
        else:
            continue
        counts[f"energies {change}"] += 1
    lost = {it.id for it in earlier.fits} - {it.id for it in now.fits}
    counts["fits do not serve, because their pool, start or options changed"] = len(lost)
    lost = {it.shards["state"] for it in earlier.samples} - {it.shards["state"] for it in now.samples}
    counts["samples do not serve, because their graph, start, angles or truncation changed"] = len(lost)
    lost = {it.shards["readout"] for it in earlier.hardware} - {it.shards["readout"] for it in now.hardware}
    counts["experiments do not serve, because their graph, start, angles or [hardware] options changed"] = len(lost)
    blocks = [{block for entry in each.baselines for block in entry.blocks} for each in (earlier, now)]
    counts["baseline tasks do not serve, because their graph, solver, options or starts changed"] = len(
        blocks[0] - blocks[1]
    )
    return [
        f"{count} of the last run's {change}. Their shards are kept, and serve again if asked for."
        for change, count in counts.items()
        if count
    ]
