"""The arguments and options that several commands share.

Options that travel together form a dataclass, which a command receives as one argument.
"""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

Keywords = dict[str, Any]  # the keyword arguments of a library call

# `--help` lists the usual options first, and then the others under these headings.
_USUAL = None
_CLUSTERING = "Clustering"
_READING = "Reading a file"
_PREPARING = "Preparing the points"
SIMULATING = "Budget and simulator"
_CIRCUITS = "Circuits, in place of the simulator"
_COMPUTING = "Where the work is done"

_STRATEGIES = (
    "durr-hoyer, quantum-nearest-first, quantum-sign, quantum-verify; the classical sampling, "
    "nearest-first, all-pairs; and pivots and trilateration, which trust the geometry"
)
Data = Annotated[
    str,
    Argument(
        metavar="DATA",
        help="Points or their distances: a text table, .xlsx, .mat, .arff, .npy, .npz or Parquet, "
        "perhaps compressed, or - for standard input. Or a generated set: gaussians:n=2000,d=5, "
        "ball:n=2000,d=3,seed=1 or toy.",
    ),
]
Strategy = Annotated[str, Option(help=f"One of {_STRATEGIES}.")]
Strategies = Annotated[
    str | None,
    Option(metavar="A,B", help=f"Some of {_STRATEGIES}. By default all that the metric allows."),
]
Eps = Annotated[float | None, Option(help="The allowed probability of error.  [default: 0.01]")]
Seed = Annotated[
    int | None, Option(help="Repeats a run; it never changes the data. By default a fresh one.")
]
Engine = Annotated[
    str | None,
    Option(
        rich_help_panel=SIMULATING,
        help="statevector (the default: all amplitudes) or subspace (closed form, for large N).",
    ),
]
Schedule = Annotated[
    str | None,
    Option(
        rich_help_panel=SIMULATING,
        help="The iterations of each round: random (the default), random at another growth as in "
        "growth=4/3, tuned for about half the budget, or a list such as 0,1,2.",
    ),
]
SharedSchedule = Annotated[
    str | None,
    Option(
        rich_help_panel=SIMULATING,
        help="Of Dürr-Høyer: random (the default), tuned, or a growth as in growth=4/3.",
    ),
]
Precision = Annotated[
    str | None,
    Option(
        rich_help_panel=SIMULATING,
        help="Of the amplitudes: float64 (the default) or float32. Tables keep all their bits.",
    ),
]
Device = Annotated[
    str | None,
    Option(
        rich_help_panel=_COMPUTING,
        help="cpu or gpu. By default small work runs on the CPU, and large work on a GPU.",
    ),
]
Column = Annotated[
    str | None, Option(help="The column of FILE to use: its name, or number from 0.")
]
Out = Annotated[
    Path | None, Option(metavar="FILE", help="Also write the result to a .csv or .json file.")
]
ById = Annotated[bool, Option("--by-id", help="Take numbers as ids too, and not as positions.")]
Json = Annotated[bool, Option("--json", help="Print the result as JSON.")]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Draw a figure: .png, .svg or .pdf.")]


def _option(
    heading: str | None, text: str, *flags: str, metavar: str | None = None, default: object = None
) -> Any:
    """A dataclass field that is also an option, with `text` as its help."""
    option = Option(*flags, help=text, metavar=metavar, rich_help_panel=heading)
    return field(default=default, metadata={"option": option})


@dataclass(frozen=True)
class Dialect:
    """Where a file keeps its table, and how it spells it."""

    sheet: str | None = _option(
        _READING,
        "The worksheet or array, if there are several.",
        "--sheet",
        "--variable",
        metavar="NAME",
    )
    header: bool | None = _option(
        _READING, "Whether the first row names the columns.", "--header/--no-header"
    )
    delimiter: str | None = _option(
        _READING, "What separates cells: a sign, tab or space.", metavar="SIGN"
    )
    decimal: str | None = _option(_READING, "The decimal sign.", metavar="point|comma")
    encoding: str | None = _option(
        _READING, "Of a text that is not Unicode, such as cp1251.", metavar="NAME"
    )


