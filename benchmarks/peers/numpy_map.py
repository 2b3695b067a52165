"""The Fig 1 map as a plain NumPy loop. Argument: the duration in ms."""

import sys
import time

import numpy as np
from shared import CELLS, DT, map_points, midpoint_step, resting_gates, serve


def run() -> tuple[float, list[float]]:
    started, totals = time.perf_counter(), []
    amplitude, omega = map_points()
    for population in CELLS:
        state = tuple(np.full(len(omega), start) for start in (-65.0, *resting_gates(population), 0))
        for step in range(round(float(sys.argv[1]) / DT)):
            state = midpoint_step(np, population, state, step * DT, amplitude, omega)
        totals.append(state[3].sum())
    return time.perf_counter() - started, [sum(totals)]


serve(run)
