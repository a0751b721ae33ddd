"""`crosscheck`: does a backend measure the distribution that the JAX simulator computes?"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from qsim_dpc._base import checks, limits
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.reports import Report, Reported, table
from qsim_dpc._base.types import Floats, Indices, Mask
from qsim_dpc.experiments.statistics import Estimate, rate_of
from qsim_dpc.quantum.engines import one_call
from qsim_dpc.quantum.oracle import Oracle, mask_of
from qsim_dpc_hardware import distributions
from qsim_dpc_hardware.circuits import CircuitRound
from qsim_dpc_hardware.shots import ShotSupply

if TYPE_CHECKING:
    from matplotlib.axes import Axes

CONFIDENCE = 0.95

_VERDICTS = {
    "agree": "agree: every distance that is evidence lies within the tolerance of {:g}",
    "disagree": "DISAGREE: a distance lies beyond the tolerance of {:g}",
    "inconclusive": "may or may not agree: an interval spans the tolerance of {:g}; add --shots",
}

Masks = Oracle | ArrayLike


@dataclass(frozen=True, eq=False)
class MaskCheck:
    """One padded mask. Distances are total variation distances from the simulator's distribution.

    Attributes:
        marked: The marked indices.
        counts: How often the backend measured each index.
        distance: The distance of the measured frequencies.
        interval: Bounds on the distance of the backend's true distribution.
        noise_distance: The distance of the uniform distribution: what pure noise would score.
        evidence: Whether agreement here says anything. It does not where pure noise would be
            within the tolerance too, or where an earlier mask is this one's complement.
        success: How often the backend measured a marked index, with its own 95% interval.
        ideal_success: The simulator's probability of a marked index.
        guessing_success: The success of classical guessing, with a query for each iteration, among
            the `size` entries that the mask had before it was padded.
        qubits: The qubits of the mask's index.
        size: The mask's entries, before padding.
    """

    marked: list[int]
    counts: Indices
    distance: float
    interval: tuple[float, float]
    noise_distance: float
    evidence: bool
    success: Estimate
    ideal_success: float
    guessing_success: float
    qubits: int
    size: int


@dataclass(frozen=True, eq=False)
class WidthCheck:
    """All masks on this many qubits.

    Attributes:
        fidelity: The fidelity of one iteration, as `Statevector(fidelity=)` takes it, fitted to the
            counts. It includes readout errors, and its interval assumes that noise model. It says
            nothing about another width.
        qubits: The width.
        iterations: The iterations of a round at this width.
    """

    qubits: int
    iterations: int
    fidelity: Estimate


@dataclass(frozen=True, eq=False)
class Crosscheck(Reported):
    """A backend beside the simulator. With probability at least 95%, all distances' intervals hold.

    Attributes:
        verdict: `"disagree"` if some interval lies above the tolerance, `"agree"` if all those that
            are evidence lie within it, and otherwise `"inconclusive"`.
        masks: The result for each distinct mask.
        fidelity: The fidelity of an iteration at the only width, or `None` if there are several.
        iterations: The iterations of a round at every width, or `None` if they differ.
        widths: The result for each number of qubits.
        shots: The shots taken for each mask.
        tolerance: The distance that is allowed.
        engine: The name of the engine that measured.
        seed: Repeats the run.
    """

    verdict: str
    masks: list[MaskCheck]
    fidelity: Estimate | None
    iterations: int | None
    shots: int
    tolerance: float
    engine: str
    seed: int
    widths: list[WidthCheck]

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Success on the backend, ideally and by guessing. Masks that are alike share bars."""
        from qsim_dpc.plots.success import draw_success

        alike, iterations = defaultdict(list), {w.qubits: w.iterations for w in self.widths}
        for mask in sorted(self.masks, key=lambda mask: (mask.size, len(mask.marked))):
            case = f"{mask.qubits} qubits\n{len(mask.marked)} of {mask.size}"
            alike[f"{case}\nk = {iterations[mask.qubits]}"].append(mask)
        guessing = [masks[0].guessing_success for masks in alike.values()]
        ideal = [masks[0].ideal_success for masks in alike.values()]
        measured = [
            astuple(_success_rate(sum(m.counts[m.marked].sum() for m in ms), len(ms) * self.shots))
            for ms in alike.values()
        ]
        return draw_success(ax, list(alike), guessing, ideal, measured, self.engine)

    def _report(self) -> Report:
        verdict = _VERDICTS[self.verdict].format(self.tolerance)
        distances, successes = zip(*map(_rows_of, self.masks), strict=True)
        fits = [[str(w.qubits), f"{w.iterations:,}", w.fidelity.in_words()] for w in self.widths]
        lead = "Marked", "Qubits"
        paragraphs = [
            f"The simulator and {self.engine} {verdict}.",
            table([*lead, "Distance", "95% interval", "Pure noise", "Evidence"], distances),
            "A mask is no evidence if pure noise would pass on it, or if it complements another.",
            table([*lead, "Success", "95% interval", "Ideal", "Guessing"], successes),
            "Success is a marked entry. Guessing is classical, with a query for each iteration.",
            table(["Qubits", "Iterations", "Fidelity of an iteration"], fits),
        ]
        return Report(paragraphs, [("Shots for each mask", f"{self.shots:,}")], self.seed)


