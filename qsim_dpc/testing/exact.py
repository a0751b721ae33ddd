"""`exact_law`: the law of a plain function's answer and queries, from the graph of its paths."""

import contextlib
import functools
import math
from collections import defaultdict
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.precision import in_64_bits
from qsim_dpc._base.reports import Report, Reported, table
from qsim_dpc._base.text import printable
from qsim_dpc._base.types import Floats, Numbers
from qsim_dpc.quantum.drivers.plain import is_plain
from qsim_dpc.quantum.oracle import OracleLike, evaluation_of, table_of
from qsim_dpc.testing import paths
from qsim_dpc.testing.paths import Choices, Function, Graph
from qsim_dpc.testing.replay import CannotEnumerate, Setting, frozen

IsRight = Callable[[Any, Numbers], bool]

MOST_WORK = 30_000_000  # replayed steps, for one table
CHECKPOINTS_ON_TRUST = "each checkpoint holds all that the rest of the run depends on"
_WORK_WITHOUT_CHECKPOINTS = 30_000
_THOROUGH_AUDITS, _BRIEF_AUDITS, _ARRIVALS_TO_AN_AUDIT = 200, 3, 400
_MOST_ANSWERS_SHOWN = 10


class ExactLaw(Reported):
    """The law of one algorithm on one table.

    Attributes:
        answers: The probability of each answer. A list or an array appears as a tuple.
        taken_on_trust: The completeness of the checkpoints, if any paths were merged.
    """

    def __init__(self, graph: Graph) -> None:
        self._graph, self._order = graph, graph.in_order()
        reach = [1.0] + [0.0] * (len(graph.edges) - 1)
        for node in self._order:
            for target, probability, _ in graph.edges[node].values():
                reach[target] += reach[node] * probability
        self._ends = {node: reach[node] for node in graph.answers}
        self.answers: dict[Hashable, float] = {}
        for node, chance in self._ends.items():
            answer = frozen(graph.answers[node])
            answer = answer.item() if isinstance(answer, np.generic) else answer
            self.answers[answer] = self.answers.get(answer, 0.0) + chance
        self.taken_on_trust = (CHECKPOINTS_ON_TRUST,) if graph.later_arrivals else ()

    @functools.cached_property
    def queries(self) -> Floats:
        """Entry q is the probability of q queries."""
        laws: dict[int, dict[int, float]] = defaultdict(lambda: defaultdict(float))
        laws[0][0] = 1.0
        for node in self._order:
            if edges := self._graph.edges[node]:
                arrived = laws.pop(node)
                for target, probability, queries in edges.values():
                    for paid, chance in arrived.items():
                        laws[target][paid + queries] += chance * probability
        counts, chances = zip(*(item for law in laws.values() for item in law.items()), strict=True)
        return np.bincount(counts, chances).astype(float)

    def failure(self, is_right: IsRight) -> float:
        """The probability of an answer for which `is_right(answer, table)` does not hold."""
        return math.fsum(self._ends[node] for node in self._wrong_ends(is_right))

    def _wrong_ends(self, is_right: IsRight) -> list[int]:
        """The nodes at which the function has returned a wrong answer."""
        answers, values = self._graph.answers, self._graph.setting.table
        return [node for node, answer in answers.items() if not is_right(answer, values)]

    def _report(self) -> Report:
        likeliest = sorted(self.answers.items(), key=lambda item: -item[1])[:_MOST_ANSWERS_SHOWN]
        rows = [[printable(answer), f"{chance:.6g}"] for answer, chance in likeliest]
        mean = self.queries @ np.arange(len(self.queries))
        fields = [
            ("Answers", f"{len(self.answers):,}"),
            ("Queries", f"{mean:,.1f} on average, and at most {len(self.queries) - 1:,}"),
        ]
        return Report([table(["Likeliest answers", "Probability"], rows)], fields)


