"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from qsim_dpc._base.errors import InputError

Data = Annotated[
    str,
    Argument(
        metavar="DATA",
        help="Points or their distances: a text table, .xlsx, .mat, .arff, .npy or .npz, perhaps "
        "compressed, or - for standard input. Or a generated set: gaussians:n=2000,d=5, "
        "ball:n=2000,d=3,seed=1 or toy.",
    ),
]
Sheet = Annotated[
    str | None,
    Option(
        "--sheet",
        "--variable",
        metavar="NAME",
        help="The worksheet or array, if there are several.",
    ),
]
Header = Annotated[
    bool | None, Option("--header/--no-header", help="Whether the first row names the columns.")
]
Delimiter = Annotated[
    str | None, Option(metavar="SIGN", help="What separates cells: a sign, tab or space.")
]
Decimal = Annotated[str | None, Option(metavar="point|comma", help="The decimal sign.")]
Format = Annotated[
    str | None,
    Option(
        help="What the numbers are: points, or distances as a matrix, a condensed vector or "
        "triplets. By default this, and all else about a file, is recognised."
    ),
]
Columns = Annotated[
    str | None, Option(metavar="A,B-C", help="The features: names, or numbers and ranges from 0.")
]
LabelColumn = Annotated[
    str | None,
    Option(metavar="COLUMN", help="Known classes to compare with: a name, or a number from 0."),
]
IdColumn = Annotated[
    str | None, Option(metavar="COLUMN", help="What the points are called, for the results.")
]
OneHot = Annotated[
    str | None,
    Option(metavar="A-B,C-D", help="Turn each of these runs of one-hot columns back into a code."),
]
Sample = Annotated[
    int | None, Option(metavar="N", help="Keep N random rows, and number the points among them.")
]
SampleSeed = Annotated[int, Option(help="Seed for --sample.")]
Standardize = Annotated[
    bool, Option("--standardize", help="Give each feature of the sample mean 0 and variance 1.")
]
Pca = Annotated[int | None, Option(metavar="K", help="Then keep K principal components.")]

Clusters = Annotated[
    int | None,
    Option(
        metavar="K",
        help="Choose both thresholds to give K clusters. With neither this nor the thresholds, "
        "a generated set uses its own, and for a file K is guessed.",
    ),
]
RhoMin = Annotated[float | None, Option(help="The density that a root must exceed.")]
DeltaMin = Annotated[
    float | None, Option(help="The distance to a denser point that a root or outlier must exceed.")
]
Cutoff = Annotated[
    float | None, Option(help="The kernel's length scale. By default 2% of distances lie below it.")
]
Metric = Annotated[str | None, Option(help="euclidean (the default), manhattan or cosine.")]
Parameters = Annotated[
    Path | None,
    Option(metavar="FILE", help="Take all parameters from `cluster --save-parameters FILE`."),
]
Kernel = Annotated[str, Option(help="gaussian or step.")]
Followers = Annotated[
    str, Option(help="Chains that reach an outlier pass through it (inherit) or end there (noise).")
]

_STRATEGIES = (
    "durr-hoyer, quantum-nearest-first, and the classical sampling, nearest-first, all-pairs"
)
Strategy = Annotated[str, Option(help=f"One of {_STRATEGIES}.")]
Strategies = Annotated[
    str | None, Option(metavar="A,B", help=f"Some of {_STRATEGIES}. By default all.")
]

Budget = Annotated[
    str,
    Option(
        help="tight, textbook, or in place of --eps a number of calls for each minimum finding."
    ),
]
Eps = Annotated[float | None, Option(help="The allowed probability of error.  [default: 0.01]")]
Trials = Annotated[int | None, Option(metavar="T", help="Repeat T times, and report statistics.")]
Seed = Annotated[
    int | None, Option(help="Repeats a run; it never changes the data. By default a fresh one.")
]
Engine = Annotated[
    str | None,
    Option(
        help="statevector (the default: all amplitudes) or subspace (closed form, for large N)."
    ),
]
Precision = Annotated[
    str | None,
    Option(help="Of the amplitudes: float64 (the default) or float32. Tables keep all their bits."),
]
Device = Annotated[
    str | None,
    Option(help="cpu or gpu. By default small work runs on the CPU, and large work on a GPU."),
]
Fidelity = Annotated[
    float | None,
    Option(help="Simulate noise: each iteration works with this chance. tight allows for it."),
]
Column = Annotated[
    str | None, Option(help="The column of FILE to use: its name, or number from 0.")
]

Backend = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="Measure circuits on aer (no noise), a noise model such as fake_perth, "
        "or a real device: ibm_... or least-busy.",
    ),
]
Journal = Annotated[
    Path | None,
    Option(metavar="FILE", help="Record the backend's jobs here, or resume those recorded here."),
]
Replay = Annotated[
    Path | None, Option(metavar="FILE", help="In place of --backend, use a journal's shots again.")
]
Synthesis = Annotated[
    str | None, Option(help="parity (the default), or multi-controlled as in the paper.")
]
MaxShots = Annotated[
    int | None, Option(help="The most shots to take. On a device, by default twice the estimate.")
]
Yes = Annotated[bool, Option("--yes", help="Use a real device without asking first.")]

DEFAULT_STORE = Path("qsim-dpc.sqlite")
Sizes = Annotated[
    str | None, Option(metavar="A,B|A..B", help="The sizes: a list, or A doubled up to B.")
]
Runs = Annotated[int, Option(help="Data sets or samples at each size.")]
FirstSampleSeed = Annotated[int, Option(help="Run r draws its points with this seed plus r.")]
SweepSeed = Annotated[int, Option(help="For algorithms, pairs and the bootstrap; not the data.")]
Store = Annotated[
    Path, Option(metavar="FILE", help="Keep results here. Those that it holds are not run again.")
]
Workers = Annotated[int | None, Option(metavar="N", help="Start a local Dask cluster.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Join a Dask cluster.")]
RowsOut = Annotated[
    Path | None, Option(metavar="FILE", help="Write the result of each task to a .csv file.")
]

Out = Annotated[
    Path | None, Option(metavar="FILE", help="Also write the result to a .csv or .json file.")
]
Json = Annotated[bool, Option("--json", help="Print the result as JSON.")]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Draw a figure: .png, .svg or .pdf.")]


def parse_budget(text: str) -> str | int:
    """A number of calls if `text` is one, and otherwise a budget's name."""
    try:
        return int(text)
    except ValueError:
        return text


def parse_list(text: str | None) -> list[str] | None:
    """The items of an option such as `a,b`."""
    return None if text is None else [item.strip() for item in text.split(",")]


def check_destination(option: str, path: Path | None, suffixes: str, source: str = "") -> None:
    """Refuse an output file before the work is done, so that none of the work is lost."""
    if path is None:
        return
    if path.suffix.lower() not in suffixes.split():
        raise InputError(f"{option} must end in {' or '.join(suffixes.split())}, got {path}")
    if path.is_dir() or not path.resolve().parent.is_dir():
        problem = "it is a folder" if path.is_dir() else "its folder does not exist"
        raise InputError(f"cannot write {path}: {problem}")
    if source and path.exists() and Path(source).exists() and path.samefile(source):
        raise InputError(f"{option} would overwrite the input file {source}")


def check_out(path: Path | None, *sources: str) -> None:
    for source in sources:
        check_destination("--out", path, ".csv .json", source)


def check_plot(path: Path | None) -> None:
    check_destination("--plot", path, ".png .svg .pdf")
