"""Saying how to install an optional part of the product."""

import importlib.util

from qsim_dpc._base.errors import MissingExtraError


def require(extra: str, *modules: str) -> None:
    """Raise an error that gives the install command, unless all `modules` can be imported."""
    for module in modules:
        if importlib.util.find_spec(module) is None:
            raise MissingExtraError(
                f'this needs {module}, from the {extra} extra: run pip install ".[{extra}]" '
                "in the qsim-dpc checkout",
                name=module,
            )
