"""Carry out an `optimise:` block. Each generation is one sweep, on the axis `candidate`."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from stimlab.config.experiment import validate
from stimlab.config.paths import short_names, with_path
from stimlab.engine import random
from stimlab.equations.algebra import margin
from stimlab.equations.expression import CONDITIONS, Expr, maximum, where
from stimlab.equations.parse import parse_expression
from stimlab.errors import InputError, warn
from stimlab.measures.base import flags, labels
from stimlab.measures.formulas import check_formula, evaluate_expression, evaluate_formula
from stimlab.progress import Silent
from stimlab.results.dataset import RESERVED_NAMES, combine_variables
from stimlab.sweep.axes import Numbers
from stimlab.sweep.evolution import Evolution
from stimlab.sweep.objective import Optimise
from stimlab.sweep.plan import Plan
from stimlab.sweep.runner import Runner

_UNUSABLE = 1e30  # the violation of a candidate that diverged, or whose objective is missing


def _violation(text: str, measures: list[str], axes: list[str], key: str) -> Expr:
    """Zero where a constraint holds, and the larger the further it is from holding."""
    check_formula(text, measures, axes, f"optimise.{key}")
    condition = parse_expression(text, f"optimise.{key}")
    if condition.op not in CONDITIONS:
        raise InputError(f"optimise.{key}", f"'{text}' is not a condition", "Write it like rate >= 40.")
    return where(condition, 0, maximum(-margin(condition), 1e-12))


class Optimiser:
    def __init__(self, config: dict[str, Any]) -> None:
        try:
            self.block = block = validate(Optimise, config["optimise"])
        except InputError as error:
            raise error.within("optimise") from None
        self.config = config
        taken = {*RESERVED_NAMES, "candidate", *(config.get("sweep") or {}), *(config.get("measures") or {})}
        self.names = short_names(list(block.parameters), taken)
        self.bounds = self._read_bounds()
        self.logarithmic = np.array([bounds.scale == "log" for bounds in block.parameters.values()])
        # What one generation costs, for the limits and for `run.dry`.
        self.plan = self.plan_for(np.tile([numbers.array[0] for numbers in self.bounds], (block.candidates, 1)))

        if block.confirm_trials and any("run.seed" in axis.paths for axis in self.plan.outline.sweep.values()):
            raise InputError("optimise.confirm_trials", "a swept run.seed leaves no fresh seeds", "Use run.trials.")
        self.place = "optimise.minimise" if block.maximise is None else "optimise.maximise"
        self.objective, self.sign = str(block.minimise or block.maximise), 1 if block.maximise is None else -1
        measures = [*self.plan.first.measures, *(["threshold"] if self.plan.outline.threshold else [])]
        axes = [*self.names.values(), *self.plan.outline.sweep]
        check_formula(self.objective, measures, axes, self.place)
        self.violations = [_violation(text, measures, axes, "constraints") for text in block.constraints or []]
        confirming = [
            _violation(text, measures, axes, "confirm_constraints") for text in block.confirm_constraints or []
        ]
        self.confirming = confirming or self.violations

    def _read_bounds(self) -> list[Numbers]:
        """Planning a sweep over all the corners converts the bounds, and checks that every corner can run."""
        config = self.config
        for path, bounds in self.block.parameters.items():
            axis = {"parameter": path, "values": [bounds.low, bounds.high]}
            config = with_path(config, f"sweep.{self.names[path]}", axis)
        try:
            axes = {axis.name: axis for axis in Plan(config).axes}
        except InputError as error:
            ours = [path for path, name in self.names.items() if error.place.split(".")[:2] == ["sweep", name]]
            raise InputError(
                f"optimise.parameters.{ours[0]}" if ours else error.place, error.cause, error.mend
            ) from None
        found = []
        for path, bounds in self.block.parameters.items():
            numbers, place = axes[self.names[path]].columns[path], f"optimise.parameters.{path}"
            assert isinstance(numbers, Numbers)
            if numbers.array[0] >= numbers.array[-1]:
                raise InputError(place, f"low ({bounds.low}) is not below high ({bounds.high})", "Swap them.")
            if bounds.scale == "log" and numbers.array[0] <= 0:
                raise InputError(place, "a log scale must start above zero", "Raise low.")
            found.append(numbers)
        return found

    def plan_for(self, candidates: np.ndarray, **run: int) -> Plan:
        """`candidates` has one row each, and a column for each parameter."""
        table = {
            path: list(map(Numbers(column, bounds.unit).__getitem__, range(len(column))))
            for path, bounds, column in zip(self.names, self.bounds, candidates.T, strict=True)
        }
        config = with_path(self.config, "sweep.candidate", {"table": table})
        return Plan({**config, "run": {**config["run"], **run}})

    def run(self, runner: Runner) -> tuple[Plan, xr.Dataset]:
        """The plan and the result of the best point, which also holds the search's history."""
        quiet = replace(runner, checkpoints=None, progress=Silent())
        search = Evolution(self, quiet, runner.checkpoints)
        with runner.progress.showing(self.block.generations + 1, unit="generations") as advance:
            best = search.evolve(advance)
        scores = np.array(list(search.scores.values()))
        if unusable := int((scores[:, -1] > 0).sum()):
            warn(
                f"optimise: {unusable} of {len(scores)} candidates diverged or had no objective, and were passed over."
            )
        if np.ptp(scores[:, 0]) == 0:
            warn("optimise: all candidates had the same objective, so the best point is arbitrary.")
        plan = self.plan_for(best[None])
        result = quiet.run(plan)
        objective, violations = self.score(result)
        found = {"objective": objective.isel(candidate=0, drop=True)}
        for name, bounds, number, logarithmic in zip(
            self.names.values(), self.bounds, best, self.logarithmic, strict=True
        ):
            found[f"best_{name}"] = xr.DataArray(number, attrs=labels(f"best {name}", bounds.unit))
            here, low, high = np.log([number, *bounds.array]) if logarithmic else [number, *bounds.array]
            if min(here - low, high - here) < 1e-3 * (high - low):
                warn(f"optimise: the best {name}, {number:.4g}, lies at a bound. A better point may lie beyond it.")
        feasible = not violations.any()
        found["feasible"] = xr.DataArray(np.int8(feasible), attrs=flags("constraints", ("unmet", "met")))
        if not feasible:
            warn("optimise: no candidate met the constraints; this is the nearest miss. Widen the bounds.")
        found |= search.history(objective.attrs["units"]) | self._confirmation(best, quiet)
        return plan, combine_variables([found], result)

    def score(self, result: xr.Dataset) -> tuple[xr.DataArray, np.ndarray]:
        """Each candidate's objective, and how far it is from meeting each constraint (rows; the last is its health)."""
        objective, violations = self._judge(result, self.violations)
        others = [dim for dim in objective.dims if dim != "candidate"]
        rows = [violation.mean(others).values for violation in violations]
        return objective.mean(others, skipna=False, keep_attrs=True), np.array(rows)

    def _judge(self, result: xr.Dataset, exprs: list[Expr]) -> tuple[xr.DataArray, list[xr.DataArray]]:
        def on_the_grid(values: xr.DataArray, place: str) -> xr.DataArray:
            for dim in set(values.dims) - set(result["status"].dims):
                advice = "Use measures that give one number, such as those with `population: NAME`."
                raise InputError(place, f"it has one value for each {dim}", advice)
            return values.broadcast_like(result["status"]).reset_coords(drop=True)

        objective = on_the_grid(evaluate_formula(self.objective, result, self.place), self.place)
        place = "optimise.constraints"
        violations = [on_the_grid(evaluate_expression(expr, result, place), place) for expr in exprs]
        unusable = ~(abs(objective) < np.inf) | (result["status"] != 0)
        return objective, [*(violation.fillna(_UNUSABLE) for violation in violations), unusable * _UNUSABLE]

    def _confirmation(self, best: np.ndarray, runner: Runner) -> dict[str, xr.DataArray]:
        trials = self.block.confirm_trials
        if trials is None:
            return {}
        fresh_seed = int(random.generator(self.plan.outline.run.seed, "confirmation", 0).integers(2**52))
        result = runner.run(self.plan_for(best[None], seed=fresh_seed, trials=trials))
        objective, violations = self._judge(result, self.confirming)
        failed = xr.concat(violations, "constraint") > 0
        passed = trials - int(failed.any([dim for dim in failed.dims if dim != "trial"]).sum())
        if passed < trials:
            warn(f"optimise: the best point met the constraints in only {passed} of {trials} fresh trials.")
        mean, unit = float(objective.mean(skipna=False)), objective.attrs["units"]
        return {
            "confirmed": xr.DataArray(passed / trials, attrs=labels("share of fresh trials within the constraints")),
            "confirmed_objective": xr.DataArray(mean, attrs=labels(f"{self.objective} in fresh trials", unit)),
        }
