"""The `numba` back end: a generated kernel on explicit SIMD vectors, cached on disk."""
