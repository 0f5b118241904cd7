"""The speed-up from one worker to two, on a campaign with no frozen qubits."""

import statistics
import tempfile
from pathlib import Path

from _measure import measure, task_seconds, warm_the_compile_cache

OPEN = "graphs = {degree = 3, nodes = 10000, seeds = [1, 2, 3, 4, 5, 6]}\nwarm_start.method = 'uniform'\n"
ROUNDS = 3


def workers(folder: Path) -> None:
    file = folder / "open.toml"
    file.write_text(OPEN + "energy = {depths = 6, angles = 'tree'}")
    ratios = []
    for turn in range(ROUNDS):
        one, two = (measure("run", file, "--workers", n, "--out", folder / f"{turn}-{n}").wall_seconds for n in (1, 2))
        ratios.append(one / two)
        print(f"One worker {one:.1f} s, two {two:.1f} s: speed-up {one / two:.2f}", flush=True)
    seconds = task_seconds(folder / "0-2", "lightcones")
    print(f"Median {statistics.median(ratios):.2f}, on {len(seconds)} tasks of {statistics.mean(seconds):.2f} s")


def main() -> None:
    warm_the_compile_cache()
    with tempfile.TemporaryDirectory() as folder:
        workers(Path(folder))


if __name__ == "__main__":
    main()
