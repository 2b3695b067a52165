"""Synthetic response sizes with a known answer, for trying the analysis without data."""

import numpy as np

CAVEAT = "synthetic data, not measurements: made with M = +50% per mA below 600 Hz and -25% per mA above"


def synthetic_responses(seed: int) -> dict[str, np.ndarray]:
    """The columns of a table with one row per train. Rates are in Hz, amplitudes in mA and phases in cycles."""
    subjects, phases, repeats = 8, 8, 15
    rates, amplitudes = np.array([300.0, 500.0, 700.0, 900.0]), np.array([0.2, 0.4, 0.6])
    rows = np.indices((subjects, len(rates), len(amplitudes), phases, repeats)).reshape(5, -1)
    subject, rate, amplitude, phase = rows[0], rates[rows[1]], amplitudes[rows[2]], rows[3] / phases
    random = np.random.default_rng(seed)
    baseline = random.uniform(0.5, 1.5, subjects)[subject]
    depth = amplitude * np.where(rate < 600, 0.5, -0.25)
    size = baseline * (1 - depth * np.sin(2 * np.pi * phase)) * random.lognormal(0, 0.15, phase.size)
    names = np.array([f"synthetic {number + 1}" for number in range(subjects)])
    return {"subject": names[subject], "pulse_rate": rate, "amplitude": amplitude, "phase": phase, "size": size}
