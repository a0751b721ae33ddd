"""The count of pairs, against a set that holds every pair known."""

import itertools

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from qsim_dpc.decision.pairs import PairsRead

SIZE = 9
POINT = st.integers(0, SIZE - 1)
POINTS = st.lists(POINT, min_size=1, max_size=7).map(np.array)


@st.composite
def prefixes(draw):
    points, others = draw(POINTS), draw(POINTS)
    return points, others, np.array([draw(st.integers(0, len(others))) for _ in points])


EVENTS = st.one_of(
    st.tuples(st.sampled_from(["add_row", "add_checked_row"]), st.tuples(POINT)),
    st.tuples(st.just("add_block"), st.tuples(POINTS, POINTS)),
    st.tuples(st.just("add_prefixes"), prefixes()),
    st.just(("add_all", ())),
)


def revealed_by(event, *arguments):
    if event == "add_all":
        return itertools.combinations(range(SIZE), 2)
    if event == "add_block":
        return itertools.product(*arguments)
    if event == "add_prefixes":
        points, others, counts = arguments
        return ((a, b) for a, count in zip(points, counts, strict=True) for b in others[:count])
    return itertools.product(arguments, range(SIZE))


@given(st.lists(EVENTS, max_size=12))
def test_a_pair_is_charged_once_and_only_if_no_check_revealed_it_first(events):
    read, known, charged = PairsRead(SIZE), set(), 0
    for event, arguments in events:
        getattr(read, event)(*arguments)
        new = {frozenset((a, b)) for a, b in revealed_by(event, *arguments) if a != b} - known
        known |= new
        charged += 0 if event == "add_checked_row" else len(new)
        assert read.count == charged
