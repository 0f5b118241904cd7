"""A program that prints as MQLib does."""

import sys
from pathlib import Path

STAND_IN = """
import sys

options = dict(zip(sys.argv[1:], sys.argv[2:]))
if options["-h"].startswith("NOBODY"):
    print("Illegal heuristic code", options["-h"])
    sys.exit(1)
(nodes, _), *edges = [line.split() for line in open(options["-fM"])]
sides = [1 - 2 * (vertex % 2) for vertex in range(int(nodes))]
cut = sum(float(w) for u, v, w in edges if sides[int(u) - 1] != sides[int(v) - 1])
print(f'{options["-r"]},BURER2002,"{options["-fM"]}",{cut},2.5,[0:0;1:0.25;{cut}:0.75]')
print()
print("Solution:")
print(*sides)
"""


def program(old="", new=""):
    path = Path("my $(MQLib)")
    path.write_text(f"#!{sys.executable}\n{STAND_IN.replace(old, new) if old else STAND_IN}")
    path.chmod(0o755)
    return path
