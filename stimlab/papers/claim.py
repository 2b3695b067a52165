"""One statement of a paper, set against what stimlab measures."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import xarray as xr

# Takes an experiment's name and any overrides. Results are cached, so claims may ask for one again and again.
Results = Callable[..., xr.Dataset]


@dataclass(frozen=True)
class Claim:
    """`basis` says how blind the test is.

    - predicted: nothing was adjusted to meet it.
    - selected: a reading of the paper was chosen among several, with this claim in the score.
    - fitted: a number was adjusted to meet it.
    """

    text: str
    paper: str
    measured: str
    met: bool
    basis: Literal["predicted", "selected", "fitted"]


def within(measured: float, wanted: float, share: float) -> bool:
    return bool(abs(measured - wanted) <= share * abs(wanted))
