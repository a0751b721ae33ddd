"""Classical, with error at most ε: as nearest-first, but dropping neighbours on a sample."""

from collections.abc import Sequence

from qsim_dpc.decision.inquiry import Inquiry, Link
from qsim_dpc.decision.neighbours import Neighbours
from qsim_dpc.decision.screening import Screen, can_screen

# Most steps end among these. They then cannot err, which leaves more of ε for the steps that can.
_READ_EXACTLY = 8
_SHARE_OF_ROW_TOGETHER = 1 / 32  # past this, a nearer survivor is settled before a farther one


class Sampling:
    name = "sampling"
    exact = False
    needs_eps = True

    def nearest_higher(self, point: int, inquiries: Sequence[Inquiry]) -> list[Link]:
        steps = (Neighbours(inquiry, point) for inquiry in inquiries)
        return [each.link(_first_denser(each)) for each in steps]


def _first_denser(neighbours: Neighbours) -> int | None:
    exactly = _READ_EXACTLY if can_screen(neighbours) else len(neighbours.order)
    found = neighbours.first_denser(neighbours.order[:exactly])
    if found is not None or exactly >= len(neighbours.order):
        return found
    eps = neighbours.inquiry.allowance()
    assert eps is not None
    screen = Screen(neighbours, eps)
    for block in neighbours.in_growing_blocks(exactly):
        unknown, known = neighbours.unknown(block)
        survivors = screen.survivors(unknown, _SHARE_OF_ROW_TOGETHER * neighbours.inquiry.size)
        found = screen.first_denser(survivors)
        if found is not None or known is not None:
            return known if found is None else found
    return None
