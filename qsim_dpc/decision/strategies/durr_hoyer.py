"""The paper's algorithm: minimum finding on f_i, at Õ(n^1.5) distance queries a step.

Magano, Buffoni and Omar, "Quantum density peak clustering", arXiv:2207.10559, section IV.
f_i(j) is dist(i, j) if j is denser than i and +∞ otherwise, so its minimum is the nearest-higher.
"""

from collections.abc import Sequence

from qsim_dpc.decision.inquiry import Inquiry, Link, minimise_paper_tables
from qsim_dpc.quantum.engines import fidelity_of
from qsim_dpc.quantum.laws import budgets


class DurrHoyer:
    name = "durr-hoyer"
    exact = False
    keeps_eps = staticmethod(lambda budget, engine: budgets.keeps_eps(budget, fidelity_of(engine)))

    def nearest_higher(self, point: int, inquiries: Sequence[Inquiry]) -> list[Link]:
        return self.nearest_highers([point] * len(inquiries), inquiries)

    def nearest_highers(self, points: Sequence[int], inquiries: Sequence[Inquiry]) -> list[Link]:
        return minimise_paper_tables(points, inquiries)
