"""Driving the real command, and looking at what it stored."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import h5py
import psutil

COMMAND = [sys.executable, "-m", "rws_hpc"]
SMALL = """
[graphs]
degree = 3
nodes = [120]
seeds = [1, 2]

[warm_start]
starts = 8

[energy]
depths = [1, 3]
lightcones_per_task = 60
"""
SMALL_TASKS = 2 * (2 + 2 * (2 + 3))
MANY = SMALL.replace("task = 60", "task = 2")
MANY_TASKS = 2 * (2 + 2 * (2 + 90))


def rws(*arguments, code=0, **options):
    done = subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=300, **options)
    assert done.returncode == code, done.stderr
    assert "Traceback" not in done.stderr
    return done


def rws_json(*arguments, **options):
    return json.loads(rws(*arguments, "--json", **options).stdout)


def campaign_file(text=SMALL, name="study.toml"):
    Path(name).write_text(text)
    return name


def shards(folder="out", kind="*"):
    return sorted(Path(folder).glob(f"shards/{kind}/*/*.h5"))


def stamps(folder="out"):
    """A shard that is written again gets another stamp."""
    return {path: (path.stat().st_ino, path.stat().st_mtime_ns) for path in shards(folder) if path.is_file()}


def flip_a_bit(path, at):
    data = bytearray(path.read_bytes())
    data[at] ^= 4
    path.write_bytes(data)


def wait_until(condition, every=0.005):
    deadline = time.monotonic() + 240
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(every)


@contextmanager
def running(site, *options, until_shards):
    """A driver that is the leader of its process group, as in a terminal."""
    command = [*COMMAND, "run", campaign_file(MANY), "--out", "out", "--site", site, *options, "--json"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, text=True, start_new_session=True, **pipes) as driver:
        try:
            wait_until(lambda: len(shards()) >= until_shards or driver.poll() is not None)
            assert driver.poll() is None, driver.stderr.read()
            yield driver
        finally:
            driver.kill()


def started_here():
    """Parsl detaches its workers from the driver, so they are known by this test's own folder."""

    def is_here(folder):
        return folder and Path(folder).is_relative_to(Path.cwd())

    return [each for each in psutil.process_iter(["cwd"]) if is_here(each.info["cwd"]) and each.pid != os.getpid()]


def has_loaded(process, library):
    return any(library in part.path for part in process.memory_maps())


def provenance(folder="out", kind="*"):
    found = []
    for path in shards(folder, kind):
        with h5py.File(path) as file:
            found.append(json.loads(file.attrs["provenance"]))
    return found
