"""Seeds, and the numbering of trials.

A trial's randomness depends on the seed and the trial's number alone. So it is the same in any
batch, and `trials=range(500, 501)` replays trial 500.
"""

import functools
import secrets

import numpy as np

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError

Trials = int | range | None


def resolve_seed(seed: int | None) -> int:
    """The given seed, or a fresh one small enough to pass through any JSON reader."""
    return secrets.randbits(48) if seed is None else checks.integer("seed", seed, 0)


@functools.lru_cache(maxsize=4096)
def seed_words(seed: int) -> list[int]:
    """Hash a seed of any size into the two words of a Threefry key."""
    return list(np.random.SeedSequence(seed).generate_state(2).tolist())


def derived(seed: int, *labels: int) -> int:
    """A seed of its own for whatever these labels name, as small as a fresh one."""
    return int(np.random.SeedSequence(seed, spawn_key=labels).generate_state(1, np.uint64)[0] >> 16)


def trial_numbers(trials: Trials) -> range:
    """The numbers of the trials to run. `None` is trial 0 alone."""
    if trials is None:
        return range(1)
    if not isinstance(trials, range):
        return range(checks.integer("trials", trials, 1, checks.INT32_MAX))
    if not trials or not all(0 <= end <= checks.INT32_MAX for end in (trials[0], trials[-1])):
        raise InputError(
            f"trials must be a non-empty range within 0 to {checks.INT32_MAX}, got {trials}"
        )
    return trials
