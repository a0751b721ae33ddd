"""`verify`: does an algorithm keep ε on every table of a family? Exactly, or else by sampling."""

import math
import random
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import hypothesis
import jax
import numpy as np
from hypothesis.strategies import SearchStrategy

from qsim_dpc._base import checks, seeds
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.precision import in_64_bits
from qsim_dpc._base.reports import Report, Reported, trust_fields
from qsim_dpc._base.types import Numbers
from qsim_dpc.quantum.drivers.plain import is_plain
from qsim_dpc.quantum.drivers.run import run
from qsim_dpc.quantum.engines import Statevector
from qsim_dpc.quantum.engines.noise import Noise
from qsim_dpc.quantum.oracle import OracleLike
from qsim_dpc.testing import exact, samples
from qsim_dpc.testing.exact import IsRight
from qsim_dpc.testing.replay import (
    MOST_STEPS,
    CannotEnumerate,
    Event,
    Options,
    ReplayBox,
    Setting,
    settled,
)

_THOROUGH_TABLES = 5  # the first ones; after them the first of each size, and the worst
_MOST_TABLES_TO_SHRINK = 150
_FAILURES_EXPECTED, _MOST_TRIALS = 20, 20_000  # for a table that is sampled
_ROUNDING = 1e-9  # relative, of an exact failure


@dataclass(frozen=True, eq=False)
class Verification(Reported):
    """An algorithm that was not found to exceed ε.

    Attributes:
        exact: Whether the failure on every table was computed. Otherwise some were sampled.
        worst_table: The table with the highest failure.
        worst_failure: Its failure, which for a sampled table is the share of failed trials.
        tables: How many distinct tables were tried.
        eps: The allowed probability of failure.
        why_sampled: Why the first table that was sampled has no exact law, or `None`.
        least_caught: The least failure that sampling would have caught on any of its tables, 99
            times in 100; `None` if nothing was sampled.
        false_alarm: The most probability that sampling accuses an algorithm which keeps ε.
        taken_on_trust: The completeness of the checkpoints, if any paths were merged.
    """

    exact: bool
    worst_table: Numbers
    worst_failure: float
    tables: int
    eps: float
    why_sampled: str | None
    least_caught: float | None
    false_alarm: float
    taken_on_trust: tuple[str, ...]

    def _report(self) -> Report:
        verdict = f"exact: ε = {self.eps:g} is kept on all {self.tables:,} tables"
        sampling = []
        if not self.exact:
            verdict = f"sampled: no excess over ε = {self.eps:g} shows on {self.tables:,} tables"
            sampling = [
                ("Sampled because", str(self.why_sampled)),
                ("Would have caught", f"a failure of {self.least_caught:.3g} or more"),
                ("False alarm", f"at most {self.false_alarm:g}, over all tables"),
            ]
        worst = "Worst failure", f"{self.worst_failure:.6g}, on {_shown(self.worst_table)}"
        return Report(
            [], [("Verdict", verdict), worst, *sampling, *trust_fields(self.taken_on_trust)]
        )


class _Finding(NamedTuple):
    """The failure on one table, and if it exceeds ε, a function that says so for a person."""

    table: Numbers
    failure: float
    accusation: Callable[[], str] | None


def verify(
    algorithm: Any,
    is_right: IsRight,
    *,
    tables: Iterable[OracleLike] | SearchStrategy[Any],
    eps: float | None = None,
    answer: Callable[[Any], Any] | None = None,
    fidelity: float = 1.0,
    noise: Noise | None = None,
    padded: bool = False,
    trials: int | None = None,
    false_alarm: float = 1e-6,
    seed: int | None = None,
) -> Verification:
    """Raise `AssertionError` if an algorithm fails with probability above `eps` on some table.

    The failure on each table is computed as by `exact_law`. What cannot be enumerated is sampled,
    and the report says so.

    Args:
        algorithm: A plain function, or five functions, as for `qsim_dpc.run`.
        is_right: `is_right(answer, table)`, such as `is_minimum` or `is_found`.
        tables: Some tables, least first, such as `every_ordering(up_to=5)`. Or a Hypothesis
            strategy, such as `tables()`, which is steered towards high failure and then shrunk.
            Your Hypothesis settings apply, but for the deadline, database and health checks.
        eps: The allowed probability of failure, and what `box.allowance()` gives; 0.01 if `None`.
        answer: For five functions, the function from a trial's final state to its answer.
        fidelity: A round of j iterations is ideal with probability fidelityʲ, or else uniform.
        noise: A `FaultyOracle` or `Dephasing`, whose trajectories are sampled.
        padded: Whether to pad the tables to a power of two, as circuits do.
        trials: For each table that is sampled. By default 20/`eps`, but at most 20,000.
        false_alarm: The most probability, over all tables, that sampling accuses falsely.
        seed: For Hypothesis and the samples. With `None` the samples have the seed 0.

    Returns:
        A `Verification`: whether it is `exact`, the `worst_table` and its `worst_failure`.

    Raises:
        AssertionError: With the first failing table, its failure, and the likeliest wrong run.

    >>> from qsim_dpc.testing import every_mask, is_found
    >>> def scan(box, random):
    ...     return next((index for index in range(box.size) if box.read(index)), -1)
    >>> verify(scan, is_found, tables=every_mask(up_to=4)).worst_failure
    0.0
    """
    eps = checks.error_probability(eps)
    if is_plain(algorithm) != (answer is None):
        raise InputError("give answer= for five functions, to read their state, and only for them")
    if padded and (noise is not None or answer is not None):
        raise InputError("padded=True is for a plain function, with no noise but a fidelity")
    trials = min(math.ceil(_FAILURES_EXPECTED / eps), _MOST_TRIALS) if trials is None else trials
    sampler = _Sampler(
        algorithm,
        answer,
        Statevector(fidelity=fidelity, noise=noise),
        checks.integer("trials", trials, 1),
        checks.fraction("false_alarm", false_alarm),
        seeds.resolve_seed(seed or 0),
    )
    judge = _Judge(sampler, is_right, eps, padded)
    if isinstance(tables, SearchStrategy):
        _hunt(judge, tables, seed)
    else:
        for table in tables:
            if judge.finding(table).accusation is not None:
                break
    if judge.least_failing is not None and judge.least_failing.accusation is not None:
        raise AssertionError(judge.least_failing.accusation())
    return judge.verification()


