"""Slow and obvious versions to test against. They share no code with the package."""

import functools
import json
import math
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

import qsim_dpc as qd


def slow_clustering(matrix, parameters, density=None):
    """Density peak clustering by its definitions. `density` overrides how near-ties are rounded."""
    p, points = parameters, range(len(matrix))

    def weight(d):
        return math.exp(-((d / p.cutoff) ** 2)) if p.kernel == "gaussian" else float(d < p.cutoff)

    own = [math.fsum(weight(matrix[i][j]) for j in points if j != i) for i in points]
    rho = own if density is None else density
    delta, higher = zip(
        *(
            min(
                ((matrix[i][j], j) for j in points if (rho[j], -j) > (rho[i], -i)),
                default=(math.inf, -1),
            )
            for i in points
        ),
        strict=True,
    )
    peaks = [i for i in points if delta[i] > p.delta_min]
    roots = sorted((i for i in peaks if rho[i] > p.rho_min), key=lambda i: (-rho[i], i))
    outliers = [i for i in peaks if i not in roots]
    ends = roots + (outliers if p.followers == "noise" else [])

    def chain(i):
        return [i] if i in ends or higher[i] < 0 else [i, *chain(higher[i])]

    def label(i):
        return roots.index(chain(i)[-1]) if chain(i)[-1] in roots and i not in outliers else -1

    return SimpleNamespace(
        density=own,
        delta=list(delta),
        nearest_higher=list(higher),
        roots=roots,
        outliers=outliers,
        labels=[label(i) for i in points],
        height=max(len(chain(i)) for i in points) - 1,
    )


def assert_clusters_by_definition(clustering, matrix):
    slow = slow_clustering(matrix.tolist(), clustering.parameters, clustering.density.tolist())
    np.testing.assert_allclose(clustering.density, slow.density, rtol=1e-9)
    np.testing.assert_allclose(clustering.delta, slow.delta, rtol=1e-14)
    for name in ("nearest_higher", "roots", "outliers", "labels", "height"):
        np.testing.assert_array_equal(getattr(clustering, name), getattr(slow, name), name)
    np.testing.assert_array_equal(clustering.halo, halo_by_definition(clustering, matrix))


def halo_by_definition(clustering, matrix):
    labels, density = clustering.labels, clustering.density
    means = (density[:, None] + density) / 2
    near, halo = matrix < clustering.parameters.cutoff, np.zeros(len(labels), bool)
    for label in range(len(clustering.roots)):
        inside = labels == label
        halo |= inside & (density < means[near & inside[:, None] & ~inside].max(initial=-np.inf))
    return halo


def same_cluster(labels, i, j):
    return labels[i] == labels[j] != -1


def five_sigma(probability, trials):
    """Five standard errors of an observed rate."""
    return 5 * math.sqrt(probability * (1 - probability) / trials)


def rand_index(first, second):
    """The adjusted Rand index (Hubert and Arabie, 1985)."""

    def pairs(*labels):
        counts = np.unique(np.stack(labels), axis=1, return_counts=True)[1]
        return np.sum(counts * (counts - 1) / 2)

    chance = pairs(first) * pairs(second) / math.comb(len(first), 2)
    return (pairs(first, second) - chance) / ((pairs(first) + pairs(second)) / 2 - chance)


class OneRound:
    """A user's algorithm that makes one request on a mask, and keeps the index that comes back."""

    def __init__(self, **request):
        self.request = request

    def init(self, key, size, dtype):
        return np.int32(-1)

    def ask(self, state):
        return qd.Request(**self.request)

    def marks(self, query, value, index):
        return value

    def tell(self, state, outcome, ledger):
        return outcome.index

    def done(self, state):
        return state >= 0


def decoded_distribution(grover):
    """A circuit's exact distribution over table indices, from Qiskit's own statevector."""
    from qiskit import QuantumCircuit
    from qiskit.quantum_info import Statevector

    used = list(dict.fromkeys(qubit for gate in grover.circuit.data for qubit in gate.qubits))
    unitary, qubit_of = QuantumCircuit(len(used)), {}
    for gate in grover.circuit.data:
        on = list(map(used.index, gate.qubits))
        if gate.name == "measure":
            qubit_of[grover.circuit.find_bit(gate.clbits[0]).index] = on[0]
        else:
            assert not set(on) & set(qubit_of.values())
            unitary.append(gate.operation, on)
    outcomes = Statevector(unitary).probabilities([qubit_of[bit] for bit in sorted(qubit_of)])
    return np.bincount(grover.decode(np.arange(len(outcomes))), outcomes)


def hidden_chain(links, hidden, size):
    """Distances and parameters under which points `links`, …, 1, 0 are a chain of tied densities.

    Each has `hidden` close points of its own, which no other row gives a sign of. Only the next
    point of the chain is denser and within reach, so missing any link splits the cluster.
    """
    matrix = np.full((size, size), 9.0)
    for point in range(links + 1):
        matrix[point, links + 1 + point * hidden :][:hidden] = 0
        matrix[point, point + 1 : min(point + 2, links + 1)] = 8
    matrix = np.triu(matrix, 1)
    return matrix + matrix.T, qd.Parameters(cutoff=1, rho_min=2, delta_min=8)


@functools.cache
def notebook_function(notebook, name):
    """A function as a notebook defines it."""
    path = Path(__file__).parent.parent / "notebooks" / f"{notebook}.ipynb"
    sources = ("".join(cell["source"]) for cell in json.loads(path.read_text("utf-8"))["cells"])
    namespace = {"np": np, "qd": qd}
    exec(next(source for source in sources if f"def {name}(" in source), namespace)
    return namespace[name]


class Call(NamedTuple):
    name: str
    arguments: tuple
    result: object


def spied(monkeypatch, owner, name, log=None):
    """A list that receives each call of this function or method, once it has returned."""
    log, function = [] if log is None else log, getattr(owner, name)

    def recording(*arguments, **options):
        log.append(Call(name, arguments, result := function(*arguments, **options)))
        return result

    monkeypatch.setattr(owner, name, recording)
    return log
