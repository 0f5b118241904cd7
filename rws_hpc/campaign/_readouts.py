"""The rows of a campaign's hardware experiments, worked out from the shards."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from rws_hpc._arrays import Bits, Row
from rws_hpc.campaign._store import Ref, Store
from rws_hpc.campaign._survey import Survey
from rws_hpc.hardware._scores import shot_scores
from rws_hpc.hardware._targets import CHECKER, EMULATOR, SIMULATOR, target_named
from rws_hpc.problem._objective import Objective, in_objective, sense_of

_SOURCES = {SIMULATOR: "simulated", EMULATOR: "simulated", CHECKER: "checked only"}
_OF_THE_READOUT = (
    "shots shots_returned shots_unreadable status jobs server cost approximate dropped_weight annealed_cut"
)


@dataclass(frozen=True)
class Readout:
    """A row, and the shard that it was made from."""

    row: Row
    shard: Ref

    def packed(self, store: Store, polished: bool) -> Bits:
        name = "bits" if polished or self.row["local_search"] == "none" else "bits_unpolished"
        return store.read(self.shard, [name]).arrays[name]


def source_of(target: str, server: str | None) -> str:
    """Only a machine behind Quantinuum's own server is hardware. Anything else may answer to its name."""
    is_theirs = f".{server}".endswith(".quantinuum.com")
    return _SOURCES.get(target_named(target).kind, "hardware" if is_theirs else "unknown server")


def readouts(survey: Survey, scores: Sequence[Row | None]) -> Iterator[Readout]:
    store = survey.store
    for progress in (it for it in survey.hardware if "readout" in it.refs):
        entry, refs, options = progress.entry, progress.refs, dict(progress.entry.options)
        shard = store.read(refs["readout"], ["values", *["values_unpolished"] * (options["local_search"] != "none")])
        facts, sizes = shard.record, store.record(refs["programs"])["sizes"]
        optimum = store.record(refs["optimum"])["optimum"] if "optimum" in refs else None
        exact = None if entry.score is None else scores[entry.score]
        row = {name: getattr(entry, name) for name in ("graph", "nodes", "edges", "depth", "label")}
        row |= {"source": source_of(options["target"], facts["server"]), "shots_asked": options.pop("shots"), **options}
        row |= {name: facts[name] for name in _OF_THE_READOUT.split()} | sizes | {"optimum": optimum}
        is_check = row["source"] == "checked only"
        row["partial"] = row["status"] != "COMPLETED" if is_check else row["shots"] < row["shots_asked"]
        row["source"] = row["source"] if row["programs"] else "classical"
        objective = Objective.among(facts)
        row |= shot_scores(shard.arrays, facts["total_weight"], optimum, facts["tie"], objective)
        row |= {"sense": sense_of(objective)} | in_objective(
            objective,
            optimum_objective=optimum,
            expected_objective=exact["energy"] if exact else None,
            annealed_objective=facts["annealed_cut"],
        )
        row["expected_cut"] = exact["expected_cut"] if exact else None
        row["noiseless_ratio"] = exact["energy"] / optimum if exact and optimum and not objective else None
        yield Readout(row | {"notices": [*entry.notices, *facts["notices"], *_caveats(row)]}, refs["readout"])


def _caveats(row: Row) -> list[str]:
    caveats = {
        f"Partial: {shortfall(row)}": row["partial"],
        "Approximate: the bonds of the simulation were capped.": row["approximate"],
        f"These shots are from {row['server']}, which is not Quantinuum's.": row["source"] == "unknown server",
        "Every qubit is frozen, so no program ran. Each shot is the start itself.": not row["programs"],
        "There is no ratio and no p(success): the optimum was not proven.": row["optimum"] is None,
    }
    return [text for text, applies in caveats.items() if applies]


def shortfall(row: Row) -> str:
    return f"it ended as {row['status']}, with {row['shots']:,} of {row['shots_asked']:,} shots."
