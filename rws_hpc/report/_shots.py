"""Shots as text: a line of 0s and 1s for each."""

from pathlib import Path

import numpy as np

from rws_hpc._arrays import Bits
from rws_hpc._files import writing
from rws_hpc._units import MIB


def write_shots(path: Path, packed: Bits, nodes: int) -> None:
    step = 1 + 4 * MIB // nodes
    with writing(path) as file:
        for first in range(0, len(packed), step):
            digits = np.unpackbits(packed[first : first + step], axis=1, count=nodes) + ord("0")
            file.write(np.pad(digits, [(0, 0), (0, 1)], constant_values=ord("\n")).tobytes())
