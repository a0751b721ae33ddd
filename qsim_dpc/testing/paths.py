"""All paths of a plain function on one table, as a graph, and the checks on that graph.

The function is run once for each edge. A run replays the choices up to a fork, takes a branch that
has not been taken, and goes on until it ends or comes to a checkpoint that is known already. Equal
checkpoints are one node, which is what keeps the graph small.
"""

import graphlib
import math
import random
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import numpy as np

from qsim_dpc._base.errors import InputError
from qsim_dpc.quantum.ledger import queries_in
from qsim_dpc.testing.draws import ReplayGenerator
from qsim_dpc.testing.replay import (
    CannotEnumerate,
    Differs,
    Event,
    Options,
    ReplayBox,
    Setting,
    TapeEntry,
    frozen,
    settled,
)

Choices = tuple[Hashable, ...]
Function = Callable[[Any, Any], Any]

_WORK_OF_A_RUN, _WORK_OF_A_NEW_STEP, _WORK_OF_A_BRANCH = 6, 10, 5  # in replayed steps
_NOT_A_FUNCTION = (
    "the function does not do the same after the same outcomes and draws; it must take all its "
    "randomness from `random`, keep nothing from one run to the next, and give "
    "checkpoints and answers only values that compare by their contents"
)


class Edge(NamedTuple):
    """One way from a node to the next, with its probability and its queries."""

    target: int
    probability: float
    queries: int


class _Merged(BaseException):
    """The run has come to a known checkpoint, from which all is explored already."""


class Graph:
    """Node 0 is the start. The others are checkpoints and answers.

    Attributes:
        edges: For each node, its edges by the choices that they take.
        answers: What the function returned, at each node that is an end.
        first_arrivals: For each node, the node and the choices from which it was first reached.
        later_arrivals: The node and the choices of each further way into a checkpoint.
    """

    def __init__(self, function: Function, setting: Setting, merges: bool) -> None:
        self.function, self.setting, self.merges = function, setting, merges
        self.watched = sorted(setting.watched)
        self.nodes: dict[Hashable, int] = {None: 0}
        self.edges: list[dict[Choices, Edge]] = [{}]
        self.answers: dict[int, Any] = {}
        self.first_arrivals: list[tuple[int, Choices]] = [(0, ())]
        self.later_arrivals: list[tuple[int, Choices]] = []

    def key_of(self, box: ReplayBox, state: object, is_answer: bool) -> Hashable:
        """What identifies a node. A checkpoint includes what the function reads of its ledger."""
        if is_answer:
            is_truth, is_real = isinstance(state, bool | np.bool_), isinstance(state, float)
            return True, frozen(state), is_truth, is_real  # 0 may be right, and `False` wrong
        return False, state, *(getattr(box.paid, name) for name in self.watched)

    def choices_to(self, node: int) -> Choices:
        """The choices by which a node was first reached."""
        choices: Choices = ()
        while node:
            node, last = self.first_arrivals[node]
            choices = last + choices
        return choices

    def in_order(self) -> list[int]:
        """The nodes, each before all that it leads to."""
        targets = {
            node: {e.target for e in edges.values()} for node, edges in enumerate(self.edges)
        }
        try:
            return list(graphlib.TopologicalSorter(targets).static_order())[::-1]
        except graphlib.CycleError as cycle:
            raise InputError(
                f"a run comes back to {self.name_of(cycle.args[1][0])}; a checkpoint must hold all "
                "that the rest of the run depends on, such as the number of the round"
            ) from None

    def name_of(self, node: int) -> str:
        """A checkpoint as the function wrote it."""
        key: Any = next(key for key, number in self.nodes.items() if number == node)
        return f"checkpoint({', '.join(map(str, key[1]))})"


def explore(function: Function, setting: Setting, most_work: int, *, merges: bool = True) -> Graph:
    """The graph of all paths. It starts again whenever the function reads more of its ledger."""
    while True:
        graph = Graph(function, setting, merges)
        try:
            if _Explorer(graph, most_work).run():
                return graph
        except Differs:
            raise InputError(_NOT_A_FUNCTION) from None