class _Sampler(NamedTuple):
    """How to draw an algorithm's answers, where they cannot be enumerated."""

    algorithm: Any
    answer: Callable[[Any], Any] | None
    engine: Statevector
    trials: int
    false_alarm: float
    seed: int

    @in_64_bits
    def answers(self, setting: Setting) -> list[Any]:
        """The answer of each trial on one table."""
        if self.answer is None and self.engine.noise is None:
            guide, generator = _Dice(self.seed), np.random.default_rng(self.seed)
            boxes = (ReplayBox(setting, [], guide) for _ in range(self.trials))
            try:
                return [settled(self.algorithm(box, generator)) for box in boxes]
            except CannotEnumerate as cause:
                raise InputError(f"the algorithm cannot be sampled, since {cause}") from None
        options: dict[str, Any] = {"engine": self.engine, "seed": self.seed, "trials": self.trials}
        if self.answer is None:
            options["eps"] = setting.eps
        result = run(self.algorithm, setting.table, max_steps=MOST_STEPS, **options)
        if self.answer is None:
            return list(result.answer)
        leaves, structure = jax.tree.flatten(result.state)
        states = (jax.tree.unflatten(structure, trial) for trial in zip(*leaves, strict=True))
        return list(map(self.answer, states))


class _Dice:
    """The guide that draws each choice with its probability."""

    def __init__(self, seed: int) -> None:
        self._generator = random.Random(seed)

    def choose(self, box: ReplayBox, event: Event, options: Options, entry: object) -> Any:
        values, probabilities = zip(*options, strict=True)
        return self._generator.choices(values, probabilities)[0]

    def arrive(self, box: ReplayBox, state: Hashable) -> None:
        """A sample needs no checkpoint."""


