"""What is to be run, and what the user allows."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from rws_hpc._errors import InputError
from rws_hpc.campaign._experiments import Experiment
from rws_hpc.campaign._receipts import job_name
from rws_hpc.campaign._shards import later_key, raw_key
from rws_hpc.campaign._store import Key, Ref, Store
from rws_hpc.hardware._targets import HQC_A_JOB, Target, target_named


@dataclass(frozen=True)
class Consent:
    """`confirm` hears what would be spent. The driver polls for `wait` seconds.

    `resend` is for the jobs in doubt, and `top_up` buys the shots that short jobs lack.
    """

    confirm: Callable[[str], bool] = lambda question: False
    wait: float = 60.0
    resend: bool = False
    top_up: bool = False

    def __post_init__(self) -> None:
        if not (isinstance(self.wait, int | float) and self.wait >= 0):
            raise InputError(f"A wait of {self.wait} is not allowed. Give seconds, 0 or more.")


@dataclass(frozen=True)
class Order:
    """One job for one program. A later `attempt` is a top-up, or a check that is tried again."""

    experiment: Experiment
    programs: Ref
    number: int
    digest: str
    whole_estimate: float
    target: Target
    shots: int
    attempt: int = 0

    @property
    def key(self) -> Key:
        return later_key(
            raw_key(self.digest, self.experiment.entry.options | {"target": self.target.name}), self.attempt
        )

    @property
    def name(self) -> str:
        return job_name(self.key)

    @property
    def what(self) -> str:
        return f"program {self.number + 1} of {self.experiment.title}"

    def share_of(self, cost: float) -> float:
        """From the cost of all the section's shots, that of this job's."""
        return cost - max(0.0, cost - HQC_A_JOB) * (1 - self.shots / self.experiment.section.shots)

    @property
    def estimate(self) -> float:
        return self.share_of(self.whole_estimate)

    def check(self, attempt: int) -> "Order":
        checker = target_named(self.target.checker or "")
        return replace(self, target=checker, shots=self.experiment.section.shots, attempt=attempt)

    def attempts(self, store: Store) -> tuple[list["Order"], "Order | None"]:
        """Those that are stored, and the one that is due, if the program lacks shots."""
        stored, due = list[Order](), self
        while store.is_sound(due.key):
            stored.append(due)
            record = store.record(store.check(due.key))
            lacking = (
                due.shots - record["shots"] if self.target.is_paid else due.shots * (record["status"] != "COMPLETED")
            )
            if lacking <= 0:
                return stored, None
            due = replace(due, shots=lacking, attempt=due.attempt + 1)
        return stored, due


def orders_of(experiment: Experiment, store: Store) -> list[Order]:
    ref = store.check(experiment.entry.key("programs"))
    return [
        Order(experiment, ref, at, it["digest"], it["hqc"], experiment.target, experiment.section.shots)
        for at, it in enumerate(store.record(ref)["programs"])
    ]