def likeliest_wrong_path(law: ExactLaw, is_right: IsRight) -> tuple[float, list[str]]:
    """The probability of the likeliest run with a wrong answer, and its steps (Viterbi)."""
    best: dict[int, tuple[float, Choices]] = {0: (1.0, ())}
    for node in law._order:
        chance, before = best[node]
        for choices, (target, probability, _) in law._graph.edges[node].items():
            if target not in best or chance * probability > best[target][0]:
                best[target] = chance * probability, before + choices
    chance, choices = max((best[node] for node in law._wrong_ends(is_right)), key=lambda x: x[0])
    return chance, paths.in_words(law._graph, choices)


def exact_law(
    algorithm: Function,
    table: OracleLike,
    *,
    eps: float | None = None,
    fidelity: float = 1.0,
    padded: bool = False,
) -> ExactLaw:
    """The exact law of a plain function on one table, found by running it along every path.

    Args:
        algorithm: A plain function, as for `qsim_dpc.run`. Paths that come to equal checkpoints
            are merged, so with `box.checkpoint` far larger tables are in reach.
        table: An array of N values.
        eps: What `box.allowance()` gives; 0.01 if `None`.
        fidelity: A round of j iterations is ideal with probability fidelityʲ, or else uniform.
        padded: Whether to pad the table to a power of two, as circuits do.

    Returns:
        An `ExactLaw`: the probabilities of the `answers` and of the `queries`, and `failure`.

    Raises:
        InputError: If the paths cannot be enumerated, or a checkpoint is found to leave
            something out. The message names the cause.

    >>> def one_round(box, random):
    ...     return box.round(lambda value, index: value, 1).hit
    >>> round(exact_law(one_round, [True, False, False]).answers[True], 4)
    0.9259
    """
    setting = setting_for(table, eps, fidelity, padded)
    try:
        return law_in(setting, algorithm, is_thorough=True)
    except CannotEnumerate as cause:
        raise InputError(f"there is no exact law, since {cause}. verify can sample") from None


def setting_for(values: OracleLike, eps: float | None, fidelity: float, padded: bool) -> Setting:
    """The checked arguments that fix a law."""
    array = np.array(table_of("table", values))
    if array.ndim != 1 or evaluation_of(values) != evaluation_of(array):
        raise InputError("table must be one list of values, with no cost or search inside")
    return Setting(array, checks.error_probability(eps), checks.fidelity(fidelity), bool(padded))


@in_64_bits
def law_in(setting: Setting, algorithm: Function, *, is_thorough: bool) -> ExactLaw:
    """The law, once its graph has passed the checks. Thorough ones also try without checkpoints."""
    if not is_plain(algorithm):
        raise CannotEnumerate("the algorithm is not a plain function")
    graph = paths.explore(algorithm, setting, MOST_WORK)
    law = ExactLaw(graph)
    fewest = _THOROUGH_AUDITS if is_thorough else _BRIEF_AUDITS
    paths.audit(graph, max(fewest, len(graph.later_arrivals) // _ARRIVALS_TO_AN_AUDIT))
    if is_thorough and graph.later_arrivals:
        with contextlib.suppress(CannotEnumerate):
            unmerged = paths.explore(algorithm, setting, _WORK_WITHOUT_CHECKPOINTS, merges=False)
            _check_agreement(law, ExactLaw(unmerged))
    return law


def _check_agreement(merged: ExactLaw, unmerged: ExactLaw) -> None:
    """Refuse checkpoints that change the law of the answers or of the queries."""

    def chances(law: ExactLaw) -> dict[Hashable, float]:
        counts = {("queries", count): chance for count, chance in enumerate(law.queries)}
        return defaultdict(float, law.answers | counts)

    first, second = chances(merged), chances(unmerged)
    if any(not math.isclose(first[k], second[k], abs_tol=1e-24) for k in [*first, *second]):
        raise InputError(
            "the law changes when the checkpoints are turned off; a checkpoint must hold all that "
            "the rest of the run depends on"
        )
