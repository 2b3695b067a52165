"""Integrators, random numbers and the two back ends."""