@dataclass(frozen=True)
class Features(Dialect):
    """How a file is read, and how the rows of its table become points."""

    format: str | None = _option(
        _READING,
        "What the numbers are: points, or distances as a matrix, a condensed vector or "
        "triplets. By default this is recognised, like all else about a file.",
    )
    columns: str | None = _option(
        _READING, "The features: names, or numbers and ranges from 0.", metavar="A,B-C"
    )
    label_column: str | None = _option(
        _READING, "Known classes to compare with: a name, or a number from 0.", metavar="COLUMN"
    )
    id_column: str | None = _option(_READING, "What the points are called.", metavar="COLUMN")
    drop_incomplete: bool | None = _option(
        _READING, "Leave out the rows that lack a feature.", "--drop-incomplete"
    )
    far: float | None = _option(
        _READING,
        "The distance of pairs that are missing or infinite. It must be above all that are listed.",
        metavar="D",
    )
    one_hot: str | None = _option(
        _PREPARING,
        "Turn each of these runs of one-hot columns back into a code.",
        metavar="A-B,C-D",
    )
    standardize: bool | None = _option(
        _PREPARING,
        "Give each feature of the sample mean 0 and variance 1, or keep its units, as by default.",
        "--standardize/--no-standardize",
    )
    pca: int | None = _option(_PREPARING, "Then keep K principal components.", metavar="K")

    @property
    def preparation(self) -> Keywords:
        """The options that change the units of distances."""
        return {"one_hot": self.one_hot, "standardize": bool(self.standardize), "pca": self.pca}


@dataclass(frozen=True)
class PointSet(Features):
    """How a file becomes points, and which of them are kept."""

    sample: int | None = _option(
        _PREPARING, "Keep N random rows, and number the points among them.", metavar="N"
    )
    sample_seed: int = _option(_PREPARING, "Seed for --sample.", default=0)


@dataclass(frozen=True)
class Rules:
    """The parameters of a clustering that mean the same at every n."""

    clusters: int | None = _option(
        _USUAL,
        "Choose both thresholds to give K clusters. With neither this nor the thresholds, "
        "a generated set uses its own, and for a file K is guessed.",
        metavar="K",
    )
    cutoff: str | None = _option(
        _CLUSTERING,
        "The kernel's length scale, or as in 2% the share of distances below it. By default 2%, "
        "widened where points have few neighbours; heights and scaling keep to 2%.",
        metavar="LENGTH|P%",
    )
    kernel: str = _option(_CLUSTERING, "gaussian or step.", default="gaussian")
    followers: str = _option(
        _CLUSTERING,
        "Chains that reach an outlier pass through it (inherit) or end there (noise).",
        default="inherit",
    )
    metric: str | None = _option(
        _CLUSTERING,
        "euclidean (the default), manhattan or cosine, which are fast. Or another of SciPy's, such "
        "as correlation, or haversine-degrees or haversine-radians: from latitude and longitude "
        "to kilometres.",
    )


@dataclass(frozen=True)
class Thresholds(Rules):
    """All parameters of a clustering."""

    rho_min: float | None = _option(_CLUSTERING, "The density that a root must exceed.")
    delta_min: float | None = _option(
        _CLUSTERING, "The distance to a denser point that a root or outlier must exceed."
    )
    parameters: Path | None = _option(
        _CLUSTERING, "Take all parameters from `cluster --save-parameters FILE`.", metavar="FILE"
    )


@dataclass(frozen=True)
class Run:
    """How often, and how surely, an algorithm is run."""

    budget: str | None = _option(
        SIMULATING,
        "tight, textbook, or in place of --eps a number of calls for each search or minimum "
        "finding.  [default: tight]",
    )
    eps: Eps = None
    trials: int | None = _option(_USUAL, "Repeat T times, and report statistics.", metavar="T")
    seed: Seed = None
    schedule: Schedule = None


