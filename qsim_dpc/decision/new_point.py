"""The cluster of a new point: from a clustering at hand, or by walking up to its root."""

from dataclasses import dataclass
from typing import Unpack

from numpy.typing import ArrayLike

from qsim_dpc._base import seeds
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.reports import Fields, Report, Reported
from qsim_dpc._base.types import Counts
from qsim_dpc.clustering.definitions import Parameters
from qsim_dpc.clustering.distance_oracle import DistanceOracle
from qsim_dpc.clustering.forest import Clustering, parameter_fields
from qsim_dpc.clustering.new_point import anchor_of
from qsim_dpc.clustering.settings import ClusterKeywords
from qsim_dpc.decision.choice import GivenParameters, choice_for
from qsim_dpc.decision.result import WalkResult
from qsim_dpc.decision.strategies.base import Strategy
from qsim_dpc.decision.trials import WalkOptions, inquiring
from qsim_dpc.quantum.account import Account
from qsim_dpc.quantum.engines import Engine
from qsim_dpc.quantum.result import listed
from qsim_dpc.quantum.schedules import Schedule

_FOLLOWS_NOTHING = "no point within delta_min, so it is in no cluster"


@dataclass(frozen=True)
class Assignment(Reported):
    """A new point's place in a clustering.

    Attributes:
        label: Its cluster, or −1.
        follows: The stored point whose label that is, or −1 if none lies within `delta_min`.
        delta: The distance to that point, or ∞.
        density: Its ρ, summed over all stored points but the nearest.
        distance_queries: n, for its distance to each stored point.
        parameters: The cutoff and thresholds of the clustering.
        n_clusters: Its number of clusters.
        chosen_from_data: The names of the parameters that came from the data, as in `Clustering`.
    """

    label: int
    follows: int
    delta: float
    density: float
    distance_queries: int
    parameters: Parameters
    n_clusters: int
    chosen_from_data: tuple[str, ...]

    @property
    def queries(self) -> int:
        """`distance_queries`, by the name that the result of every run has."""
        return self.distance_queries

    def _report(self) -> Report:
        nearest = f"point {self.follows}, at distance {self.delta:.6g}"
        fields = [
            ("Label", str(self.label)),
            ("Follows", nearest if self.follows >= 0 else _FOLLOWS_NOTHING),
            ("Distance queries", f"{self.distance_queries:,}"),
        ]
        return Report([], fields + parameter_fields(self.parameters, self.chosen_from_data))


@dataclass(frozen=True, eq=False, kw_only=True)
class FoundRoot(WalkResult):
    """A new point's cluster.

    Attributes:
        root: The root of its cluster, or −1.
        follows: The stored point whose cluster it joins, or −1 if none lies within `delta_min`.
    """

    root: Counts
    follows: int

    def _answer_fields(self) -> Fields:
        follows = f"point {self.follows}" if self.follows >= 0 else _FOLLOWS_NOTHING
        return [("Root", listed(self.root)), ("Follows", follows)]


def assign(
    data: DistanceOracle | ArrayLike,
    new: object,
    clustering: Clustering | None = None,
    **keywords: Unpack[ClusterKeywords],
) -> Assignment:
    """The label of a new point, given the `clustering` of `data`, which is left as it is.

    It is that of its nearest-higher within `delta_min`, or failing that of the nearest stored point
    within `delta_min`, or else −1.

    Args:
        data: The stored points, or their `DistanceOracle`.
        new: Its coordinates; beside a matrix, its n distances; beside a function, an item.
        clustering: The result of `cluster(data)`. By default it is made now, which is not part of
            the cost.
        keywords: In place of `clustering`, any of `cluster`'s, such as `n_clusters` or `cutoff`.

    Returns:
        An `Assignment`: the `label`, the point that it `follows`, and n `distance_queries`.

    >>> import qsim_dpc as qd
    >>> points = [0, 1, 2, 10, 11, 12.5]
    >>> assign(points, 10.4, qd.cluster(points, n_clusters=2, cutoff=1.5)).label
    1
    """
    if not isinstance(clustering, Clustering | None):
        raise InputError(f"clustering must be a result of cluster, got {type(clustering).__name__}")
    choice = choice_for(data, clustering, keywords)
    source, clustering = choice.densities.source, clustering or choice.clustering()
    anchor = anchor_of(source.row_of_new(new), clustering.density.item, clustering.parameters)
    label = int(clustering.labels[anchor.point]) if anchor.point >= 0 else -1
    origin = clustering.parameters, clustering.n_clusters, clustering.chosen_from_data
    return Assignment(label, *anchor, source.size, *origin)


def find_root(
    data: DistanceOracle | ArrayLike,
    new: object,
    parameters: GivenParameters = None,
    *,
    strategy: str | Strategy = "durr-hoyer",
    eps: float | None = None,
    budget: str | int = "tight",
    trials: seeds.Trials = None,
    seed: int | None = None,
    engine: str | Engine = "statevector",
    schedule: str | Schedule = "random",
    account: Account | None = None,
    **keywords: Unpack[ClusterKeywords],
) -> FoundRoot:
    """The root of the cluster that `assign` would give a new point, when nothing is clustered.

    The point that it follows is found classically, from the nearest outwards. The strategy then
    walks from there to the root.

    Args:
        data: A `DistanceOracle`, or an array of points.
        new: Its coordinates; beside a matrix, its n distances; beside a function, an item.
        parameters: A `Parameters`, or a clustering that has them. By default they are chosen as
            `cluster` chooses them, which is not part of the cost.
        strategy: How a nearest-higher is found: a name that `decide` lists, or a strategy object.
        eps: The allowed probability of a wrong answer, over all steps; 0.01 if `None`.
        budget: For `durr-hoyer`: `"tight"`, `"textbook"`, or in place of `eps` the calls of a step.
        trials: `None` for one trial, a number of trials, or a `range` of those to replay.
        seed: `None` draws a fresh one.
        engine: `"statevector"`, `"subspace"` or an engine object.
        schedule: For `durr-hoyer`: `"random"`, `"tuned"` or a schedule object.
        account: An `Account` to charge, in place of `eps`, `trials` and `seed`.
        keywords: In place of `parameters`, any of `cluster`'s, such as `n_clusters` or `cutoff`.

    Returns:
        A `FoundRoot`: the `root` or −1, and the `distance_queries` spent.

    >>> find_root([0, 1, 2, 10, 11, 12.5], 10.4, cutoff=1.5, seed=0).root
    4
    """
    options = WalkOptions(strategy, eps, budget, trials, seed, engine, schedule, account, keywords)
    with inquiring(data, parameters, options, "find_root", new_points=1) as inquiries:
        row = inquiries.problem.densities.source.row_of_new(new)
        for inquiry in inquiries:
            inquiry.pay_for_new_row()
        anchors = [anchor_of(row, inquiry.density, inquiry.parameters) for inquiry in inquiries]
        follows = anchors[0].point  # the same in every trial, each of which has paid for it
        roots = [-1] * len(inquiries)
        if follows >= 0:
            ascents = inquiries.ascents([follows], "root")
            roots = [chain[-1] if label >= 0 else -1 for (label,), (chain,), _ in ascents]
    return FoundRoot(root=inquiries.joined(roots), follows=follows, **inquiries.result_fields())
