import math
from collections import Counter

import numpy as np

from qsim_dpc_hardware.circuits import CircuitRound
from qsim_dpc_hardware.planning import Demand, plan_job


def test_a_job_on_a_slow_device_stays_well_within_ibms_three_hours():
    wanted = Counter({CircuitRound.of(np.arange(4) == k, 1): 2_000_000 for k in range(4)})
    demand = Demand(wanted, Counter(), Counter(), [], ahead=False)
    on_heron, on_nighthawk = (
        plan_job(
            demand,
            math.inf,
            math.inf,
            lambda plan, delay=delay: delay * plan.executions,
            lambda plan: 0,
        )
        for delay in (250e-6, 4e-3)
    )
    assert on_heron.executions == wanted.total()
    assert 0 < 4e-3 * on_nighthawk.executions < 2 * 3600
