"""QUBO and Ising problems as text: telling a list of terms from a matrix, and MQLib's header from a term."""

import dataclasses
import itertools
import re
from collections.abc import Iterator
from functools import partial

from rws_hpc._errors import InputError, quote
from rws_hpc.problem._graph import Graph, require_size
from rws_hpc.problem.formats import _lists as lists
from rws_hpc.problem.formats._entries import Convention
from rws_hpc.problem.formats._matrices import BANNER, add_matrix, read_matrix_market
from rws_hpc.problem.formats._qbsolv import read_qbsolv
from rws_hpc.problem.formats._records import Records, integer, number
from rws_hpc.problem.formats._rows import Row, rows, separator
from rws_hpc.problem.formats._terms import Terms
from rws_hpc.problem.formats._titles import add_columns, find_titles, names_ends

LAYOUTS = ("qbsolv", "mtx", "gset", "edgelist", "csv", "matrix")

_LOOKED_AT = 2**16
_MOST_HEADINGS = 8
_VARTYPE = re.compile(r"(?im)^[ \t]*#.*vartype[ \t]*[=:][ \t]*(binary|spin)")
_OFFSET = re.compile(r"(?im)^[ \t]*(?:[#%]|c\b).*\b(?:offset|constant)\b[ \t:=]*[-+]?[0.]*[1-9]")


def read_problem(text: str, layout: str, terms: Terms) -> Graph:
    kind, head = terms.reading.kind, text[:_LOOKED_AT]
    if layout not in LAYOUTS:
        raise InputError(
            f"{terms.path} is {layout}, which holds a graph. Leave out {kind}, or give a list or a matrix."
        )
    if layout == "qbsolv" and kind != "qubo":
        raise InputError(f"{terms.path} is in qbsolv's format, which holds a QUBO. Use --input-format qbsolv.")
    if (said := _VARTYPE.search(head)) and (meant := "ising" if said[1].lower() == "spin" else "qubo") != kind:
        where = f"{terms.path}, line {_line_of(said)}"
        raise InputError(f"{where}: the variables are said to be {said[1]}. Use --input-format {meant}.")
    if terms.reading.offset is None and (said := _OFFSET.search(head)):
        terms.tell(f"line {_line_of(said)} is a comment, so its constant is not added. Use --input-format offset=C.")
    return {"qbsolv": read_qbsolv, "mtx": _matrix_market}.get(layout, _table)(text, terms)


def _line_of(found: re.Match[str]) -> int:
    return found.string.count("\n", 0, found.start()) + 1


def _matrix_market(text: str, terms: Terms) -> Graph:
    terms.convention = Convention.plain(terms.reading.kind, "matrix")
    if (banner := BANNER.match(text)) and "symmetric" in banner[1].lower().split():
        if terms.reading.kind == "ising" and not terms.reading.pairs:
            terms.refuse_at(
                1,
                "a symmetric matrix has each coupling on both sides. If the two are one term, use --input-format "
                "pairs=once. If both count, use --input-format pairs=twice.",
            )
        terms.convention = Convention(terms.convention.name, pairs="twice")
    return read_matrix_market(text, terms)


def _table(text: str, terms: Terms) -> Graph:
    asked, mark = terms.reading.format, _separator(text, terms)
    terms.may_group_digits = mark == ";"
    every = rows(text, mark, terms)
    head = list(itertools.islice(every, 2 * _MOST_HEADINGS))
    first = next((at for at, (_, row) in enumerate(head[: _MOST_HEADINGS + 1]) if not _is_words(row)), None)
    if first is None:
        raise InputError(f"{terms.path} holds no terms. {terms.form}")
    widths = [len(row) for _, row in head[first:]]
    is_headed = widths[0] == 2 and widths[1:2] in ([], [3]) and not (first and names_ends(head[first - 1][1]))
    is_headed = asked == "gset" or (asked in (None, "csv") and is_headed)
    above = head[first - 1][1] if first and not is_headed else []
    is_titled = names_ends(above) or (len(above) > 1 and len(above) in (widths[0], widths[0] - 1))
    skipped = first - is_titled
    lists.skip(iter(head), skipped, terms)
    head = head[skipped:]
    if is_headed:
        return _headed(head[0], itertools.chain(head[1:], every), terms)
    is_sized = len(widths) > 1 and widths[0] == 1 and integer(head[0][1][0]) == widths[1]
    if is_sized:
        terms.tell(f"line {head.pop(0)[0]} is read as the number of variables.")
    if asked == "matrix" or (asked != "edgelist" and _is_matrix(head, terms)):
        return _matrix([*head, *every], terms, is_sized=is_sized)
    return _listed(head, every, text, mark, terms)


