"""Options that travel together, and how a command comes to receive them as one argument."""

import dataclasses
import functools
import inspect
import typing
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any

from qsim_dpc.cli import options


@dataclass(frozen=True)
class Dialect:
    """Where a file keeps its table, and how it spells it."""

    sheet: options.Sheet = None
    header: options.Header = None
    delimiter: options.Delimiter = None
    decimal: options.Decimal = None


@dataclass(frozen=True)
class Features(Dialect):
    """The same, and how the table's rows become points."""

    format: options.Format = None
    columns: options.Columns = None
    label_column: options.LabelColumn = None
    id_column: options.IdColumn = None
    one_hot: options.OneHot = None
    standardize: options.Standardize = False
    pca: options.Pca = None


@dataclass(frozen=True)
class Points(Features):
    """The same, and which rows to keep."""

    sample: options.Sample = None
    sample_seed: options.SampleSeed = 0


@dataclass(frozen=True)
class Rules:
    """The parameters of a clustering that mean the same at every n."""

    clusters: options.Clusters = None
    cutoff: options.Cutoff = None
    kernel: options.Kernel = "gaussian"
    followers: options.Followers = "inherit"
    metric: options.Metric = None


@dataclass(frozen=True)
class Thresholds(Rules):
    """All parameters of a clustering."""

    rho_min: options.RhoMin = None
    delta_min: options.DeltaMin = None
    parameters: options.Parameters = None


@dataclass(frozen=True)
class Run:
    """How often, and how surely, an algorithm is run."""

    budget: options.Budget = "tight"
    eps: options.Eps = None
    trials: options.Trials = None
    seed: options.Seed = None


@dataclass(frozen=True)
class Simulation:
    """Which simulator measures."""

    engine: options.Engine = None
    precision: options.Precision = None
    fidelity: options.Fidelity = None


@dataclass(frozen=True)
class Circuits:
    """Which backend measures in its place."""

    backend: options.Backend = None
    journal: options.Journal = None
    replay: options.Replay = None
    synthesis: options.Synthesis = None
    max_shots: options.MaxShots = None
    yes: options.Yes = False


@dataclass(frozen=True)
class Sweep:
    """Which sizes are measured, where, and where the results are kept."""

    sizes: options.Sizes = None
    runs: options.Runs = 5
    sample_seed: options.FirstSampleSeed = 0
    seed: options.SweepSeed = 0
    store: options.Store = options.DEFAULT_STORE
    workers: options.Workers = None
    scheduler: options.Scheduler = None
    device: options.Device = None
    out: options.RowsOut = None


@dataclass(frozen=True)
class Machine:
    """Where a command computes."""

    device: options.Device = None

    @contextmanager
    def entered(self) -> Iterator[None]:
        """Compute on the device, if one is named, and note what is used for the output."""
        from qsim_dpc._base import devices

        chosen = nullcontext() if self.device is None else devices.on_device(self.device)
        with chosen, devices.recording():
            yield


def expanded(command: Callable[..., None]) -> Callable[..., None]:
    """`command` as Typer should see it: with each group's fields in place of the group.

    A command with a `Machine` runs on its device.
    """
    hints = typing.get_type_hints(command, include_extras=True)
    groups = {
        name: hint
        for name, hint in hints.items()
        if isinstance(hint, type) and dataclasses.is_dataclass(hint)
    }
    parameters = [
        each.replace(kind=each.KEYWORD_ONLY)
        for name, parameter in inspect.signature(command).parameters.items()
        for each in (
            inspect.signature(groups[name]).parameters.values()
            if name in groups
            else [parameter.replace(annotation=hints[name])]
        )
    ]

    @functools.wraps(command)
    def flat(**given: Any) -> None:
        gathered: dict[str, Any] = {
            name: group(**{f.name: given.pop(f.name) for f in dataclasses.fields(group)})
            for name, group in groups.items()
        }
        with gathered["machine"].entered() if "machine" in gathered else nullcontext():
            command(**given, **gathered)

    flat.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    flat.__annotations__ = {each.name: each.annotation for each in parameters}
    return flat
