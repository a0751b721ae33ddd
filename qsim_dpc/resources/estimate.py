"""`estimate_resources`: what a run's queries mean on a fault-tolerant machine.

Qualtran takes seconds to import, so that waits until the arguments have been checked.
"""

from collections.abc import Mapping

from qsim_dpc._base import checks, extras
from qsim_dpc._base.errors import InputError
from qsim_dpc.quantum.account import Account
from qsim_dpc.quantum.result import Result
from qsim_dpc.resources.classical import beside_classical, with_classical
from qsim_dpc.resources.costing import costed
from qsim_dpc.resources.figures import Resources
from qsim_dpc.resources.hardware import checked_hardware
from qsim_dpc.resources.queries import checked_query, pieces_of, refuse_unused
from qsim_dpc.resources.work import Work, checked_count, work_of, works_of

_ABOUT_AN_ACCOUNT = (
    "every query of the program, checks and reads included, but for the pairs that its decisions "
    "read classically. Its steps run one after another"
)


def estimate_resources(
    result_or_queries: Result | Account | Work | float | None = None,
    toffolis_per_query: float | Mapping[str, float] | None = None,
    logical_qubits: float | None = None,
    *,
    size: float | None = None,
    eps: float | None = None,
    algorithm: str = "minimum",
    dimension: int | None = None,
    bits: int = 16,
    memory: str = "qram",
    classical_seconds_per_query: float | None = None,
    code_distance: int | None = None,
    error_budget: float = 0.01,
    physical_error: float = 1e-3,
    cycle_seconds: float = 1e-6,
    toffolis_per_preparation: float | Mapping[str, float] | None = None,
    factories: int = 1,
) -> Resources:
    """Toffolis, qubits and time in Qualtran's Gidney–Fowler model. It needs the `resources` extra.

    A size or a count of gates or qubits may be a whole float, such as 1e12.

    Args:
        result_or_queries: The result of an algorithm or a decision, an `Account`, or a number
            of queries.
        toffolis_per_query: The Toffolis of one query, without its uncomputation. Evaluating an
            `Oracle` with `cost=c` is c queries. For an account it may be a dict by part, as in
            `{"setup": 50, "climb/last": 80}`. A part that is not named has the count of the part
            that it is in, and "" names the account itself.
        logical_qubits: All that the computation needs at one time.
        size: The number of entries, N. With no result and no queries, `algorithm` is costed at
            this size and `eps`.
        eps: The allowed probability that `algorithm` fails; 0.01 if `None`.
        algorithm: `"minimum"`, with the tuned list, or fixed-point `"search"`.
        dimension: Makes a query a distance between points of so many coordinates. Its Toffolis
            are added to any `toffolis_per_query`.
        bits: Of a coordinate.
        memory: How a point is loaded: by a `"qram"`, taken to be free, or by a `"qrom"` of gates.
        classical_seconds_per_query: Adds the classical time, and the crossover.
        code_distance: Of the data qubits. By default it is chosen with the factory, for the fewest
            qubit-hours that keep `error_budget`.
        error_budget: The allowed chance of a logical error in the whole run.
        physical_error: Of a physical gate.
        cycle_seconds: The time of one cycle of the surface code.
        toffolis_per_preparation: The Toffolis of preparing a weighted start once. For an account
            it too may be a dict by part.
        factories: Of CCZ states, side by side. They divide the time, down to a reaction time of
            ten cycles for each Toffoli.

    Returns:
        The `toffolis`, `logical_qubits`, `physical_qubits`, `seconds` and `error` of the run, any
        classical time and crossover, and the `assumptions` in words.

    Examples:
        >>> run = estimate_resources(10**5, toffolis_per_query=1000, logical_qubits=100)
        >>> run.toffolis, round(run.seconds)
        (100000000, 17050)
        >>> round(estimate_resources(10**5, 1000, 100, factories=100).seconds)
        1000
    """
    qubits = None if logical_qubits is None else checked_count("logical_qubits", logical_qubits, 1)
    if (pace := classical_seconds_per_query) is not None:
        pace = checks.between("classical_seconds_per_query", pace, 1e-20, 1e9)
    hardware = checked_hardware(
        physical_error, cycle_seconds, error_budget, code_distance, factories
    )
    counts = toffolis_per_query, toffolis_per_preparation
    if isinstance(account := result_or_queries, Account):
        works = works_of(account, size, eps, algorithm)
        pieces = pieces_of(account, works, counts, (dimension, bits, memory))
        refuse_unused(toffolis_per_preparation, [work for work, _ in pieces])
        extras.require("resources", "qualtran")
        whole = costed(pieces, _ABOUT_AN_ACCOUNT, qubits, hardware)
        classical = round(account.classical_queries)
        return whole if pace is None else with_classical(whole, classical, pace)
    if any(isinstance(count, Mapping) for count in counts):
        raise InputError("a count of Toffolis can be a dict by part only for an account")
    query = checked_query(*counts, dimension, bits, memory)
    work = work_of(result_or_queries, size, eps, algorithm)
    refuse_unused(toffolis_per_preparation, [work])
    if work.size is None and (qubits is None or pace is not None or memory == "qrom"):
        raise InputError(
            "a number of queries needs a size beside it, unless logical_qubits is given and "
            "neither a QROM nor a classical time is asked for"
        )
    extras.require("resources", "qualtran")

    def cost(some: Work) -> Resources:
        return costed([(some, query)], some.about, qubits, hardware)

    return cost(work) if pace is None else beside_classical(work, pace, cost, hardware.error_budget)
