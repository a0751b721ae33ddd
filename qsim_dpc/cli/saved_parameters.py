"""The file of `--save-parameters` and `--parameters`."""

import json
from pathlib import Path
from typing import Any

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc.cli import export, groups, output
from qsim_dpc.clustering.definitions import Parameters
from qsim_dpc.data import content, readers

_PREPARATION = ("one_hot", "standardize", "pca")


def keys(parameters: Parameters, size: int, features: groups.Features) -> dict[str, Any]:
    """The parameters, and what their units depend on."""
    preparation = {name: getattr(features, name) for name in _PREPARATION}
    return {"parameters": parameters, "size": size, "preparation": preparation}


def save(path: Path, parameters: Parameters, size: int, features: groups.Features) -> None:
    export.write_json(path, keys(parameters, size, features), indent=2)


def load(path: Path, features: groups.Features) -> tuple[Parameters, int]:
    """The parameters, and the n they were chosen for. The points must be prepared as they were."""
    with readers.naming(str(path)):
        text = content.decode(content.read_bytes(str(path)))
        try:
            saved = json.loads(text)
            if saved["format_version"] != output.FORMAT_VERSION:
                raise InputError(
                    f"it has format version {checks.shown(saved['format_version'])}, and this "
                    f"release reads {output.FORMAT_VERSION}; upgrade qsim-dpc"
                )
            parameters = Parameters(**saved["parameters"])
            preparation = {name: saved["preparation"][name] for name in _PREPARATION}
            size = checks.integer("size", saved["size"], 1)
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, RecursionError, OverflowError) as error:
            cause = f"{error} is missing" if isinstance(error, KeyError) else error
            raise InputError(f"it is not a file of `cluster --save-parameters` ({cause})") from None
        if any(getattr(features, name) != value for name, value in preparation.items()):
            raise InputError(
                f"its lengths hold for points prepared with {_flags(preparation)}; give the same"
            )
    return parameters, size


def _flags(preparation: dict[str, Any]) -> str:
    flags = (
        f"--{name.replace('_', '-')}" + ("" if value is True else f" {value}")
        for name, value in preparation.items()
        if value
    )
    return " ".join(flags) or "none of --one-hot, --standardize and --pca"
