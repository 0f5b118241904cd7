"""The paper's estimate for one shot on a surface code: its Eqs. 22 to 24.

The synthesis model is that of Omanakuttan et al. (arXiv:2504.01897), whom the paper follows: a rotation to within
delta takes n = b log2(1 / delta) + c T gates, and then has the infidelity 1 - (1 + 3 (1 - eps_T)^n) (1 - delta^2) / 4.
"""

import functools
import math
from dataclasses import dataclass
from typing import Any

from rws_hpc._arrays import is_real_below
from rws_hpc._errors import InputError, require_whole
from rws_hpc.hardware._fidelity import HELIOS_GATE_ERROR, HELIOS_SPAM_ERROR, unprotected_fidelity

MAX_NODES = 10**9
MAX_DEPTH = 1000
# What the paper says of 3,000 vertices of degree 3 at depth 6. No constants that it states give so few qubits.
PAPER_CASE = 3000, 4500, 6
PAPER_CLAIM = {"physical_qubits_below": 1_300_000, "seconds_below": 0.2}

_T_ERRORS = 1e-200, 0.01


@dataclass(frozen=True, kw_only=True)
class Machine:
    """The paper's constants. It does not state the threshold, b or c: those are from its source."""

    fidelity: float = 0.9
    physical_error: float = 1e-3
    threshold: float = 1e-2
    factories: int = 1200
    cycles: float = 173
    cycle_seconds: float = 1e-6
    synthesis_slope: float = 0.57
    synthesis_offset: float = 8.83
    mixer_rotations: int = 1
    spam_error: float = HELIOS_SPAM_ERROR
    gate_error: float = HELIOS_GATE_ERROR

    def __post_init__(self) -> None:
        above_zero = {"fidelity": 1, "physical_error": 1, "threshold": 1, "cycles": 1e12, "cycle_seconds": 1e6}
        from_zero = {"synthesis_offset": 1e6, "spam_error": 1, "gate_error": 0.8}
        for name, high in (above_zero | {"synthesis_slope": 1e6} | from_zero).items():
            value = getattr(self, name)
            if not (is_real_below(value, high) and (value >= 0 if name in from_zero else value > 1e-100)):
                low = "from 0" if name in from_zero else "above 0"
                raise InputError(f"{name} is {value}, which is not allowed. Use a number {low} and below {high:g}.")
        require_whole("factories", self.factories, 1, 10**12)
        require_whole("mixer_rotations", self.mixer_rotations, 1, 100)
        if self.physical_error >= self.threshold:
            raise InputError(
                f"The physical error {self.physical_error:g} is not below the threshold {self.threshold:g}, so no code "
                "distance helps. Lower it."
            )


@functools.lru_cache(maxsize=1024)
def estimate(nodes: int, edges: int, depth: int, machine: Machine) -> dict[str, Any]:
    """T counts are means, and so are not rounded. Routing and the errors of idle qubits are left out."""
    rotations = depth * (edges + machine.mixer_rotations * nodes) + nodes
    t_error = _largest_t_error(-math.expm1(math.log(machine.fidelity) / rotations), machine)
    delta, gates, _ = best_synthesis(t_error, machine)
    # The quotient can be a whole number, which a rounding error must not push to the next.
    distance = math.ceil(2 * math.log(t_error) / math.log(machine.physical_error / machine.threshold) - 1e-9)
    t_depth = rotations * gates / machine.factories
    seconds = machine.cycles * machine.cycle_seconds * t_depth
    # A qubit's rotations come one after another, and so do the T gates of each, at a logical cycle apiece.
    in_a_row = (1 + depth * (2 * edges / nodes + machine.mixer_rotations)) * gates * distance
    least = machine.cycle_seconds * max(machine.cycles, in_a_row)
    too_quick = (
        f"Eq. 24 takes every factory to be busy. This circuit's gates in a row need at least {least:.3g} s, so its "
        "time is too low."
    )
    return {
        "nodes": nodes,
        "edges": edges,
        "depth": depth,
        "physical_qubits": 2 * distance**2 * (nodes + machine.factories),
        "seconds": seconds,
        "distance": distance,
        "t_count": rotations * gates,
        "t_depth": t_depth,
        "t_error": t_error,
        "synthesis_error": delta,
        "t_per_rotation": gates,
        "rotations": rotations,
        "two_qubit_gates": edges * depth,
        "helios_fidelity": unprotected_fidelity(nodes, edges * depth, machine.spam_error, machine.gate_error),
        "projected": True,
        "paper": PAPER_CLAIM if (nodes, edges, depth) == PAPER_CASE and machine == Machine() else None,
        "notices": [too_quick] if seconds < least else [],
    }


def best_synthesis(t_error: float, machine: Machine) -> tuple[float, float, float]:
    """The delta at which a rotation's infidelity is least, its T gates, and that infidelity."""
    loss, delta = -math.log1p(-t_error), 1.0
    slope = loss * machine.synthesis_slope / math.log(2)
    for _ in range(8):  # The derivative is zero at this fixed point, which is reached in two or three steps.
        intact = math.exp(-loss * (machine.synthesis_offset - machine.synthesis_slope * math.log2(delta)))
        delta = max(math.sqrt(3 * intact * slope / (2 + 6 * intact + 3 * intact * slope)), 1e-150)
    gates = machine.synthesis_offset - machine.synthesis_slope * math.log2(delta)
    return delta, gates, delta**2 - 0.75 * math.expm1(-loss * gates) * (1 - delta**2)


def _largest_t_error(infidelity: float, machine: Machine) -> float:
    low, high = _T_ERRORS
    for _ in range(70):
        middle = math.sqrt(low) * math.sqrt(high)
        low, high = (middle, high) if best_synthesis(middle, machine)[2] <= infidelity else (low, middle)
    return low
