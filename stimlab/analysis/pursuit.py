"""Orthogonal matching pursuit: a signal as a sum of a few Gabor, Fourier and Dirac atoms."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from stimlab.analysis.atoms import Dictionary, Shape
from stimlab.analysis.signals import as_signal, is_flat, positive
from stimlab.errors import InputError

DURATIONS = tuple(np.geomspace(0.125, 5, 10).tolist())

_dictionary = lru_cache(maxsize=2)(Dictionary)


@dataclass(frozen=True)
class Atom:
    """The wave `amplitude * window(t - time) * cos(2 pi frequency (t - time) + phase)`.

    Attributes
    ----------
    kind
        "gabor" (a Gaussian window of height 1, with a standard deviation of a sixth of the duration, and
        zero beyond the duration), "fourier" (the whole signal, with `time` 0) or "dirac" (one sample).
    time, duration
        In s.
    frequency
        In Hz. NaN for a Dirac atom, whose value is `amplitude * cos(phase)`.
    amplitude, phase
        In the signal's unit and in radians, from the joint fit of all atoms.
    energy
        By how much adding this atom lowered the residual's sum of squares.
    """

    kind: str
    time: float
    duration: float
    frequency: float
    amplitude: float
    phase: float
    energy: float


@dataclass(frozen=True, eq=False)
class Decomposition:
    """A signal as `offset` + the sum of `atoms` + `residual`.

    The atoms' energies and the residual's sum of squares add up to `energy`, the signal's sum of squares
    about its mean. Atoms are in the order in which they were chosen.
    """

    atoms: tuple[Atom, ...]
    offset: float
    residual: np.ndarray
    energy: float


def matching_pursuit(
    signal: ArrayLike,
    rate: float,
    *,
    durations: Sequence[float] = DURATIONS,
    max_atoms: int = 50,
    tolerance: float = 1e-3,
) -> Decomposition:
    """Decompose one signal, each step adding the atom nearest to the residual and fitting all atoms anew.

    Parameters
    ----------
    signal
        Shape (time,).
    rate
        In Hz.
    durations
        Of the Gabor atoms, in s. By default ten, from 0.125 to 5 s in equal ratios.
    max_atoms
        Stop at this many atoms.
    tolerance
        Stop when the residual holds no more than this share of the energy.

    Returns
    -------
    Decomposition
        Without atoms if the signal is flat.
    """
    values, rate = as_signal(signal), positive(rate, "Hz", "rate")
    if values.ndim != 1 or not np.isfinite(values).all():
        raise InputError("signal", "this is not one finite signal", "Pass one at a time, without gaps.")
    spans = tuple(sorted({positive(duration, "s", "durations") * rate for duration in durations}))
    if not spans or spans[0] < 4:
        cause = "there must be Gabor atoms, each at least four samples long"
        raise InputError("durations", cause, f"Give durations of {4 / rate:g} s or more.")
    if not isinstance(max_atoms, int | np.integer) or max_atoms < 1:
        raise InputError("max_atoms", f"'{max_atoms}' is not a count", "Give a whole number from 1.")
    if not 0 <= tolerance < 1:
        raise InputError("tolerance", f"{tolerance} is not a share below 1", "Give a value like 0.001.")

    centred = values - values.mean()
    if is_flat(values):
        return Decomposition((), float(values.mean()), centred, float(centred @ centred))
    best = _dictionary(len(values), spans).searcher()
    size = np.abs(centred).max()
    fit = _Fit(centred / size, capacity=min(2 * max_atoms + 1, len(values)))
    fit.add(np.ones(len(values)))
    enough = max(tolerance, 1e-20) * (fit.residual @ fit.residual)

    chosen: list[tuple[Shape, list[int | None]]] = []
    while len(chosen) < max_atoms and fit.residual @ fit.residual > enough:
        shape = best(fit.residual)
        # Both parts join the fit, so later atoms can still correct this one's phase.
        slots = [fit.add(wave) for wave in shape.waves(len(values))]
        if slots == [None, None]:
            break
        chosen.append((shape, slots))

    weights, gains = size * fit.weights(), (size * fit.projections) ** 2
    atoms = []
    for shape, slots in chosen:
        cosine, sine = (0.0 if slot is None else weights[slot] for slot in slots)
        atoms.append(
            Atom(
                kind=shape.kind,
                time=shape.centre / rate,
                duration=shape.duration / rate,
                frequency=np.nan if shape.kind == "dirac" else float(shape.frequency * rate),
                amplitude=float(np.hypot(cosine, sine)),
                phase=float(np.arctan2(-sine, cosine)),
                energy=float(sum(gains[slot] for slot in slots if slot is not None)),
            )
        )
    offset = float(values.mean() + weights[0])
    return Decomposition(tuple(atoms), offset, size * fit.residual, float(centred @ centred))


class _Fit:
    """A least-squares fit that grows by one wave at a time, as a QR factorisation."""

    def __init__(self, signal: np.ndarray, capacity: int) -> None:
        self.residual = signal.copy()
        self.basis = np.empty((capacity, len(signal)))
        self.triangle = np.zeros((capacity, capacity))
        self.projections = np.zeros(capacity)
        self.count = 0

    def add(self, wave: np.ndarray) -> int | None:
        """Add a wave of height 1 or less and return its slot; None if the fit holds it already."""
        slot, basis = self.count, self.basis[: self.count]
        known, new = np.zeros(slot), wave
        for _ in range(2):
            overlap = basis @ new
            before = new @ new
            known, new = known + overlap, new - overlap @ basis
            # Gram-Schmidt needs its second pass only after heavy cancellation.
            if new @ new > before / 2:
                break
        norm = np.sqrt(new @ new)
        if norm < 1e-6 or slot == len(self.basis):
            return None
        self.basis[slot] = new / norm
        self.triangle[:slot, slot], self.triangle[slot, slot] = known, norm
        self.projections[slot] = self.basis[slot] @ self.residual
        self.residual -= self.projections[slot] * self.basis[slot]
        self.count += 1
        return slot

    def weights(self) -> np.ndarray:
        from scipy.linalg import solve_triangular

        return solve_triangular(self.triangle[: self.count, : self.count], self.projections[: self.count])
