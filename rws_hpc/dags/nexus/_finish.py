"""The end of a run: deal with Nexus, and read out what has come back."""

import importlib.util
from dataclasses import replace

from rws_hpc._errors import InputError
from rws_hpc.campaign._failures import Failure, write_failure
from rws_hpc.campaign._receipts import Receipts
from rws_hpc.campaign._shards import raw_chain
from rws_hpc.campaign._spec import HardwareSection
from rws_hpc.campaign._store import Ref, Store
from rws_hpc.campaign._study import Study
from rws_hpc.dags._hardware import readout_task
from rws_hpc.dags._runner import Shift, Tally, Watcher
from rws_hpc.dags._task import Task, execute
from rws_hpc.dags.nexus._collector import mend_receipts
from rws_hpc.dags.nexus._dealings import Dealings
from rws_hpc.dags.nexus._orders import Consent, orders_of


def finish_remotely(study: Study, store: Store, consent: Consent, watcher: Watcher, shift: Shift, tally: Tally) -> None:
    """Nothing is sent unless every other task has succeeded: the run that spends is one that the user can trust."""
    built = [it for it in study.experiments if it.target.is_remote and store.is_sound(it.entry.key("programs"))]
    if not (built or (Receipts(store.folder).names() and importlib.util.find_spec("qnexus"))):
        return
    mend_receipts(store)
    orders = {it.entry.key("readout"): (it, orders_of(it, store)) for it in built}
    every = [order for _, each in orders.values() for order in each]
    dealings = Dealings(every, store, study.budget, consent, watcher, may_send=tally.finished)
    dealings.settle(max((it.section.timeout for it in built), default=HardwareSection().timeout), shift.is_cancelled)
    tally.cancelled |= shift.is_cancelled()
    failures = []
    for experiment, each in orders.values():
        if all(store.is_sound(order.key) for order in each):
            task, raws = readout_task(experiment, store, study.limits), [raw_chain(store, it.key) for it in each]
            if _is_current(store, task, [ref for chain in raws for ref in chain]):
                tally.reused += 1
            elif failure := execute(store, replace(task, redo_because="more shots have come"), None, "cpu"):
                failures.append(failure)
            else:
                tally.run += 1
    if problem := dealings.problem:
        if lacking := next((it for it in every if it.attempts(store)[1]), None):
            failures.append(Failure(*lacking.key, "the jobs for Nexus", str(problem), isinstance(problem, InputError)))
        else:
            watcher.notice(str(problem))
    for failure in failures:
        tally.failures.append(failure)
        write_failure(store.folder, failure)


def _is_current(store: Store, readout: Task, raws: list[Ref]) -> bool:
    """One with more shots than the raw shards now have is their last copy, and stays."""
    if not store.is_sound(readout.key, readout.parents):
        return False
    record = store.record(store.check(readout.key))
    if record["raw"] == [ref.content for ref in raws]:
        return True
    return sum(record["shots_returned"]) > sum(store.record(ref)["shots"] for ref in raws)