def _rows_of(mask: MaskCheck) -> tuple[list[str], list[str]]:
    """A mask's rows in the printed tables of distances and of success."""
    lead, evidence = [checks.shown(mask.marked), str(mask.qubits)], "yes" if mask.evidence else "no"
    distances = cells_of(mask.distance, mask.interval, mask.noise_distance)
    rate, *interval = astuple(mask.success)
    successes = cells_of(rate, interval, mask.ideal_success, mask.guessing_success)
    return [*lead, *distances, evidence], [*lead, *successes]


def cells_of(measured: float, interval: Sequence[float], *others: float) -> list[str]:
    """A measured figure, its interval and the figures beside it, for a printed table."""
    ends = "{:.3f} to {:.3f}".format(*interval)
    return [f"{measured:.3f}", ends, *(f"{figure:.3f}" for figure in others)]


class _MaskCase(NamedTuple):
    """A round to measure, the entries of its mask before padding, and its ideal distribution."""

    round: CircuitRound
    size: int
    ideal: Floats

    @property
    def qubits(self) -> int:
        return len(self.ideal).bit_length() - 1

    @property
    def noise_distance(self) -> float:
        uniform = np.full(len(self.ideal), 1 / len(self.ideal))
        return distributions.total_variation(uniform, self.ideal)


def crosscheck(
    marked: Masks | Sequence[Masks],
    engine: ShotSupply,
    *,
    iterations: int | None = None,
    shots: int = 8192,
    tolerance: float = 0.15,
    seed: int | None = None,
) -> Crosscheck:
    """Measure one round `shots` times on each mask, and compare. Both sides get the padded masks.

    Args:
        marked: Masks of the shape `[..., N]`, or a list of those for several N.
        engine: A `QiskitEngine` or a `Replay`.
        iterations: By default, for each width, the fewest at which pure noise would not pass.
        shots: The shots of each mask.
        tolerance: The total variation distance to allow.
        seed: `None` draws a fresh one, or takes the journal's.

    Returns:
        The distance and the success of each mask, the fidelity of each width, and the verdict.

    >>> from qsim_dpc_hardware import QiskitEngine
    >>> check = crosscheck([False, True, False, False], QiskitEngine("aer"), shots=500, seed=0)
    >>> check.verdict, check.masks[0].counts.tolist()
    ('agree', [0, 500, 0, 0])
    """
    check_engine(engine)
    by_size = _masks_by_padded_size(marked, engine)
    iterations = None if iterations is None else checks.integer("iterations", iterations, 1)
    limits.ITERATIONS.check(iterations or 1, "use fewer iterations")
    shots = checks.integer("shots", shots, 1)
    tolerance = checks.fraction("tolerance", tolerance)
    by_width = [_cases(masks, iterations, tolerance) for masks in by_size]
    cases = [case for width in by_width for case in width]
    if (noise := max(case.noise_distance for case in cases)) <= tolerance:
        raise InputError(
            f"pure noise would pass on all these masks: it is within {noise:.3f} of the ideal "
            f"output, and the tolerance is {tolerance:g}; mark other entries, or change iterations"
        )
    limits.SHOTS.check(shots * len(cases), "use fewer shots, or fewer masks")
    asked = [case.round for case in cases]
    iterations = len(asked[0].phases) if len({each.phases for each in asked}) == 1 else None
    with one_call(engine, seed, "crosscheck", iterations=iterations, shots=shots) as seed:
        measured = engine.take(dict.fromkeys(asked, shots), ahead=False)

    counts = {each: np.bincount(measured[each], minlength=len(each.marked)) for each in asked}
    risk = (1 - CONFIDENCE) / len(cases)
    masks = [
        _mask_check(case, counts[case.round], risk, _is_evidence(case, asked[:number], tolerance))
        for number, case in enumerate(cases)
    ]
    widths = [_width_check(width, counts) for width in by_width]
    fidelity = widths[0].fidelity if len(widths) == 1 else None
    verdict = _overall_verdict(masks, tolerance)
    return Crosscheck(
        verdict, masks, fidelity, iterations, shots, tolerance, engine.name, seed, widths
    )


