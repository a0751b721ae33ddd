"""The parameters that define a clustering."""

from dataclasses import dataclass

from qsim_dpc._base import checks
from qsim_dpc.clustering.kernels import Kernel, checked_kernel
from qsim_dpc.clustering.metrics import named_metric

FOLLOWER_RULES = ("inherit", "noise")


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """Everything that decides which points share a cluster.

    Attributes:
        cutoff: The kernel's length scale.
        rho_min: A peak is a root if its density exceeds this, and otherwise an outlier.
        delta_min: A point is a peak if its nearest-higher is farther away than this.
        kernel: `"gaussian"`, `"step"`, or an elementwise function `kernel(distances, cutoff)`.
        followers: What becomes of a chain that reaches an outlier. With `"inherit"` it passes
            through to a root. With `"noise"` it ends there, and its points get the label −1.
        metric: The one that these lengths are in. A plain array of points is measured by it, and
            an oracle with another is refused. `None` leaves it to the oracle, or else is Euclidean.
    """

    cutoff: float
    rho_min: float
    delta_min: float
    kernel: Kernel = "gaussian"
    followers: str = "inherit"
    metric: str | None = None

    def __post_init__(self) -> None:
        checked = {
            "cutoff": checks.positive("cutoff", self.cutoff),
            "rho_min": checks.real("rho_min", self.rho_min),
            "delta_min": checks.real("delta_min", self.delta_min, at_least=0),
            "kernel": checked_kernel(self.kernel),
            "followers": checks.choice("followers", self.followers, FOLLOWER_RULES),
            "metric": None if self.metric is None else named_metric(self.metric).name,
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
