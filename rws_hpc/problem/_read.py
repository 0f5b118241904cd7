"""Graph files: telling the format from the content, or else from the name."""

import dataclasses
import re
from pathlib import Path

from rws_hpc._errors import InputError
from rws_hpc._files import read_decoded
from rws_hpc.problem._graph import MAX_EDGES, Graph
from rws_hpc.problem.formats import _documents as documents
from rws_hpc.problem.formats._dimacs import PROBLEM, read_dimacs
from rws_hpc.problem.formats._lists import read_list
from rws_hpc.problem.formats._matrices import BANNER, read_matrix_market
from rws_hpc.problem.formats._problems import LAYOUTS, read_problem
from rws_hpc.problem.formats._qbsolv import is_qbsolv
from rws_hpc.problem.formats._reading import Reading
from rws_hpc.problem.formats._records import IF_A_PROBLEM, Records
from rws_hpc.problem.formats._terms import Terms

_READERS = {
    "dimacs": read_dimacs,
    "mtx": read_matrix_market,
    "graphml": documents.read_graphml,
    "gml": documents.read_gml,
    "json": documents.read_json,
    "graph6": documents.read_graph6,
}
_LOOKED_AT = 2**16


def read_graph(path: Path, input_format: str | None = None) -> Graph:
    reading = Reading.parse(input_format)
    text, guessed = read_decoded(path, encoding=reading.encoding)
    if text.count("\n") > 2 * MAX_EDGES:
        raise InputError(f"{path} has more than the limit of {2 * MAX_EDGES:,} lines. Use a smaller graph.")
    name = reading.format or _format_of(text, path)
    if name == "qbsolv":
        reading = dataclasses.replace(reading, kind=reading.kind or "qubo")
    records = (Terms if reading.kind else Records)(path, reading)
    if guessed:
        records.tell(
            f"it is not UTF-8, so it is read as {guessed}. If a name looks wrong, use --input-format encoding=NAME."
        )
    if isinstance(records, Terms):
        return read_problem(text, name, records)
    if name not in ("graphml", "json", "graph6"):
        reading.chosen(1, path)
    return _plain(text, name, records)


def _plain(text: str, name: str, records: Records) -> Graph:
    """Whatever looks like a QUBO is still a graph, unless the user says otherwise."""
    records.reading.require_a_graph(records.path)
    is_named_so = bool({".qubo", ".ising"} & {*map(str.lower, records.path.suffixes)})
    try:
        graph = _READERS.get(name, read_list)(text, records)
    except InputError as error:
        if name in LAYOUTS and (is_named_so or records.loops):
            raise InputError(f"{error} {IF_A_PROBLEM}") from None
        raise
    if name in LAYOUTS and is_named_so and not records.loops:
        notice = f"{records.path}: it is read as a graph for Max-Cut. {IF_A_PROBLEM}"
        return dataclasses.replace(graph, notices=(*graph.notices, notice))
    return graph


def _format_of(text: str, path: Path) -> str:
    head = text[:_LOOKED_AT]
    if BANNER.match(head):
        return "mtx"
    head = re.sub(r"(?m)^[ \t]*[#%].*\n", "", head).strip()
    first = head.partition("\n")[0].strip()
    if first.startswith((">>graph6<<", ">>sparse6<<")) or (
        first and {".g6", ".s6"} & {*map(str.lower, path.suffixes)} and len(first.split()) == 1
    ):
        return "graph6"
    if re.match(r"<[?!]|<graphml", first):
        return "graphml"
    # Also below a comment or a Markdown fence, so that the message is about JSON.
    if re.match(r'(?:(?://|```).*\n\s*)*+(?:\{\s*["}]|\[\s*[\[{\]])', head):
        return "json"
    if re.search(r"(?m)^[ \t]*graph\s*\[", head):
        return "gml"
    if is_qbsolv(text, head):
        return "qbsolv"
    if PROBLEM.search(head):
        return "dimacs"
    is_code = re.fullmatch(r"(?::?[?-~]++(?:\n|\Z))++", head) and re.search(r"[^\w|\n]", head)
    return "graph6" if is_code else "edgelist"
