"""The paper's algorithm: minimum finding on f_i, at Õ(n^1.5) distance queries a step.

Magano, Buffoni and Omar, "Quantum density peak clustering", arXiv:2207.10559, section IV.
f_i(j) is dist(i, j) if j is denser than i and +∞ otherwise, so its minimum is the nearest-higher.
"""

from qsim_dpc.decision.inquiry import Inquiry, Link
from qsim_dpc.decision.operations import Pending
from qsim_dpc.decision.strategies.base import FullStrategy
from qsim_dpc.quantum.engines import Engine, fidelity_of
from qsim_dpc.quantum.laws import budgets


class PaperStrategy(FullStrategy):
    name = "durr-hoyer"
    is_quantum = True

    def keeps_eps(self, budget: str | int, engine: Engine) -> bool:
        return budgets.keeps_eps(budget, fidelity_of(engine))

    def step(self, point: int, inquiry: Inquiry) -> Pending[Link]:
        return inquiry.find_minimum(point)
