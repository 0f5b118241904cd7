"""How a campaign's shards were made, by their own records."""

from collections import defaultdict
from typing import Any

from rws_hpc.campaign._store import Key
from rws_hpc.campaign._survey import Survey

_MOST_READ = 200


def provenance(survey: Survey) -> dict[str, Any]:
    """A row of `tasks` for each kind, and the `versions` of each package. Of many shards, an even sample is `read`."""
    kinds, versions, rows = defaultdict[str, list[Key]](list), defaultdict[str, set[str]](set), []
    for key in survey.sound():
        kinds[key.kind].append(key)
    for kind, keys in kinds.items():
        records = [survey.store.provenance(key) for key in keys[:: -(-len(keys) // _MOST_READ)]]
        for name, version in (pair for it in records for pair in it.get("versions", {}).items()):
            versions[name].add(version)
        times = sorted(it["finished"] for it in records if "finished" in it) or [None]
        rows.append(
            {
                "kind": kind,
                "shards": len(keys),
                "read": len(records),
                "seconds": len(keys) * sum(it.get("seconds", 0) for it in records) / len(records),
                "first": times[0],
                "last": times[-1],
                "devices": sorted({it["device"] for it in records if "device" in it}),
                "hosts": sorted({it["worker"]["host"] for it in records if "worker" in it}),
            }
        )
    return {"tasks": rows, "versions": {name: sorted(versions[name]) for name in sorted(versions)}}