@dataclass(frozen=True)
class Simulation:
    """Which simulator measures."""

    engine: Engine = None
    precision: Precision = None
    fidelity: float | None = _option(
        SIMULATING,
        "Simulate noise: each iteration works with this chance. The tight budget allows for it.",
    )
    noise: str | None = _option(
        SIMULATING,
        "Simulate noise on the statevector: faulty-oracle=P, where an oracle call does nothing "
        "with chance P, or dephasing=P, where each index qubit gets a Z. No bound then holds.",
        metavar="MODEL=P",
    )


@dataclass(frozen=True)
class Circuits:
    """Which backend measures circuits, in place of a simulator."""

    backend: str | None = _option(
        _CIRCUITS,
        "Measure circuits on aer (no noise), a noise model such as fake_perth, "
        "or a real device: ibm_... or least-busy.",
        metavar="NAME",
    )
    instance: str | None = _option(
        _CIRCUITS,
        "The IBM instance to run on. By default the saved account's, or else a free one.",
        metavar="NAME|CRN",
    )
    journal: Path | None = _option(
        _CIRCUITS, "Record the backend's jobs here, or resume those recorded here.", metavar="FILE"
    )
    replay: Path | None = _option(
        _CIRCUITS, "In place of --backend, use a journal's shots again.", metavar="FILE"
    )
    synthesis: str | None = _option(
        _CIRCUITS,
        "auto (the default: the best expected fidelity), parity, or multi-controlled as in the "
        "paper.",
    )
    idle_noise: bool | None = _option(
        _CIRCUITS,
        "Whether qubits of a noise model also decay while they wait. By default they do.",
        "--idle-noise/--no-idle-noise",
    )
    decoupling: bool | None = _option(
        _CIRCUITS,
        "Dynamical decoupling. By default only on a real device: a noise model shows no gain.",
        "--decoupling/--no-decoupling",
    )
    max_shots: int | None = _option(
        _CIRCUITS, "The most shots to take. On a device, by default twice the estimate."
    )
    max_seconds: float | None = _option(
        _CIRCUITS,
        "The most device time to use. On a device, by default twice the estimate and a minute.",
    )
    yes: bool = _option(
        _CIRCUITS, "Use a real device without asking first.", "--yes", default=False
    )


@dataclass(frozen=True)
class Sweep:
    """Which sizes are measured, where, and where the results are kept."""

    sizes: str | None = _option(
        _USUAL, "The sizes: a list, or A doubled up to B.", metavar="A,B|A..B"
    )
    runs: int = _option(_USUAL, "Data sets or samples at each size.", default=5)
    sample_seed: int = _option(_USUAL, "Run r draws its points with this seed plus r.", default=0)
    seed: int = _option(
        _USUAL, "In scaling, for the algorithms and pairs. In heights, for the samples.", default=0
    )
    store: Path = _option(
        _COMPUTING,
        "Keep results here. Those that it holds from this release are not run again.",
        metavar="FILE",
        default=Path("qsim-dpc.sqlite"),
    )
    reuse_any: bool = _option(
        _COMPUTING, "Also reuse stored results of other releases.", "--reuse-any", default=False
    )
    workers: int | None = _option(_COMPUTING, "Start a local Dask cluster.", metavar="N")
    scheduler: str | None = _option(_COMPUTING, "Join a Dask cluster.", metavar="ADDRESS")
    device: Device = None
    out: Path | None = _option(
        _USUAL, "Write the result of each task to a .csv file.", metavar="FILE"
    )


@dataclass(frozen=True)
class Machine:
    """Where a command computes."""

    device: Device = None


def with_cutoff_parsed(rules: Rules) -> Keywords:
    """The options by name, with `--cutoff` as a number unless it is a share of the pairs."""
    try:
        return vars(rules) | {"cutoff": None if rules.cutoff is None else float(rules.cutoff)}
    except ValueError:
        return dict(vars(rules))


def parse_list(text: str | None) -> list[str] | None:
    """The items of an option such as `a,b`."""
    return None if text is None else [item.strip() for item in text.split(",")]
