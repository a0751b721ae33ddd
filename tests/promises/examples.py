"""The inputs of these tests. Stored results depend on them, so they never change."""

import jax.numpy as jnp
import numpy as np

import qsim_dpc as qd

VALUES = (np.arange(8) * 5 + 3) % 8 / 8
MARKED = VALUES == 0
HAYSTACK = np.abs(np.arange(96.0) - 17)
_WAVE = np.sin(1.7 * np.arange(96))

# Two groups, wide enough that quantum-nearest-first searches at their roots, and does not read.
POINTS = _WAVE * np.sqrt(np.arange(96)) + 100 * (np.arange(96) % 2)
RULES = {"cutoff": 2.0, "rho_min": 1.0, "delta_min": 50.0}
PARAMETERS = qd.Parameters(**RULES)
FEW_POINTS = POINTS[:4]

# The peak of the sparser group has to search the denser one, so what it measures sets its price.
UNEVEN = np.where(np.arange(96) < 24, 100 + 2 * _WAVE, _WAVE * np.sqrt(np.arange(96)))
UNEVEN_PARAMETERS = qd.Parameters(cutoff=2.0, rho_min=1.0, delta_min=1000.0)

# Two spirals, large enough that the quantum strategies search and test, and do not just read.
_TURNS = np.arange(601)
SPIRALS = (np.sqrt(_TURNS) * [np.cos(2.4 * _TURNS), np.sin(2.4 * _TURNS)]).T
SPIRALS = SPIRALS * (1 + 0.3 * np.sin(1.7 * _TURNS))[:, None] + 90 * (_TURNS % 3 == 0)[:, None]
SPIRAL_PARAMETERS = qd.Parameters(cutoff=4.0, rho_min=0.5, delta_min=40.0)

# Two clouds, where quantum-sign takes hundreds of sign tests within one, and separates the two.
_TIMES = np.arange(5003)[:, None]
CLOUDS = np.sin(_TIMES * np.sqrt([2, 3, 5])) + np.sin(_TIMES * np.sqrt([7, 11, 13]))
CLOUDS = CLOUDS + 9 * (_TIMES % 3 == 0)
CLOUD_PARAMETERS = qd.Parameters(cutoff=1.0, rho_min=0.5, delta_min=5.0)

STRATEGIES = ["durr-hoyer", "all-pairs", "nearest-first", "sampling", "quantum-nearest-first"]
SWEEPS = {
    "heights": "heights gaussians:d=2 --clusters 2 --sizes 24,48,96 --runs 2",
    "scaling": "scaling gaussians:d=2 --clusters 2 --sizes 24,48,96 --runs 2 --pairs 2",
    "scaling --minimum": "scaling --minimum --sizes 4,8,16 --trials 10",
}


def table(size):
    """Distinct values from 0 to 1, in no order."""
    return (np.arange(1, size + 1) ** 2 * 7919 + 104_729) % 1_000_003 / 1_000_003


def lowest(size, count):
    """The mask of the `count` lowest entries of that table."""
    return table(size) <= np.sort(table(size))[count - 1]


class Doubling:
    """A user's algorithm: look for a zero, and double the iterations after each miss."""

    def init(self, key, size, dtype):
        return {"iterations": jnp.int32(1), "found": jnp.int32(-1), "calls": jnp.int32(0)}

    def ask(self, state):
        return qd.Request(query=0.02, iterations=state["iterations"])

    def marks(self, query, value, index):
        return value < query

    def tell(self, state, outcome, ledger):
        found = jnp.where(outcome.hit, outcome.index, -1)
        return {"iterations": 2 * state["iterations"], "found": found, "calls": ledger.calls}

    def done(self, state):
        return (state["found"] >= 0) | (state["calls"] > 100)
