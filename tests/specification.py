"""Search and minimum finding as short plain functions: the executable specification.

Each takes a schedule: a list of iteration counts, or a number of calls for random rounds. `real` is
the number of entries before a circuit's padding, which is never marked and never a threshold.
"""

import math

import qsim_dpc as qd


def next_length(schedule, box, random, rounds, misses):
    """The iterations of the next round, or `None` if the run is over."""
    if isinstance(schedule, qd.FixedSchedule):
        return schedule.iterations[rounds] if rounds < len(schedule.iterations) else None
    iterations = random.integers(min(math.ceil(1.2**misses), math.isqrt(box.size - 1) + 1))
    return iterations if box.ledger.calls + iterations + 1 <= schedule else None


def counted(schedule, box, rounds, misses):
    """What the schedule remembers: a list its place, and a random one its misses up to the cap."""
    if isinstance(schedule, qd.FixedSchedule):
        return rounds + 1, 0
    return 0, misses + (1.2**misses < math.sqrt(box.size))


def search(schedule, real=math.inf):
    def algorithm(box, random):
        rounds = misses = 0
        while (iterations := next_length(schedule, box, random, rounds, misses)) is not None:
            seen = box.round(lambda value, index: value & (index < real), iterations)
            if seen.hit:
                return seen.index
            rounds, misses = counted(schedule, box, rounds, misses)
            box.checkpoint(rounds, misses)
        return -1

    return algorithm


def minimum(schedule, real=math.inf):
    def algorithm(box, random):
        def precedes(value, index):
            return ((value < best) | ((value == best) & (index < at))) & (index < real)

        at, rounds, misses = random.integers(min(box.size, real)), 0, 0
        best = box.read(at)
        while (iterations := next_length(schedule, box, random, rounds, misses)) is not None:
            seen = box.round(precedes, iterations)
            rounds, misses = counted(schedule, box, rounds, misses)
            if seen.hit:
                at, best, misses = seen.index, seen.value, 0
            box.checkpoint(rounds, misses, at)
        return at

    return algorithm
