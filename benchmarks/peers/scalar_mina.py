"""Mina's frequency sweep as a plain scalar numba loop, with noise. Argument: the duration in s."""

import math
import sys
import time

import numba
import numpy as np
from shared import serve

DT = 1e-4  # s
FILTER_STEP = -math.expm1(-DT / 0.003)


@numba.njit(error_model="numpy")
def sigmoid(v):
    return 5 / (1 + math.exp(0.56 * (6 - v)))


@numba.njit(error_model="numpy")
def time_on(t, period):
    """How long pulses of 1 ms have been on by time t."""
    pulses = math.floor(t / period)
    return pulses * 0.001 + min(t - pulses * period, 0.001)


@numba.njit(error_model="numpy")
def measures(frequency, steps, first_measured, random):
    gain = (6.0, 6.0, 14.0, 16.5, 6.0, 3.5, 30.0, 22.0, 3.5)
    rate = (80.0, 80.0, 35.0, 180.0, 80.0, 100.0, 20.0, 150.0, 100.0)
    kick = math.sqrt(6 / 1536 * DT)
    y, z = np.zeros(9), np.zeros(9)
    s = smooth = window_end = 0.0
    kappa, was_high, discharging, high = 1.0, False, 0, 0
    for step in range(steps):
        t = step * DT
        lfp = y[1] + kappa * 120 * y[4] - 33.75 * y[2] - 91.125 * y[3]
        if step >= first_measured:
            discharging += lfp > 6
            high += kappa * smooth > 0.138
        p, tc = sigmoid(lfp), sigmoid(y[5] - 5 * y[6] - 35 * y[7] + 5 * s)
        drive = (
            p, 108 * sigmoid(135 * y[0]), sigmoid(33.75 * y[0] + 45 * y[4]),
            sigmoid(40.5 * y[0] + 30 * y[4] - 13.5 * y[2]), tc, 20 * p + 70,
            sigmoid(y[8] + 4 * s), sigmoid(y[8] + 4 * s), 20 * tc + 30 * p,
        )  # fmt: skip
        for n in range(9):
            change = gain[n] * rate[n] * drive[n] - 2 * rate[n] * z[n] - rate[n] ** 2 * y[n]
            y[n] += DT * z[n]
            z[n] += DT * change
        z[1] += 6 * 80 * 20 * kick * random.standard_normal()
        z[5] += 3.5 * 100 * 35 * kick * random.standard_normal()
        pulse = (time_on(t + DT, 1 / frequency) - time_on(t, 1 / frequency)) / DT if frequency else 0.0
        s += (14 * pulse - s) * FILTER_STEP
        kappa += DT * ((-kappa / 8 if kappa > 0.6 else 0.0) if t < window_end else (1 - kappa) / 8)
        smooth += DT * 2 * math.pi * 10 * (tc - smooth)
        if smooth > 0.8 and not was_high:
            window_end = t + DT + 0.45
        was_high = smooth > 0.8
    return discharging / (steps - first_measured), high / (steps - first_measured)


def run() -> tuple[float, list[float]]:
    started, random = time.perf_counter(), np.random.default_rng(0)
    found = [measures(float(f), round(float(sys.argv[1]) / DT), round(10 / DT), random) for f in range(151)]
    return time.perf_counter() - started, list(np.mean(found, axis=0))


measures(1.0, 2, 1, np.random.default_rng(0))
serve(run)
