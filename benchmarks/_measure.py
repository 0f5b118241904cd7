"""Running `rws` as a user does, and measuring the whole process."""

import json
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

REFERENCE = Path(__file__).parents[1] / "tests" / "data" / "reference"


@dataclass(frozen=True)
class Run:
    answer: dict[str, Any]
    cpu_seconds: float
    wall_seconds: float
    peak_mib: float


def measure(*arguments: object) -> Run:
    """Linux counts the memory of this process toward the child's peak, so call it before importing much."""
    began = time.perf_counter()
    command = [sys.executable, "-m", "rws_hpc", *map(str, arguments), "--json"]
    # An installed package has its bytecode.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment) as process:
        assert process.stdout
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{' '.join(command)} failed: {output.decode()}")
    peak = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return Run(json.loads(output), usage.ru_utime + usage.ru_stime, time.perf_counter() - began, peak)


def median_run(repeats: int, *arguments: object) -> Run:
    return sorted((measure(*arguments) for _ in range(repeats)), key=lambda run: run.cpu_seconds)[repeats // 2]


def task_seconds(out: Path, kind: str) -> list[float]:
    """What each of a campaign's shards of this kind took."""
    import h5py

    seconds = []
    for path in out.glob(f"shards/{kind}/*/*.h5"):
        with h5py.File(path) as shard:
            seconds.append(json.loads(shard.attrs["provenance"])["seconds"])
    return seconds


def reference_case(name: str) -> list[str]:
    case = REFERENCE / name
    return ["energy", f"{case}.graph", "--theta", f"{case}.theta", "--angles", f"{case}.json"]


def warm_the_compile_cache() -> None:
    measure("energy", "regular:3:200:1", "--depth", 4)
    for name in ("petersen-p6", "cubic96-open-p4"):
        measure(*reference_case(name))
