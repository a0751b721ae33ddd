"""The file of `--save-parameters` and `--parameters`."""

import json
from dataclasses import asdict
from pathlib import Path

from qsim_dpc._base import checks, files
from qsim_dpc._base.errors import InputError
from qsim_dpc.clustering.definitions import Parameters
from qsim_dpc.data import content, readers
from qsim_dpc.experiments.sweeps.store import Record

FORMAT_VERSION = 1


def save(path: Path, parameters: Parameters, size: int, preparation: Record) -> None:
    """Write the parameters, with the n and the preparation that their units depend on."""
    saved = {"parameters": asdict(parameters), "size": size, "preparation": preparation}
    text = json.dumps({"format_version": FORMAT_VERSION, **saved}, indent=2) + "\n"
    with files.replacing(path) as stream:
        stream.write(text.encode())


def load(path: Path, size: int, preparation: Record) -> Parameters:
    """The parameters in a file. They are refused for another n, and for another preparation."""
    with readers.naming(str(path)):
        text, _ = content.decode(content.read_bytes(str(path)))
        try:
            saved = json.loads(text)
            if saved["format_version"] != FORMAT_VERSION:
                raise InputError(
                    f"it has format version {checks.shown(saved['format_version'])}, and this "
                    f"release reads {FORMAT_VERSION}; upgrade qsim-dpc"
                )
            parameters = Parameters(**saved["parameters"])
            theirs = {name: saved["preparation"][name] for name in preparation}
            their_size = checks.integer("size", saved["size"], 1)
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, RecursionError, OverflowError) as error:
            cause = f"{error} is missing" if isinstance(error, KeyError) else error
            raise InputError(f"it is not a file of `cluster --save-parameters` ({cause})") from None
        if theirs != preparation:
            flags = " ".join(_as_typed_flag(name, value) for name, value in theirs.items() if value)
            flags = flags or "none of --one-hot, --standardize and --pca"
            raise InputError(f"its lengths hold for points prepared with {flags}; give the same")
        if their_size != size:
            raise InputError(
                f"its parameters hold for {their_size:,} points, and these are {size:,}, but a "
                "density grows with n; use the points that they were saved from, or choose anew "
                "with --clusters K in place of --parameters. To use them all the same, give "
                "its --cutoff, --rho-min and --delta-min"
            )
    return parameters


def _as_typed_flag(name: str, value: object) -> str:
    return f"--{name.replace('_', '-')}" + ("" if value is True else f" {value}")
