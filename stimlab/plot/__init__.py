"""Figures, chosen from a result's dimensions."""

from typing import Any


def draw_figures(result: Any) -> dict[str, Any]:
    return {}


def plot(result: Any) -> dict[str, Any]:
    return draw_figures(result)
