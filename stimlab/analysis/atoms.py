"""The dictionary of Gabor, Fourier and Dirac atoms, searched by FFT. Everything here counts in samples.

An atom is `window(n - centre) * cos(2 pi frequency (n - centre) + phase)`, cut off at the signal's ends.
Its phase is never searched: the best one follows from the projections on the cosine and the sine.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy  # It loads scipy.fft on first use, which keeps start-up fast.
from numpy.lib.stride_tricks import sliding_window_view

_FOURIER_PADDING = 8
# The fine grid around the best coarse atom, in units of its duration and of the inverse of that.
_SHIFTS = np.arange(-4, 5) / 24
_DETUNINGS = np.arange(-5, 6) / 8


class Shape(NamedTuple):
    """An atom without its amplitude and phase."""

    kind: str
    centre: int
    duration: float
    frequency: float

    def waves(self, length: int) -> np.ndarray:
        """The atom's cosine and sine parts, of shape (2, length)."""
        n = np.arange(length) - self.centre
        window = np.ones(length) if self.kind == "fourier" else _gaussian(n, self.duration)
        inside = np.flatnonzero(window)
        angle = 2 * np.pi * self.frequency * n[inside]
        waves = np.zeros((2, length))
        waves[:, inside] = window[inside] * [np.cos(angle), np.sin(angle)]
        return waves


def _gaussian(n: np.ndarray, duration: float) -> np.ndarray:
    """A Gaussian window whose duration spans six standard deviations."""
    return np.where(np.abs(n) <= duration / 2, np.exp(-18 * (n / duration) ** 2), 0.0)


def _weights(norm: np.ndarray, overlap: np.ndarray) -> np.ndarray:
    """The quadratic form that turns a Fourier coefficient into the energy of the best-phased atom.

    It inverts the Gram matrix of the cosine and the sine part, which are not orthogonal in a short or
    cut-off window w. `norm` is the sum of w², and `overlap` the transform of w² at twice the frequency.
    """
    determinant = norm**2 - np.abs(overlap) ** 2
    # At zero and at the Nyquist frequency there is no sine part.
    both = determinant > 1e-6 * norm**2
    factor = both * 2 / np.where(both, determinant, 1)
    mean = np.where(both, factor * norm, 1 / np.maximum(norm, 1e-300))
    return np.array([mean - factor * overlap.real, mean + factor * overlap.real, -2 * factor * overlap.imag])


def _energy(coefficient: np.ndarray, weights: np.ndarray) -> np.ndarray:
    x, y = coefficient.real, coefficient.imag
    return x * (weights[0] * x + weights[2] * y) + weights[1] * y * y