def check_engine(engine: object) -> None:
    """Refuse an engine that measures no circuits."""
    if not isinstance(engine, ShotSupply):
        raise InputError(f"engine must be a QiskitEngine or a Replay, got {checks.shown(engine)}")


def verdict_on(low: float, high: float, tolerance: float) -> str:
    """The verdict on a distance that lies between these bounds."""
    if low > tolerance:
        return "disagree"
    return "agree" if high <= tolerance else "inconclusive"


def _masks_by_padded_size(marked: Masks | Sequence[Masks], engine: ShotSupply) -> list[list[Mask]]:
    is_list_of_masks = isinstance(marked, list | tuple) and marked and not np.isscalar(marked[0])
    by_size: dict[int, list[Mask]] = defaultdict(list)
    for part in cast(Sequence[Masks], marked if is_list_of_masks else [marked]):
        masks = np.asarray(mask_of("marked", part))
        by_size[engine.padded_size(masks.shape[-1])] += list(masks.reshape(-1, masks.shape[-1]))
    return [by_size[size] for size in sorted(by_size)]


def _cases(masks: list[Mask], iterations: int | None, tolerance: float) -> list[_MaskCase]:
    """The distinct rounds on one width's masks. By default, the shortest that noise would fail."""

    def after(count: int) -> list[_MaskCase]:
        sizes = {CircuitRound.of(mask, count): len(mask) for mask in masks}
        return [
            _MaskCase(each, sizes[each], distributions.ideal_distribution(each)) for each in sizes
        ]

    if iterations is not None:
        return after(iterations)
    for cases in map(after, range(1, math.isqrt(len(masks[0])) + 1)):
        if any(case.noise_distance > tolerance for case in cases):
            return cases
    return after(1)


def _is_evidence(case: _MaskCase, earlier: list[CircuitRound], tolerance: float) -> bool:
    """Whether pure noise would fail on this mask, and no earlier mask is its complement."""
    complement = CircuitRound.of(~case.round.mask, len(case.round.phases))
    return complement not in earlier and case.noise_distance > tolerance


def _mask_check(case: _MaskCase, counts: Indices, risk: float, evidence: bool) -> MaskCheck:
    """One mask's result, with a distance interval that fails with probability at most `risk`."""
    marked, shots = np.flatnonzero(case.round.mask), int(counts.sum())
    distance = distributions.total_variation(counts / shots, case.ideal)
    margin = distributions.sampling_margin(len(counts), shots, risk)
    queries = len(case.round.phases)
    return MaskCheck(
        marked=marked.tolist(),
        counts=counts,
        distance=distance,
        interval=(max(distance - margin, 0), min(distance + margin, 1)),
        noise_distance=case.noise_distance,
        evidence=evidence,
        success=_success_rate(counts[marked].sum(), shots),
        ideal_success=float(case.ideal[marked].sum()),
        guessing_success=distributions.guessing_success(case.size, len(marked), queries),
        qubits=case.qubits,
        size=case.size,
    )


def _success_rate(hits: int, shots: int) -> Estimate:
    return rate_of(np.arange(shots) < hits)


def _width_check(cases: list[_MaskCase], counts: dict[CircuitRound, Indices]) -> WidthCheck:
    """One width's result: the fidelity that is fitted to the counts of its masks."""
    iterations = len(cases[0].round.phases)
    measured = np.array([counts[case.round] for case in cases])
    fidelity = distributions.fit_fidelity(measured, np.array([c.ideal for c in cases]), iterations)
    return WidthCheck(cases[0].qubits, iterations, fidelity)


def _overall_verdict(results: list[MaskCheck], tolerance: float) -> str:
    low = max(result.interval[0] for result in results)
    high = max((result.interval[1] for result in results if result.evidence), default=0)
    return verdict_on(low, high, tolerance)
