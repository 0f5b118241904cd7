"""campaign.json, which names the shards that a campaign wants."""

import bisect
import dataclasses
import json
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rws_hpc._arrays import digest
from rws_hpc._errors import InputError
from rws_hpc._files import write_json
from rws_hpc.campaign._store import FORMAT, Key, require_known_format

MANIFEST = "campaign.json"
KINDS = ("graph", "start", "plan", "energy")


@dataclass(frozen=True)
class Entry:
    """One graph at one depth. `shards` has an id for each of KINDS, and may have one for "timing"."""

    graph: str
    nodes: int
    edges: int
    depth: int
    shards: dict[str, str]
    notices: list[str]

    def key(self, kind: str) -> Key:
        return Key(kind, self.shards[kind])


@dataclass(frozen=True)
class EnergyEntry(Entry):
    """`setting` has the start and the schedule, which formats 1 and 2 lack. Baselines race those that are `raced`."""

    label: str = ""
    setting: dict[str, Any] = field(
        default_factory=lambda: dict.fromkeys(("warm_start", "regularization", "starts", "schedule"))
    )
    raced: bool = True


@dataclass(frozen=True)
class SampleEntry(Entry):
    """`shards` has the graph, the start and the state, and `blocks` the ids of the shots, in order.

    `score` is the place of its exact energy in the manifest's `scores`.
    """

    options: dict[str, Any]
    blocks: list[str]
    score: int | None

    @property
    def keys(self) -> list[Key]:
        return [Key("shots", block) for block in self.blocks]


@dataclass(frozen=True)
class HardwareEntry(Entry):
    """`shards` has the graph, the start, the optimum, the programs and the readout. `score` is as for a sample."""

    label: str
    options: dict[str, Any]
    score: int | None


@dataclass(frozen=True)
class BaselineEntry:
    """One solver with one set of options on one graph. Each of `starts` is a row, with the name in `labels`.

    Block i has the id `blocks[i]`, the starts below `ends[i]`, and takes `seconds[i]` by prediction.
    """

    graph: str
    nodes: int
    edges: int
    graph_id: str
    settings: dict[str, Any]
    starts: list[int]
    labels: list[str]
    blocks: list[str]
    ends: list[int]
    seconds: list[float]
    rsb_bound: float | None
    notices: list[str]

    @property
    def graph_key(self) -> Key:
        return Key("graph", self.graph_id)

    @property
    def keys(self) -> list[Key]:
        return [Key("baseline", block) for block in self.blocks]

    def blocks_for(self, starts: int) -> int:
        return bisect.bisect_left(self.ends, starts) + 1


@dataclass(frozen=True)
class FitEntry:
    """One fit at one depth. `scores` and `references` are places in the manifest's `scores`, once it has angles."""

    label: str
    depth: int
    id: str
    setting: dict[str, Any]
    scores: list[int]
    reference: str | None
    references: list[int]
    seconds: float
    notices: list[str]

    @property
    def key(self) -> Key:
        return Key("fit", self.id)


@dataclass(frozen=True)
class Manifest:
    """`resources` are finished rows, which need no task. `waiting` energies are not listed until a fit has angles."""

    name: str
    spec: str
    energy: list[EnergyEntry]
    baselines: list[BaselineEntry]
    resources: list[dict[str, Any]]
    fits: list[FitEntry]
    scores: list[Entry]
    samples: list[SampleEntry]
    hardware: list[HardwareEntry]
    waiting: int
    profile: str | None
    figures: list[str]

    @property
    def notices(self) -> list[str]:
        lists = self.energy, self.baselines, self.fits, self.samples, self.hardware
        found = [text for each in lists for entry in each for text in entry.notices]
        return found + [text for row in self.resources for text in row["notices"]]


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    if not path.is_file():
        raise InputError(f"{folder} is not a campaign: it has no {MANIFEST}. Name the folder that `rws run` wrote.")
    try:
        content = json.loads(path.read_bytes())
        require_known_format(content["format"], path)
        if content["format"] == 1:
            content |= {name: [] for name in ("baselines", "resources", "fits", "scores", "samples", "hardware")}
            content["waiting"] = 0
        elif content["checksum"] != _checksum(content):
            raise ValueError
        content = {"profile": None, "figures": []} | content
        energy, scores = [EnergyEntry(**it) for it in content["energy"]], [Entry(**it) for it in content["scores"]]
        baselines = [BaselineEntry(**entry) for entry in content["baselines"]]
        fits = [FitEntry(**entry) for entry in content["fits"]]
        ids = [entry.shards[kind] for entry in (*energy, *scores) for kind in {*KINDS, *entry.shards}]
        ids += [each for entry in baselines for each in (entry.graph_id, *entry.blocks)] + [it.id for it in fits]
        samples = [SampleEntry(**entry) for entry in content["samples"]]
        ids += [each for entry in samples for each in (*entry.shards.values(), *entry.blocks)]
        hardware = [HardwareEntry(**entry) for entry in content["hardware"]]
        ids += [each for entry in hardware for each in entry.shards.values()]
        if all(re.fullmatch("[0-9a-f]{32}", each) for each in ids):
            plain = {it: content[it] for it in ("name", "spec", "resources", "waiting", "profile", "figures")}
            plain |= {"energy": energy, "baselines": baselines, "fits": fits, "scores": scores}
            return Manifest(**plain, samples=samples, hardware=hardware)
    except InputError:
        raise
    except (ValueError, LookupError, TypeError):
        pass
    raise DamagedManifest(f"{path} is damaged. Run the campaign again: that rewrites it and reuses every shard.")


class DamagedManifest(InputError):
    pass


def earlier_manifest(folder: Path) -> Manifest | None:
    try:
        return read_manifest(folder) if (folder / MANIFEST).is_file() else None
    except DamagedManifest:
        # Ours, however damaged, has shards beside it or begins with its format.
        if (folder / "shards").is_dir() or b'{\n "format"'.startswith((folder / MANIFEST).read_bytes()[:11]):
            return None
        raise InputError(f"{folder / MANIFEST} is not from rws. Move it, or use another --out.") from None


def write_manifest(folder: Path, manifest: Manifest) -> None:
    content = {"format": FORMAT, **dataclasses.asdict(manifest)}
    write_json(folder / MANIFEST, content | {"checksum": _checksum(content)})


def _checksum(content: dict[str, Any]) -> str:
    return digest({name: value for name, value in content.items() if name not in ("name", "spec", "checksum")})
