"""Find the smallest value of a parameter at which a criterion holds, for a whole batch at once."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from stimlab.config import units
from stimlab.config.paths import followers
from stimlab.equations.expression import CONDITIONS
from stimlab.equations.parse import parse_expression
from stimlab.errors import InputError
from stimlab.measures.base import flags, labels
from stimlab.measures.formulas import check_formula, evaluate_formula
from stimlab.results.dataset import blank_where
from stimlab.sweep.schema import Threshold
from stimlab.sweep.variant import Variant

OUTCOMES = ("found", "never_met", "met_at_low", "diverged")
FOUND, NEVER_MET, MET_AT_LOW, DIVERGED = range(len(OUTCOMES))
_MOST_HALVINGS = 60

# Runs some of a batch's points, each at its own value of the parameter.
Simulate = Callable[[np.ndarray, dict[str, np.ndarray]], xr.Dataset]


class Search:
    def __init__(self, block: Threshold, first: Variant, variant: Variant, links: dict[str, str]) -> None:
        self.block, self.variant = block, variant
        self.paths = [block.parameter, *followers(block.parameter, links)]
        for path in self.paths:
            if not variant.settings.sweepable(path):
                problem = f"{path} is not a number of the equations or the stimulus"
                raise InputError("threshold.parameter", problem, "Sweep it instead.")
        self.unit = first.settings.known[block.parameter].unit
        low, high = (units.convert(getattr(block, key), self.unit, f"threshold.{key}") for key in ("low", "high"))
        if low >= high:
            raise InputError("threshold", f"low ({block.low}) is not below high ({block.high})", "Swap them.")
        if block.scale == "log" and low <= 0:
            raise InputError("threshold.low", "a log scale must start above zero", "Raise it.")
        self.candidates = (np.geomspace if block.scale == "log" else np.linspace)(low, high, block.scan)
        if block.scale == "whole":
            self.candidates = np.unique(np.round(self.candidates))
        check_formula(block.criterion, variant.reducers, (), "threshold.criterion")
        if parse_expression(block.criterion, "threshold.criterion").op not in CONDITIONS:
            raise InputError("threshold.criterion", "this is not a condition", "Write it like spike_count >= 1.")

    @property
    def expected_runs(self) -> int:
        return self.block.scan + int(-np.log2(self.block.tolerance))

    @property
    def examples(self) -> np.ndarray:
        """The bounds, and a value such as bisection will try, for the checks before the run."""
        low, high = self.candidates[[0, -1]]
        return np.array([low, high, high if self.block.scale == "whole" else low + (high - low) / np.pi])

    def values(self, numbers: np.ndarray) -> dict[str, np.ndarray]:
        return {path: self.variant.in_own_unit(path, numbers, self.unit) for path in self.paths}

    def find(self, simulate: Simulate, count: int) -> xr.Dataset:
        """The threshold of each point, with the measures as they are at it."""
        outcome = np.full(count, NEVER_MET, dtype=np.int8)
        below, above = np.full(count, np.nan), np.full(count, np.nan)

        def attempt(points: np.ndarray, numbers: np.ndarray) -> None:
            result = simulate(points, self.values(numbers))
            met = self._criterion(result)
            above[points[met]], below[points[~met]] = numbers[met], numbers[~met]
            outcome[points[met]] = FOUND
            outcome[points[result.status.values != 0]] = DIVERGED

        # Upwards from `low`, since a stronger stimulus may block what a weaker one evokes.
        for candidate in self.candidates:
            if len(waiting := np.flatnonzero(outcome == NEVER_MET)):
                attempt(waiting, np.full(len(waiting), candidate))
        outcome[(outcome == FOUND) & np.isnan(below)] = MET_AT_LOW
        for _ in range(_MOST_HALVINGS):
            narrow = 1 if self.block.scale == "whole" else self.block.tolerance * np.abs(above)
            wide = np.flatnonzero((outcome == FOUND) & (above - below > narrow))
            if len(wide):
                middle = (below[wide] + above[wide]) / 2
                attempt(wide, np.floor(middle) if self.block.scale == "whole" else middle)

        found = outcome == FOUND
        result = simulate(np.arange(count), self.values(np.where(found, above, self.candidates[0])))
        return blank_where(result.drop_vars("status"), ~found).assign(
            threshold=("point", np.where(found, above, np.nan), labels(self.block.label, self.unit)),
            threshold_status=("point", outcome, flags("outcome of the search", OUTCOMES)),
            status=result.status.copy(data=(outcome == DIVERGED).astype(np.int8)),
        )

    def _criterion(self, result: xr.Dataset) -> np.ndarray:
        met = evaluate_formula(self.block.criterion, result, "threshold.criterion")
        if met.dims != ("point",):
            extra = " and ".join(str(dim) for dim in met.dims if dim != "point")
            raise InputError(
                "threshold.criterion",
                f"it has one value for each {extra}",
                "Use measures that give one number, such as those with `population: NAME`.",
            )
        return met.values == 1
