"""Counting the distinct pairs that one trial has read, so that none is paid for twice."""

from qsim_dpc.decision import cost


class PairsRead:
    """The unordered pairs read so far among `size` points."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._rows: set[int] = set()
        self._everything = False

    @property
    def count(self) -> int:
        """All pairs, less those between points whose rows are both unread."""
        unread = 0 if self._everything else self._size - len(self._rows)
        return cost.all_pairs(self._size) - cost.all_pairs(unread)

    def add_row(self, point: int) -> None:
        self._rows.add(point)

    def add_all(self) -> None:
        self._everything = True
