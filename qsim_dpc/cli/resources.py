"""`qsim-dpc resources`."""

from __future__ import annotations

import contextlib
import re
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Annotated

from typer import Argument, BadParameter, Option

import qsim_dpc as qd
from qsim_dpc._base.errors import InputError
from qsim_dpc.cli import options, output

_MACHINE = "The machine"


def _parse_count(text: str) -> int:
    """A large count as people type it: 1000000, 1,000,000, 1e6, 10^6 or 2**20."""
    if power := re.fullmatch(r"(\d{1,3})(?:\^|\*\*)(\d{1,3})", text):
        return int(int(power[1]) ** int(power[2]))
    is_grouped = re.fullmatch(r"\d{1,3}(,\d{3})+", text)
    with contextlib.suppress(InvalidOperation):
        number = Decimal(text.replace(",", "") if is_grouped else text)
        if number.is_finite() and number.adjusted() < 1000 and number == int(number):
            return int(number)
    raise BadParameter(f"{text!r} is not a whole number such as 1000000, 1e6 or 2^20")


def resources(
    result: Annotated[
        Path | None,
        Argument(
            metavar="[RESULT]",
            help="What decide, subset, minimum or search printed with --json; - is standard input.",
        ),
    ] = None,
    size: Annotated[
        int | None,
        Option(
            metavar="N", parser=_parse_count, help="In place of RESULT: a table's entries, as 1e12."
        ),
    ] = None,
    eps: options.Eps = None,
    algorithm: Annotated[
        str, Option(help="What to cost at --size: minimum or search.")
    ] = "minimum",
    queries: Annotated[
        float | None, Option(metavar="Q", help="In place of RESULT: a number of queries.")
    ] = None,
    toffolis_per_query: Annotated[
        int | None, Option(metavar="T", parser=_parse_count, help="The Toffolis of one query.")
    ] = None,
    dimension: Annotated[
        int | None,
        Option(metavar="D", help="Cost a query as a distance, with a qRAM and with a QROM."),
    ] = None,
    bits: Annotated[int, Option(metavar="B", help="Of a coordinate.")] = 16,
    logical_qubits: Annotated[
        int | None,
        Option(
            metavar="Q", parser=_parse_count, help="By default those of the indices and distances."
        ),
    ] = None,
    classical_seconds_per_query: Annotated[
        float | None, Option(metavar="S", help="Adds the classical time, and the crossover.")
    ] = None,
    as_json: options.Json = False,
    code_distance: Annotated[
        int | None,
        Option(rich_help_panel=_MACHINE, help="By default chosen to keep --error-budget."),
    ] = None,
    error_budget: Annotated[
        float, Option(rich_help_panel=_MACHINE, help="The allowed chance of a logical error.")
    ] = 0.01,
    physical_error: Annotated[
        float, Option(rich_help_panel=_MACHINE, help="Of a physical gate.")
    ] = 1e-3,
    cycle_seconds: Annotated[
        float, Option(rich_help_panel=_MACHINE, help="Of one surface-code cycle.")
    ] = 1e-6,
    factories: Annotated[
        int,
        Option(rich_help_panel=_MACHINE, help="They divide the time, down to the reaction time."),
    ] = 1,
) -> None:
    """Turn queries into Toffolis, qubits and time.

    The machine is Qualtran's surface code, from the resources extra.
    """
    from qsim_dpc.resources.figures import side_by_side
    from qsim_dpc.resources.printed import read_work

    if result is not None and queries is not None:
        raise InputError("give RESULT or --queries, not both")
    run = queries if result is None else read_work(result)
    settings: options.Keywords = {
        "size": size,
        "eps": eps,
        "algorithm": algorithm,
        "dimension": dimension,
        "bits": bits,
        "classical_seconds_per_query": classical_seconds_per_query,
        "code_distance": code_distance,
        "error_budget": error_budget,
        "physical_error": physical_error,
        "cycle_seconds": cycle_seconds,
        "factories": factories,
    }
    columns = {
        memory: qd.estimate_resources(
            run, toffolis_per_query, logical_qubits, memory=memory, **settings
        )
        for memory in (["qram"] if dimension is None else ["qram", "qrom"])
    }
    if as_json:
        output.print_json(columns["qram"] if dimension is None else columns)
    else:
        print(side_by_side(dict(zip(("qRAM", "QROM"), columns.values(), strict=False))))