class _Judge:
    """Finds the failure on one table after another, each once.

    Attributes:
        least_failing: The latest table on which ε was exceeded. Shrinking ends on the least.
    """

    def __init__(self, sampler: _Sampler, is_right: IsRight, eps: float, padded: bool) -> None:
        self._sampler, self._is_right, self._eps, self._padded = sampler, is_right, eps, padded
        self._findings: dict[tuple[str, bytes], _Finding] = {}
        self._sizes: set[int] = set()
        self._sampled, self._tables_shrunk = 0, 0
        self._why_sampled: str | None = None
        self._least_size_sampled = math.inf
        self._trusted: tuple[str, ...] = ()
        self.least_failing: _Finding | None = None

    def finding(self, table: OracleLike) -> _Finding:
        """The failure on this table. After enough shrinking, new tables pass without a look."""
        setting = self._setting(table)
        key = setting.table.dtype.str, setting.table.tobytes()
        if key not in self._findings:
            self._tables_shrunk += self.least_failing is not None
            if self._tables_shrunk > _MOST_TABLES_TO_SHRINK:
                return _Finding(setting.table, 0.0, None)
            try:
                self._findings[key] = self._judged(setting)
            except Exception as error:
                error.add_note(f"This was on the table {_shown(setting.table)}")
                raise
        if self._findings[key].accusation is not None:
            self.least_failing = self._findings[key]
        return self._findings[key]

    def verification(self) -> Verification:
        """The report, once no table has exceeded ε. The worst one gets the thorough checks."""
        if not self._findings:
            raise InputError("tables is empty, so there is nothing to verify")
        worst = max(self._findings.values(), key=lambda finding: finding.failure)
        if len(self._findings) > _THOROUGH_TABLES and len(worst.table) < self._least_size_sampled:
            exact.law_in(self._setting(worst.table), self._sampler.algorithm, is_thorough=True)
        trials, caught = self._sampler.trials, None
        if self._sampled:
            caught = samples.least_caught(trials, self._eps, self._latest_false_alarm())
        return Verification(
            exact=not self._sampled,
            worst_table=worst.table,
            worst_failure=worst.failure,
            tables=len(self._findings),
            eps=self._eps,
            why_sampled=self._why_sampled,
            least_caught=caught,
            false_alarm=self._sampler.false_alarm if self._sampled else 0.0,
            taken_on_trust=self._trusted,
        )

    def _setting(self, table: OracleLike) -> Setting:
        return exact.setting_for(table, self._eps, self._sampler.engine.fidelity, self._padded)

    def _judged(self, setting: Setting) -> _Finding:
        """The exact finding, or a sampled one from the least size that could not be enumerated."""
        if len(setting.table) < self._least_size_sampled:
            try:
                return self._by_enumerating(setting)
            except CannotEnumerate as cause:
                self._why_sampled = self._why_sampled or str(cause)
                self._least_size_sampled = len(setting.table)
        return self._by_sampling(setting)

    def _by_enumerating(self, setting: Setting) -> _Finding:
        algorithm, is_right = self._sampler.algorithm, self._is_right
        if self._sampler.engine.noise is not None:
            raise CannotEnumerate("trajectories of noise cannot be enumerated")
        is_thorough = (
            len(self._findings) < _THOROUGH_TABLES or len(setting.table) not in self._sizes
        )
        self._sizes.add(len(setting.table))
        law = exact.law_in(setting, algorithm, is_thorough=is_thorough)
        self._trusted = self._trusted or law.taken_on_trust
        failure = law.failure(is_right)
        if failure <= self._eps * (1 + _ROUNDING):
            return _Finding(setting.table, failure, None)

        def accusation() -> str:
            checked = exact.law_in(setting, algorithm, is_thorough=True)
            chance, steps = exact.likeliest_wrong_path(checked, is_right)
            head = (
                f"on the table {_shown(setting.table)} the algorithm fails with probability "
                f"{failure:.6g}, above ε = {self._eps:g}.\n"
                f"The likeliest run with a wrong answer has probability {chance:.3g}:"
            )
            return "\n  ".join([head, *steps])

        return _Finding(setting.table, failure, accusation)

    def _by_sampling(self, setting: Setting) -> _Finding:
        self._sampled += 1
        answers = self._sampler.answers(setting)
        wrong = [answer for answer in answers if not self._is_right(answer, setting.table)]
        share = len(wrong) / len(answers)
        if len(wrong) < samples.fewest_to_accuse(
            len(answers), self._eps, self._latest_false_alarm()
        ):
            return _Finding(setting.table, share, None)
        message = (
            f"on the table {_shown(setting.table)} the algorithm failed in {len(wrong):,} of "
            f"{len(answers):,} sampled trials, a share of {share:.3g}, which is too many for "
            f"ε = {self._eps:g}. One wrong answer was {wrong[0]}.\nThe trials were sampled because "
            f"{self._why_sampled}. The chance of a false alarm is at most "
            f"{self._sampler.false_alarm:g}"
        )
        return _Finding(setting.table, share, lambda: message)

    def _latest_false_alarm(self) -> float:
        """The k-th sampled table has 1/(k(k + 1)) of the false alarm, which sums to at most 1."""
        return self._sampler.false_alarm / (self._sampled * (self._sampled + 1))


class _Exceeded(Exception):
    """Tells Hypothesis that a table is one to shrink."""


def _hunt(judge: _Judge, tables: SearchStrategy[Any], seed: int | None) -> None:
    """Have Hypothesis draw tables for the judge. A refusal ends the hunt, and is not shrunk."""
    refusals: list[InputError] = []

    @hypothesis.settings(
        phases={*hypothesis.settings().phases, hypothesis.Phase.generate},
        report_multiple_bugs=False,
        deadline=None,
        database=None,
        suppress_health_check=list(hypothesis.HealthCheck),
    )
    @hypothesis.given(tables)
    def keeps_eps(table: OracleLike) -> None:
        try:
            finding = None if refusals else judge.finding(table)
        except InputError as refusal:
            refusals.append(refusal)
            return
        if finding is not None:
            hypothesis.target(finding.failure)
            if finding.accusation is not None:
                raise _Exceeded

    try:
        (keeps_eps if seed is None else hypothesis.seed(seed)(keeps_eps))()
    except _Exceeded:
        return
    except hypothesis.errors.Flaky:
        if not refusals:  # one that comes while a table is shrunk makes that table pass
            raise
    if refusals:
        raise refusals[0]


def _shown(table: Numbers) -> str:
    """A table on one line. A long mask is given by its marked indices."""
    if table.dtype == bool and len(table) > 8:
        marked = np.flatnonzero(table).tolist()
        return f"[{len(table):,} entries with {len(marked):,} marked, at {checks.shown(marked)}]"
    return str(table.tolist())
