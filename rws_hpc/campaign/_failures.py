"""The records of tasks that failed in the last run."""

import dataclasses
import json
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from rws_hpc._files import write_json
from rws_hpc.campaign._store import Key


@dataclass(frozen=True)
class Failure:
    """`refused` marks a request past the limits, or other input that the user can mend."""

    kind: str
    id: str
    task: str
    error: str
    refused: bool = False
    traceback: str = ""
    host: str | None = None


def write_failure(folder: Path, failure: Failure) -> None:
    with suppress(OSError):  # The run itself reports it too.
        (folder / "failures").mkdir(exist_ok=True)
        write_json(folder / "failures" / f"{failure.id}.json", dataclasses.asdict(failure))


def read_failures(folder: Path) -> list[Failure]:
    failures = []
    for path in _failure_files(folder):
        with suppress(OSError, ValueError, TypeError):
            failures.append(Failure(**json.loads(path.read_bytes())))
    return failures


def clear_failures(folder: Path) -> None:
    for path in _failure_files(folder):
        path.unlink(missing_ok=True)


def forget_failure(folder: Path, key: Key) -> None:
    (folder / "failures" / f"{key.id}.json").unlink(missing_ok=True)


def _failure_files(folder: Path) -> list[Path]:
    return sorted(folder.glob(f"failures/{'[0-9a-f]' * 32}.json"))
