"""Tools for verifying your own Grover variants as this package verifies its own.

`verify` and `exact_law` compute how often an algorithm fails. The others give tables to try it on,
reference amplitudes, and tests of samples. All need the `testing` extra.
"""

from qsim_dpc._base import extras

extras.require("testing", "hypothesis")

from qsim_dpc.testing.dense import dense_amplitudes
from qsim_dpc.testing.exact import exact_law
from qsim_dpc.testing.families import every_count, every_mask, every_ordering, is_found, is_minimum
from qsim_dpc.testing.hunters import distance_matrices, masks, tables
from qsim_dpc.testing.samples import assert_fails_at_most, assert_follows
from qsim_dpc.testing.verification import verify

__all__ = [
    "assert_fails_at_most",
    "assert_follows",
    "dense_amplitudes",
    "distance_matrices",
    "every_count",
    "every_mask",
    "every_ordering",
    "exact_law",
    "is_found",
    "is_minimum",
    "masks",
    "tables",
    "verify",
]