class _Explorer:
    """The guide that takes every branch, depth first."""

    def __init__(self, graph: Graph, most_work: int) -> None:
        self._graph, self._work_left = graph, most_work
        self._node, self._begun, self._paid = 0, 0, 0  # where, when and at what cost the edge began
        self._probability = 1.0
        self._forks: list[tuple[Any, ...]] = []

    def run(self) -> bool:
        """Fill the graph. `False` says that its checkpoints lack a part of the ledger."""
        graph = self._graph
        self._run_from([])
        while self._forks and len(graph.setting.watched) == len(graph.watched):
            tape, length, entry, untried, self._node, self._begun, self._paid, before = self._forks[
                -1
            ]
            value, probability = untried.pop()
            if not untried:
                self._forks.pop()
            self._probability = before * probability
            self._run_from([*tape[:length], (entry[0], value, entry[2], entry[3])])
        return len(graph.setting.watched) == len(graph.watched)

    def choose(self, box: ReplayBox, event: Event, options: Options, entry: TapeEntry) -> Any:
        *untried, (value, probability) = options
        if untried:
            edge = self._node, self._begun, self._paid, self._probability
            self._forks.append((box.tape, len(box.tape), entry, untried, *edge))
        self._probability *= probability
        self._count_work(_WORK_OF_A_NEW_STEP + _WORK_OF_A_BRANCH * len(untried) + box.size // 256)
        return value

    def arrive(self, box: ReplayBox, state: Hashable) -> None:
        if self._graph.merges and not self._end_edge(box, state, is_answer=False):
            raise _Merged

    def _run_from(self, tape: list[TapeEntry]) -> None:
        """Run the function once, along this tape and then on to an answer or a known checkpoint."""
        graph = self._graph
        self._count_work(len(tape) + _WORK_OF_A_RUN)
        box = ReplayBox(graph.setting, tape, self)
        try:
            answer = graph.function(box, ReplayGenerator(box))
        except _Merged:
            return
        if self._end_edge(box, answer, is_answer=True):
            graph.answers[self._node] = settled(answer)

    def _count_work(self, work: int) -> None:
        """Count work against the limit, which bounds both time and memory."""
        self._work_left -= work
        if self._work_left < 0:
            raise CannotEnumerate(
                f"the function has too many paths on {len(self._graph.setting.table):,} entries; "
                "box.checkpoint lets paths merge"
            )

    def _end_edge(self, box: ReplayBox, state: object, is_answer: bool) -> bool:
        """Record the edge that ends here, and begin the next. It tells whether the node is new."""
        graph, key = self._graph, self._graph.key_of(box, state, is_answer)
        choices = tuple([entry[1] for entry in box.tape[self._begun :]])
        target, paid = graph.nodes.setdefault(key, len(graph.edges)), queries_in(box.paid)
        graph.edges[self._node][choices] = Edge(target, self._probability, int(paid) - self._paid)
        if target < len(graph.edges):
            if not is_answer:
                graph.later_arrivals.append((self._node, choices))
            return False
        graph.edges.append({})
        graph.first_arrivals.append((self._node, choices))
        self._node, self._begun, self._paid = target, len(box.tape), int(paid)
        self._probability = 1.0
        return True


def audit(graph: Graph, count: int) -> None:
    """Refuse the graph unless seeded whole runs, with no replay and no merging, agree with it.

    `count` of them enter a checkpoint by another way than the one from which the graph went on,
    and as many more take their own way from the start.
    """
    generator, arrivals = random.Random(graph.setting.table.tobytes()), graph.later_arrivals
    for node, choices in [(0, ())] * count + generator.sample(arrivals, min(count, len(arrivals))):
        follower = _Follower(graph, graph.choices_to(node) + choices, generator)
        try:
            follower.run()
        except Differs:
            if follower.merged_at is None:
                raise InputError(_NOT_A_FUNCTION) from None
            raise InputError(
                f"two runs come to {graph.name_of(follower.merged_at)} and then differ; a "
                "checkpoint must hold all that the rest of the run depends on"
            ) from None


def in_words(graph: Graph, choices: Choices) -> list[str]:
    """The run that takes these choices, with a line for each read, draw and round."""
    follower, lines = _Follower(graph, choices, random.Random(0)), []
    answer = follower.run()
    for (kind, *details), value, probability in follower.events:
        chance = f" (probability {probability:.3g})"
        if kind == "round":
            plural, outcome = "s" * (details[0] != 1), "hit" if value else "miss"
            lines.append(
                f"round of {details[0]} iteration{plural}, {details[1]} marked: {outcome}{chance}"
            )
        elif kind == "index":
            lines.append(f"  at index {value}, value {graph.setting.values[value]}")
        elif kind == "read":
            lines.append(f"read index {details[0]}: {value}")
        elif kind != "iterate":
            lines.append(f"{kind} {value}{chance}")
        elif details[0]:
            lines.append(f"iterate {details[0]} times")
    return [*lines, f"answer {answer}"]


class _Follower:
    """The guide that takes given choices and then random ones, and holds the run to the graph.

    Attributes:
        merged_at: The first checkpoint that this run entered by a later arrival.
        events: Each step, with its value and its probability.
    """

    def __init__(self, graph: Graph, choices: Choices, generator: random.Random) -> None:
        self._graph, self._given, self._generator = graph, list(choices[::-1]), generator
        self._node, self._begun, self._paid, self._probability = 0, 0, 0, 1.0
        self._is_typical = generator.random() < 0.5  # or else all branches are equally likely
        self.merged_at: int | None = None
        self.events: list[tuple[Event, Any, float]] = []

    def run(self) -> Any:
        """The answer of the whole run."""
        box = ReplayBox(self._graph.setting, [], self)
        answer = self._graph.function(box, ReplayGenerator(box))
        self._check_edge(box, answer, is_answer=True)
        return answer

    def choose(self, box: ReplayBox, event: Event, options: Options, entry: TapeEntry) -> Any:
        if self._given:
            value = self._given.pop()
        else:
            values, weights = zip(*options, strict=True)
            (value,) = self._generator.choices(values, weights if self._is_typical else None)
        if (probability := dict(options).get(value)) is None:
            raise Differs
        self._probability *= probability
        self.events.append((event, value, probability))
        return value

    def arrive(self, box: ReplayBox, state: Hashable) -> None:
        if self._graph.merges:
            self._check_edge(box, state, is_answer=False)

    def _check_edge(self, box: ReplayBox, state: object, is_answer: bool) -> None:
        """Hold the steps since the last node to the graph's edge for the same choices."""
        graph, key = self._graph, self._graph.key_of(box, state, is_answer)
        choices, paid = tuple(e[1] for e in box.tape[self._begun :]), int(queries_in(box.paid))
        edge = graph.edges[self._node].get(choices)
        if edge is None or (edge.target, edge.queries) != (graph.nodes.get(key), paid - self._paid):
            raise Differs
        if not math.isclose(edge.probability, self._probability):
            raise Differs
        is_later = graph.first_arrivals[edge.target] != (self._node, choices)
        if is_later and not is_answer and self.merged_at is None:
            self.merged_at = edge.target
        self._node, self._begun, self._paid = edge.target, len(box.tape), paid
        self._probability = 1.0