def _listed(head: list[Row], rest: Iterator[Row], text: str, mark: str | None, terms: Terms) -> Graph:
    terms.convention = Convention.plain(terms.reading.kind, "list")
    body, again = itertools.chain(head, rest), partial(rows, text, mark, Records(terms.path, terms.reading))
    if find_titles(head, again, mark, terms) == 0:
        add_columns(next(body), body, mark, terms)
    else:
        lists.add_rows(body, terms)
        if terms.reading.format != "edgelist":
            _refuse_a_size(terms, mark)
    if odd := next((name for name in dict.fromkeys(terms.names) if not _may_be_a_variable(name)), None):
        terms.refuse(terms.names.index(odd) // 2, f"{quote(odd)} is no variable's number or name. {terms.form}")
    return lists.named(terms, mark)


def _separator(text: str, terms: Terms) -> str | None:
    """A row of a matrix may have decimal commas and white space, as no list of edges has."""
    mark = separator(text, is_table=terms.reading.format == "csv")
    lines = [it.split() for it in re.findall(r"(?m)^[ \t]*[-+0-9\N{MINUS SIGN}][^#\n]*", text[:_LOOKED_AT])[:3]]
    is_spaced = lines and all(len(it) > 1 and None not in map(number, it) for it in lines)
    return None if mark == "," and is_spaced else mark


def _is_words(row: list[str]) -> bool:
    """No term, and no row of a matrix with or without its name."""
    numbers = [number(word) is not None for word in row]
    return not numbers[0] and not (len(row) > 1 and all(numbers[1:])) and not (len(row) == 3 and numbers[2])


def _may_be_a_variable(name: str) -> bool:
    return number(name) is None or name.isalpha() or ((value := integer(name)) is not None and value >= 0)


def _is_matrix(head: list[Row], terms: Terms) -> bool:
    """Three rows of three numbers can be both, and that is refused."""
    line, top = head[0]
    table = [row for _, row in head[1:]]
    if _is_words(top) and names_ends(top) and not any(title[-1:].isdigit() for title in top):
        return False
    if len(top) > 2 and (not top[0] or (number(top[0]) is None and _has_names_beside(top[1:], table))):
        table = [row[1:] for row in table]
    elif len(top) > 1 and _has_names_beside(top, table):
        return True
    elif not (_is_words(top) or (_is_count(top) and len(table) == len(top))):
        table = [top, *table]
    widths, ends = [len(row) for row in table], [word for row in table for word in row[:2]]
    if widths != [3, 3, 3] or None in map(number, ends):
        return widths[:1] != [3] and 2 * widths.count(3) <= len(widths)
    if all(map(_may_be_a_variable, ends)):
        terms.refuse_at(
            line,
            'these rows may be a 3 x 3 matrix, or terms "i j value". Say which: --input-format matrix or '
            "--input-format edgelist.",
        )
    return True


def _has_names_beside(names: list[str], table: list[list[str]]) -> bool:
    """Of a large matrix, `table` has only the first rows."""
    is_wider = len(table) >= min(len(names), _MOST_HEADINGS - 1) > 0 and len(table[0]) == len(names) + 1
    return is_wider and all(name == row[0] for name, row in zip(names, table, strict=False))


def _is_count(row: list[str]) -> bool:
    return any(row == [str(first + at) for at in range(len(row))] for first in (0, 1))


def _matrix(table: list[Row], terms: Terms, *, is_sized: bool) -> Graph:
    line, top = table[0]
    if len(table) == len(top) + 1 and _has_names_beside(top, [row for _, row in table[1:]]):
        table[0] = line, ["", *top]  # White space has lost the empty corner.
    elif None not in map(number, top) and len(table) != len(top):
        if is_sized or len(table) != len(top) + 1 or not _is_count(top):
            terms.refuse_at(line, f"this row has {len(top)} entries, and there are {len(table)} rows. {terms.form}")
        terms.tell(f"line {line} is taken for the columns' numbers.")
    has_names = _is_words(table[0][1]) or _has_names_beside(table[0][1][1:], [row for _, row in table[1:]])
    if gap := next((at for at, row in table[has_names:] if "" in row), None):
        terms.refuse_at(gap, "a cell of the matrix is empty. Write 0 there, or remove the column if it is all empty.")
    if not has_names and number(top[0]) is None:
        terms.refuse_at(line, f"{quote(top[0])} is not a number. Mend it, or name the columns as the rows are named.")
    terms.convention, names = Convention.plain(terms.reading.kind, "matrix"), add_matrix(table, terms)
    graph = terms.labelled(names)
    if list(graph.labels) in (names, [*map(integer, names)]):
        return graph
    notice = f"{terms.path}: bitstrings and theta have the variables in ascending order of name, unlike the file."
    return dataclasses.replace(graph, notices=(notice, *graph.notices))


def _headed(header: Row, body: Iterator[Row], terms: Terms) -> Graph:
    line, words = header
    sizes = [size for size in map(integer, words) if size is not None and size >= 0]
    if len(words) != 2 or len(sizes) != 2 or not sizes[0]:
        terms.refuse_at(line, f'{quote(" ".join(words))} is not a header "variables entries". {terms.form}')
    require_size(str(terms.path), sizes[0], 0)
    lists.add_rows(body, terms)
    terms.require_count(line, sizes[1])
    is_qubo = terms.reading.kind == "qubo"
    terms.convention = Convention("MQLib's QUBO", "max", "twice") if is_qubo else Convention.plain("ising", "list")
    return terms.numbered(sizes[0], 1)


def _refuse_a_size(terms: Terms, mark: str | None) -> None:
    """A first line of three numbers that counts the others, as Matrix Market's does, would pass for a term."""
    ends, count = terms.integers(), len(terms.places) - 1
    if ends is None or not count:
        return
    (size, second), third = ends[0].tolist(), integer(terms.words[0] or "")
    if size >= ends[1:].max() and count > 1 and (second == count or (second == size and third == count)):
        terms.refuse(
            0, 'this may be a header or a term. Write a header as "variables entries", or use --input-format edgelist.'
        )
    if mark == "," and (size, second, third) == (0, 1, 2):
        terms.tell(f"line {terms.places[0]} is read as a term. If it numbers the columns, as pandas does, remove it.")
