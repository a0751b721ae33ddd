"""Compiling the kernel behind a public call for an H100, on a machine that has none."""

import os
from unittest import mock

import hlo
import jax
import numpy as np
from jax.experimental import topologies

from qsim_dpc._base import compiling, memory

_MEMORY = 84_942_979_072
_DESCRIPTION = f"""
platform_name: "CUDA"
device_description_str: "NVIDIA H100 80GB HBM3"
dnn_version_info {{ major: 9 minor: 10 }}
gpu_device_info {{
  driver_version: "13.0.0" runtime_version: "13.0.0" compile_time_toolkit_version: "13.0.0"
  cuda_compute_capability {{ major: 9 feature_extension: ACCELERATED_FEATURES }}
  core_count: 132 fpus_per_core: 128 clock_rate_ghz: 1.98
  device_memory_size: {_MEMORY} memory_bandwidth: 3352320000000 l2_cache_size: 52428800
  shared_memory_per_core: 233472 shared_memory_per_block: 49152
  shared_memory_per_block_optin: 232448
  registers_per_core_limit: 65536 registers_per_block_limit: 65536
  threads_per_warp: 32 threads_per_block_limit: 1024 threads_per_core_limit: 2048
  thread_dim_limit_x: 1024 thread_dim_limit_y: 1024 thread_dim_limit_z: 64
  block_dim_limit_x: 2147483647 block_dim_limit_y: 65535 block_dim_limit_z: 65535
}}
"""


class _Found(BaseException):
    """Ends the public call. No handler of errors on the way may take it for one."""


def turns_of(call):
    """The turns of the first kernel of `call` that has a loop of unknown length.

    No kernel runs. Those before it return only the shapes of their results. The work is laid out
    in ticks, and for the memory of an H100.
    """
    jax.config.update("jax_platforms", "cpu")  # so the CUDA plugin looks for no driver
    card = topologies.get_topology_desc("", "cuda", target_config=_DESCRIPTION, topology="1x1x1")
    on_card = jax.sharding.SingleDeviceSharding(card.devices[0])

    def placed(leaf):
        if not isinstance(leaf, jax.Array | jax.ShapeDtypeStruct | np.ndarray):
            return leaf  # a number, or part of a static argument
        is_weak = getattr(leaf, "weak_type", False)
        return jax.ShapeDtypeStruct(leaf.shape, leaf.dtype, sharding=on_card, weak_type=is_weak)

    def compile_only(kernel, *arguments, **options):
        traced = kernel.traceable.trace(*jax.tree.map(placed, arguments))
        if found := hlo.turns(traced.lower().compile(compiling.options_for(**options)).as_text()):
            raise _Found(found)
        return traced.out_info

    with (
        mock.patch.dict(os.environ, QSIM_DPC_TICKS="1"),
        mock.patch.object(memory, "available_bytes", return_value=_MEMORY),
        mock.patch.object(compiling.Compiled, "__call__", compile_only),
    ):
        try:
            call()
        except _Found as found:
            return found.args[0]
    raise LookupError("the call has no kernel with a loop of unknown length")
