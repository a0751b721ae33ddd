"""The options with which JAX would open a GPU in each local worker."""

import os

import pytest

import qsim_dpc as qd

pytestmark = pytest.mark.slow

PREALLOCATE = "XLA_PYTHON_CLIENT_PREALLOCATE"
NEW, OLD = "XLA_CLIENT_MEM_FRACTION", "XLA_PYTHON_CLIENT_MEM_FRACTION"


@pytest.mark.parametrize(
    ("workers", "own", "preallocate", "fraction"),
    [
        (2, {}, False, 0.375),
        (1, {OLD: "0.2"}, False, 0.2),
        (1, {NEW: "0.1", PREALLOCATE: "true"}, True, 0.1),
    ],
)
def test_workers_share_a_card_unless_told_otherwise(
    workers, own, preallocate, fraction, monkeypatch
):
    def options(task):
        from jaxlib.xla_client import generate_pjrt_gpu_plugin_options

        return generate_pjrt_gpu_plugin_options()

    for name in (PREALLOCATE, NEW, OLD):
        monkeypatch.delenv(name, raising=False)
    for name, value in own.items():
        monkeypatch.setenv(name, value)
    rows = qd.experiments.sweep(options, {"task": [0, 1, 2, 3]}, workers=workers)
    seen = {(row.result["preallocate"], row.result["memory_fraction"]) for row in rows}
    assert seen == {(preallocate, fraction)}
    assert {name: os.environ[name] for name in (PREALLOCATE, NEW, OLD) if name in os.environ} == own