def _fft_weights(windows: np.ndarray, size: int) -> np.ndarray:
    """The weights for every bin of a real FFT of each window."""
    squared = scipy.fft.fft(windows**2, size)
    return _weights(squared[..., :1].real, squared[..., 2 * np.arange(size // 2 + 1) % size])


class _Scale:
    """The Gabor atoms of one duration: a coarse grid of them all, and a fine grid to lay around one."""

    def __init__(self, length: int, duration: float, neighbours: tuple[float, ...]) -> None:
        self.length, self.duration = length, duration
        self.half, self.hop = int(duration / 2), max(1, round(duration / 4))
        self.size = scipy.fft.next_fast_len(2 * self.half + 1, real=True)
        window = _gaussian(np.arange(self.size) - self.half, duration)
        self.window = window.astype(np.float32)
        inside = self.frames(np.pad(np.ones(length), self.size), self.size)
        self.weights = _fft_weights(inside * window, self.size).reshape(3, -1)

        shifts = np.unique(np.round(_SHIFTS * duration).astype(int))
        self.fine = [(other, int(shift)) for other in neighbours for shift in shifts]
        self.reach = min(int(max(neighbours) / 2) + shifts[-1], length)
        n = np.arange(-self.reach, self.reach + 1)
        self.fine_windows = np.array([_gaussian(n - shift, other) for other, shift in self.fine])
        self.fine_squares = self.fine_windows**2
        self.fine_tones = np.exp(-2j * np.pi * np.outer(n, _DETUNINGS / duration))
        self.roots = np.exp(-2j * np.pi * np.arange(self.size) / self.size)

    def frames(self, padded: np.ndarray, margin: int) -> np.ndarray:
        """A view of the samples under each coarse window, in a signal with `margin` zeros at each end."""
        return sliding_window_view(padded[margin - self.half :], self.size)[: self.length : self.hop]

    def refine(self, residual: np.ndarray, index: int) -> tuple[float, Shape]:
        """The best atom on the fine grid around a coarse one, and its energy."""
        frame, bin_ = divmod(index, self.size // 2 + 1)
        centre = frame * self.hop
        start, stop = max(centre - self.reach, 0), min(centre + self.reach + 1, self.length)
        span = slice(start - centre + self.reach, stop - centre + self.reach)
        carrier = self.roots[bin_ * np.arange(start - centre, stop - centre) % self.size]
        tones = self.fine_tones[span] * carrier[:, None]
        # Viewing complex numbers as pairs of floats keeps the matrix products real.
        coefficient = ((self.fine_windows[:, span] * residual[start:stop]) @ tones.view(float)).view(complex)
        squares = self.fine_squares[:, span]
        overlap = (squares @ (tones * tones).view(float)).view(complex)
        energy = _energy(coefficient, _weights(squares.sum(axis=1, keepdims=True), overlap))

        frequency = bin_ / self.size + _DETUNINGS / self.duration
        energy[:, (frequency < 0) | (frequency > 0.5)] = 0
        energy[[not 0 <= centre + shift < self.length for _, shift in self.fine]] = 0
        row, column = divmod(int(energy.argmax()), len(frequency))
        duration, shift = self.fine[row]
        return energy[row, column], Shape("gabor", centre + shift, duration, frequency[column])


class Dictionary:
    """All atoms for signals of one length, given the Gabor durations in rising order."""

    def __init__(self, length: int, durations: tuple[float, ...]) -> None:
        self.length = length
        self.scales = [
            _Scale(length, duration, durations[max(n - 1, 0) : n + 2]) for n, duration in enumerate(durations)
        ]
        self.starts = np.cumsum([0] + [scale.weights.shape[1] for scale in self.scales])
        self.weights = np.concatenate([scale.weights for scale in self.scales], axis=1, dtype=np.float32)
        self.fourier_size = _FOURIER_PADDING * length
        self.fourier_weights = _fft_weights(np.ones(length), self.fourier_size).astype(np.float32)

    def searcher(self) -> Callable[[np.ndarray], Shape]:
        """A function that finds the atom with most of a residual's energy, which should be of order 1.

        It has a buffer of its own, so threads can share the dictionary. Single precision is enough to
        choose an atom; the caller fits it in double precision.
        """
        margin = max(scale.size for scale in self.scales)
        padded = np.zeros(self.length + 2 * margin, dtype=np.float32)
        single = padded[margin:-margin]
        frames = [(scale.frames(padded, margin), scale.window) for scale in self.scales]

        def best(residual: np.ndarray) -> Shape:
            single[:] = residual
            spectra = np.concatenate([scipy.fft.rfft(frame * window).ravel() for frame, window in frames])
            index = int(_energy(spectra, self.weights).argmax())
            scale = int(np.searchsorted(self.starts, index, side="right")) - 1
            gabor = self.scales[scale].refine(residual, index - int(self.starts[scale]))

            energy = _energy(scipy.fft.rfft(single, self.fourier_size), self.fourier_weights)
            bin_, sample = int(energy.argmax()), int(np.abs(residual).argmax())
            fourier = float(energy[bin_]), Shape("fourier", 0, self.length, bin_ / self.fourier_size)
            dirac = residual[sample] ** 2, Shape("dirac", sample, 1, 0.0)
            return max(dirac, fourier, gabor, key=lambda candidate: candidate[0])[1]

        return best
