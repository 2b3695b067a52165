"""The Fig 1 map as one compiled JAX loop. Argument: the duration in ms."""

import sys
import time

import jax
import jax.numpy as jnp
from shared import CELLS, DT, map_points, midpoint_step, resting_gates, serve

jax.config.update("jax_enable_x64", True)


def spike_total(amplitude, omega):
    total = 0
    for population in CELLS:
        start = tuple(jnp.full(len(omega), value, float) for value in (-65.0, *resting_gates(population), 0))

        def step(number, state, population=population):
            return midpoint_step(jnp, population, state, number * DT, amplitude, omega)

        total += jax.lax.fori_loop(0, round(float(sys.argv[1]) / DT), step, start)[3].sum()
    return total


compiled = jax.jit(spike_total).lower(*map_points()).compile()


def run() -> tuple[float, list[float]]:
    started = time.perf_counter()
    total = float(compiled(*map_points()))
    return time.perf_counter() - started, [total]


serve(run)
