"""Keeping a node's pool going after a worker is killed. Parsl replaces a worker that dies in a task, but one that dies
between tasks may take a task, a result or a queue's lock with it, and then the run waits for ever.
"""

import logging
import multiprocessing
import os
import pickle
import sys
from collections.abc import Mapping
from contextlib import suppress
from multiprocessing.queues import Queue
from typing import Any, NoReturn

import psutil

POOL_MODULE = "parsl.executors.high_throughput.process_worker_pool"

_JAMMED_SECONDS = 5


class PromptQueue(Queue):  # type: ignore[type-arg]
    """A worker writes its result at once. A plain queue leaves that to a thread, which may die with the result."""

    _sem: Any
    _wlock: Any
    _writer: Any

    def put(self, obj: Any, block: bool = True, timeout: float | None = None) -> None:
        if multiprocessing.parent_process() is None:
            super().put(obj, block, timeout)
            return
        self._sem.acquire()
        with self._wlock:
            self._writer.send_bytes(pickle.dumps(obj))

    def is_jammed(self, seconds: float) -> bool:
        if is_free := self._wlock.acquire(timeout=seconds):
            self._wlock.release()
        return not is_free


def recover_from_deaths(environment: Mapping[str, str]) -> None:
    """Call it before the pool starts. Parsl has no hook for a worker's death, so this listens to the pool's log."""
    from parsl.multiprocessing import SpawnContext

    queues: list[PromptQueue] = []

    def new_queue(maxsize: int = 0) -> PromptQueue:
        queues.append(PromptQueue(maxsize, ctx=SpawnContext))
        return queues[-1]

    def hear(record: logging.LogRecord) -> bool:
        said = str(record.msg)
        if said.endswith("was not busy when it died") or (
            said.endswith("was busy when it died") and any(it.is_jammed(_JAMMED_SECONDS) for it in queues)
        ):
            _start_again(environment)
        return True

    SpawnContext.Queue = new_queue  # type: ignore[method-assign]
    logger = logging.getLogger(POOL_MODULE)
    logger.setLevel(logging.INFO)
    logger.addFilter(hear)


def _start_again(environment: Mapping[str, str]) -> NoReturn:
    """The new pool has a new name. So the old one counts as lost, and Parsl tries its tasks again."""
    print("A worker died between tasks, so its pool starts again.", file=sys.stderr, flush=True)
    for child in multiprocessing.active_children():
        with suppress(psutil.Error):
            for helper in psutil.Process(child.pid).children(recursive=True):
                helper.terminate()
        child.kill()
        child.join()
    os.execve(sys.executable, [sys.executable, *sys.orig_argv[1:]], environment)
