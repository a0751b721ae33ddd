"""Lines of `i j weight` under a header that counts them: QUBOs, and lists of edges."""

import itertools
from collections.abc import Iterable
from typing import NamedTuple

from qsim_dpc._base.errors import InputError
from qsim_dpc.data.formats.records import COUNT, Line, check_count, fields, lines_of
from qsim_dpc.data.model import Exact, Model, Term, checked_variables, written_weight

_MOST_LINES = 1000  # more than the edges of any graph that can be tabulated


class _Pair(NamedTuple):
    line: int
    i: int
    j: int
    weight: Exact


def read_qubo(text: str) -> Model:
    """The sum of weight·x_i·x_j, in qbsolv's form or in the counted one of MQLib."""
    lines = lines_of(text)
    header, form = next(lines, (1, [])), "p qubo TOPOLOGY NODES DIAGONALS COUPLERS"
    if "".join(header[1]).isdigit():  # a symmetric Q, of which each pair is listed once
        nodes, pairs = _counted(header, lines, "pair")
        terms = tuple(Term(w if i == j else 2 * w, 1 << i - 1 | 1 << j - 1) for _, i, j, w in pairs)
        return Model(tuple(nodes), terms, format="qubo", parts=f"{len(pairs):,} entries")
    count, diagonals, couplers = map(
        int, fields(header, rf"p qubo \S+ {COUNT} {COUNT} {COUNT}", form)
    )
    nodes = range(checked_variables(count, f"line {header[0]} declares"))
    pairs = _pairs(lines, nodes, is_directed=True)
    check_count("diagonal", [p.line for p in pairs if p.i == p.j], diagonals, header[0])
    check_count("coupler", [p.line for p in pairs if p.i != p.j], couplers, header[0])
    terms = tuple(Term(weight, 1 << i | 1 << j) for _, i, j, weight in pairs)
    return Model(tuple(nodes), terms, format="qubo", parts=f"{couplers:,} couplers")


def read_edges(text: str) -> Model:
    """The weight of the edges whose ends lie on different sides, with nodes numbered from 1."""
    lines = lines_of(text)
    header, rows = next(lines, (1, [])), list(itertools.islice(lines, _MOST_LINES))
    if header[1][:1] == ["p"]:  # DIMACS has `p edge NODES EDGES`, and an `e` before each edge
        header = header[0], header[1][2:]
        rows = [(line, words[words[0] == "e" :]) for line, words in rows]
        once = {(*sorted(words[:2]), *words[2:]): (line, words) for line, words in rows}
        if 2 * len(once) == len(rows) == len({tuple(words) for _, words in rows}):  # both ways
            is_counted_twice, rows = header[1][1:] == [str(len(rows))], list(once.values())
            header[1][1:] = [str(len(rows))] if is_counted_twice else header[1][1:]
    if all(len(words) == 2 for _, words in rows):
        rows = [(line, [*words, "1"]) for line, words in rows]
    nodes, edges = _counted(header, rows, "edge")
    if loops := [edge for edge in edges if edge.i == edge.j]:
        raise InputError(
            f"line {loops[0].line} joins the node {loops[0].i} to itself, which no edge does"
        )
    terms = tuple(
        Term(weight, 1 << (inside - 1), 1 << (outside - 1))
        for _, i, j, weight in edges
        for inside, outside in ((i, j), (j, i))
    )
    return Model(tuple(nodes), terms, maximize=True, format="maxcut", parts=f"{len(edges):,} edges")


def _counted(header: Line, lines: Iterable[Line], thing: str) -> tuple[range, list[_Pair]]:
    """The nodes from 1 and the pairs, under a header that counts both."""
    count, declared = map(int, fields(header, f"{COUNT} {COUNT}", "NODES PAIRS"))
    nodes = range(1, checked_variables(count, f"line {header[0]} declares") + 1)
    pairs = _pairs(lines, nodes, is_directed=False)
    check_count(thing, [pair.line for pair in pairs], declared, header[0])
    return nodes, pairs


def _pairs(lines: Iterable[Line], nodes: range, is_directed: bool) -> list[_Pair]:
    """The pair on each line. None may repeat: some programs add weights, others keep the last."""
    pairs: dict[tuple[int, int], _Pair] = {}
    for line, words in lines:
        *ends, weight = fields((line, words), rf"{COUNT} {COUNT} (\S+)", "I J WEIGHT")
        i, j = (_checked_node(int(end), line, nodes) for end in ends)
        key = (i, j) if is_directed or i < j else (j, i)
        if key in pairs:
            raise InputError(
                f"line {line} repeats the pair {i} {j} of line {pairs[key].line}; "
                "list it once, with its whole weight"
            )
        pairs[key] = _Pair(line, i, j, written_weight(weight, line))
    return list(pairs.values())


def _checked_node(node: int, line: int, nodes: range) -> int:
    if node not in nodes:
        raise InputError(
            f"line {line} holds the node {node}, but the header declares {len(nodes)}, "
            f"which are numbered from {nodes.start}"
        )
    return node
