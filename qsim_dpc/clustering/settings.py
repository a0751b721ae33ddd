"""What a caller has settled about a clustering, and how the data fill in the rest."""

from dataclasses import dataclass
from typing import TypedDict

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc.clustering.choosing import DecisionGraph
from qsim_dpc.clustering.cutoffs import checked_cutoff
from qsim_dpc.clustering.definitions import FOLLOWER_RULES, Kernel, Parameters, checked_kernel
from qsim_dpc.clustering.distance_oracle import DistanceOracle, cutoff_of, densities_of, metric_of
from qsim_dpc.clustering.metrics import MetricLike


class ClusterKeywords(TypedDict, total=False):
    """The keywords of `cluster`, for the calls that take them in place of `parameters`."""

    n_clusters: int | None
    rho_min: float | None
    delta_min: float | None
    cutoff: float | str | None
    kernel: Kernel
    followers: str
    metric: MetricLike | None


@dataclass(frozen=True)
class Settings:
    """The keywords of `cluster` but for the metric, checked. `None` leaves one to the data."""

    n_clusters: int | None = None
    rho_min: float | None = None
    delta_min: float | None = None
    cutoff: float | str | None = None
    kernel: Kernel = "gaussian"
    followers: str = "inherit"

    def __post_init__(self) -> None:
        checked: dict[str, object] = {
            "cutoff": checked_cutoff(self.cutoff),
            "kernel": checked_kernel(self.kernel),
            "followers": checks.choice("followers", self.followers, FOLLOWER_RULES),
        }
        if self.rho_min is not None or self.delta_min is not None:
            if self.n_clusters is not None or self.rho_min is None or self.delta_min is None:
                raise InputError(
                    "give either n_clusters, or both rho_min and delta_min, or none of them; got "
                    f"n_clusters={self.n_clusters}, rho_min={self.rho_min}, "
                    f"delta_min={self.delta_min}"
                )
            checked["rho_min"] = checks.real("rho_min", self.rho_min)
            checked["delta_min"] = checks.real("delta_min", self.delta_min, at_least=0)
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @classmethod
    def of(cls, parameters: Parameters) -> "Settings":
        """The settings that give these parameters, and leave nothing to the data."""
        return cls(**{name: value for name, value in vars(parameters).items() if name != "metric"})

    @property
    def left_to_the_data(self) -> tuple[str, ...]:
        """The names of the keywords whose values the data decide."""
        is_open = {
            "cutoff": not isinstance(self.cutoff, float),
            "n_clusters": self.n_clusters is None and self.rho_min is None,
            "rho_min": self.rho_min is None,
            "delta_min": self.delta_min is None,
        }
        return tuple(name for name in is_open if is_open[name])


def choose_parameters(
    oracle: DistanceOracle, settings: Settings, graph_type: type[DecisionGraph] = DecisionGraph
) -> Parameters:
    """The parameters that `settings` fix, and the others from the data. No ledger is charged."""
    count, rho_min, delta_min = settings.n_clusters, settings.rho_min, settings.delta_min
    if count is not None:
        count = checks.integer("n_clusters", count, 1, oracle.size)
    cutoff = cutoff_of(oracle, settings.cutoff)
    if rho_min is None or delta_min is None:
        densities = densities_of(oracle, settings.kernel, cutoff)
        graph = graph_type(densities.densities, densities.links[1])
        rho_min, delta_min = graph.thresholds(count or graph.guessed_count())
    return Parameters(
        cutoff=cutoff,
        rho_min=rho_min,
        delta_min=delta_min,
        kernel=settings.kernel,
        followers=settings.followers,
        metric=metric_of(oracle),
    )
