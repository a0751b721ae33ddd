"""The command line's folder of compiled kernels, against JAX's own reader and writer."""

import os

import pytest
from jax._src.lru_cache import LRUCache

from qsim_dpc.cli import cache


@pytest.fixture
def kernels(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "environ", {})
    monkeypatch.setattr("platformdirs.user_cache_path", lambda name: tmp_path)
    return LRUCache(str(tmp_path), max_size=1000)


def test_an_entry_whose_writing_was_interrupted_is_dropped(tmp_path, kernels):
    kernels.put("whole", b"kernel")
    kernels.put("cut", b"ker")
    (tmp_path / "cut-atime").unlink()
    cache.keep_compilations()
    kernels.put("new", b"kernel")
    assert [kernels.get(key) for key in ("whole", "cut", "new")] == [b"kernel", None, b"kernel"]


def test_an_entry_that_a_full_disk_left_empty_or_cut_is_written_again(tmp_path, kernels):
    kernels.put("empty", b"")
    kernels.put("cut", b"ker")
    (tmp_path / "cut-atime").write_bytes(b"")
    cache.keep_compilations()
    for key in ("empty", "cut"):
        kernels.put(key, b"kernel")
        assert kernels.get(key) == b"kernel"
