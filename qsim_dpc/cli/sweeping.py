"""What the commands that run sweeps share."""

import re
from collections.abc import Sequence

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc.cli import inputs, options, output
from qsim_dpc.data import generated
from qsim_dpc.experiments.power_laws import doublings
from qsim_dpc.experiments.sweeps.store import Rows
from qsim_dpc.experiments.sweeps.sweep import check_cluster


def checked(sweep: options.Sweep) -> options.Keywords:
    """The arguments that every sweeping experiment takes."""
    check_cluster(sweep.workers, sweep.scheduler, sweep.device)
    names = ("seed", "store", "reuse_any", "workers", "scheduler", "device")
    return {"sizes": _parse_sizes(sweep.sizes), **{name: getattr(sweep, name) for name in names}}


def population(data: str, features: options.Features, rules: options.Rules) -> options.Keywords:
    """The arguments that say what is sampled, and how each sample is clustered."""
    recipe = options.with_cutoff_parsed(rules)
    recipe |= {"standardize": bool(features.standardize), "pca": features.pca}
    recipe["n_clusters"] = recipe.pop("clusters")
    dataset = inputs.read_points(data, features)
    if dataset.is_matrix:
        raise InputError(f"{data} holds distances, and this command samples from coordinates")
    if generated.is_generated(data):
        return {"data": data, **recipe}
    inputs.checked_oracle(dataset, rules.metric, features)
    inputs.refuse_doubts(dataset, recipe)
    output.note("; ".join(dataset.notes))
    return {"data": dataset.points, **recipe}


def finish(sweep: options.Sweep, parts: Sequence[Rows]) -> None:
    """Say what was run, and export it."""
    rows = Rows(tuple(row for part in parts for row in part), sum(part.computed for part in parts))
    if rows[0].parameters.get("count_is_guessed"):
        output.note(
            f"guessed {rows[0].parameters['n_clusters']} clusters; --clusters sets the number"
        )
    count, used = len(rows), " and ".join(sorted({row.environment["device"] for row in rows}))
    output.note(
        f"ran {rows.computed:,} of {count:,} tasks; all are in {sweep.store} (device: {used})"
    )
    if sweep.out is not None:
        rows.to_csv(sweep.out)


def _parse_sizes(text: str | None) -> list[int] | None:
    if text is None:
        return None
    if ends := re.fullmatch(r"([1-9][0-9]{0,11})\.\.([0-9]{1,12})", text):
        return doublings(*map(int, ends.groups()))
    try:
        return list(map(int, text.split(",")))
    except ValueError:
        raise InputError(
            f"--sizes must be like 250,500,1000 or 250..16000, got {checks.shown(text)}"
        ) from None
