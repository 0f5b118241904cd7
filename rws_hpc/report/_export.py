"""A campaign's finished results as files that other programs read."""

import json
import re
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

from rws_hpc._arrays import Bits
from rws_hpc._files import make_folder, write_text
from rws_hpc.campaign._results import Campaign, overview, packed_readout, traces
from rws_hpc.report._shots import write_shots
from rws_hpc.report._tables import COLUMNS, assignment_csv, per_edge_csv, table_csv, traces_csv
from rws_hpc.sampling._result import packed_bits

FORMATS = ("csv", "json", "both")
TABLES = tuple(COLUMNS)


def export(
    campaign: Campaign, folder: Path, *, output_format: str, per_edge: bool, assignments: bool, shots: bool
) -> list[Path]:
    """Returns the files that it wrote. A table with no rows is left out, but for the energies."""
    make_folder(folder)
    written, tables = [], {name: [dict(row) for row in getattr(campaign, name)] for name in TABLES}

    def write(name: str, text: str) -> str:
        make_folder((folder / name).parent)
        write_text(folder / name, text)
        written.append(folder / name)
        return name

    graphs = _stems(row["graph"] for name in ("energy", "baselines", "samples", "hardware") for row in tables[name])
    labels = _stems(row["label"] for row in tables["baselines"])
    variants = {name: f"--{it}" for name, it in _stems(row["label"] for row in campaign.energy if row["label"]).items()}
    for row in tables["energy"] if per_edge else []:
        text = per_edge_csv(campaign.result(row["graph"], row["depth"], row["label"]))
        stem = f"{graphs[row['graph']]}-p{row['depth']}{variants.get(row['label'], '')}"
        row["per_edge"] = write(f"per-edge/{stem}.csv", text)
    for row in tables["baselines"] if assignments else []:
        text = assignment_csv(campaign.solution(row["graph"], row["label"]))
        row["assignment"] = write(f"assignments/{graphs[row['graph']]}--{labels[row['label']]}.csv", text)

    def write_bits(row: dict[str, Any], stem: str, packed: Callable[[bool], Bits]) -> None:
        make_folder(folder / "shots")
        for key, polished in {"bitstrings": False, "bitstrings_polished": True}.items():
            if not polished or row["local_search"] != "none":
                row[key] = f"shots/{graphs[row['graph']]}-p{row['depth']}{stem}{'-polished' * polished}.txt"
                write_shots(folder / row[key], packed(polished), row["nodes"])
                written.append(folder / row[key])

    for row in tables["samples"] if shots else []:
        sample = campaign.sample(row["graph"], row["depth"], row["max_bond"])
        cap = f"-bond{row['max_bond']}" if row["max_bond"] else ""
        write_bits(row, cap + "-approximate" * (not row["exact"]), partial(packed_bits, sample))
    sections = _stems(f"{row['label']} {row['source']}" for row in tables["hardware"])
    for row in tables["hardware"] if shots else []:
        stem = (
            "--"
            + sections[f"{row['label']} {row['source']}"]
            + "".join(f"-{it}" for it in ("approximate", "partial") if row[it])
        )
        write_bits(row, stem, partial(packed_readout, campaign, row))
    series = _stems(row["label"] for row in tables["fits"])
    for row in (row for row in tables["fits"] if row["gamma"]):
        row["angles"] = write(f"angles/{series[row['label']]}-p{row['depth']}.json", json.dumps(row, indent=1) + "\n")
    about = {name: value for name, value in overview(campaign).items() if name not in TABLES}
    for name, rows in tables.items():
        if rows or name == "energy":
            if output_format != "json":
                write(f"{name}.csv", table_csv(name, rows))
            if output_format != "csv":
                write(f"{name}.json", json.dumps(about | {name: rows}, indent=1) + "\n")
    if campaign.baselines:
        write("traces.csv", traces_csv(traces(campaign)))
    return written


def left_over(folder: Path, written: list[Path]) -> list[Path]:
    """Tables and angles of an earlier export, which may no longer hold."""
    tables = (folder / f"{name}.{kind}" for name in (*TABLES, "traces") for kind in ("csv", "json"))
    return [path for path in (*tables, *sorted(folder.glob("angles/*.json"))) if path not in written and path.exists()]


def _stems(names: Iterable[str]) -> dict[str, str]:
    """For each name, a plain file name that no other has, even where case is ignored."""
    stems, taken = dict[str, str](), set[str]()
    for name in dict.fromkeys(names):
        stem = re.sub(r"[^A-Za-z0-9]+", "-", name).strip("-")[-100:] or "graph"
        stems[name] = f"{stem}_{len(stems) + 1}" if stem.lower() in taken else stem
        taken.add(stem.lower())
    return stems
