"""One structure of a sweep: an Experiment with its System and measures, ready to run on any numbers."""

import threading
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from stimlab.config import units
from stimlab.config.base import In
from stimlab.config.experiment import Experiment, validate
from stimlab.engine.backends import Engine
from stimlab.engine.batch import Batch
from stimlab.engine.program import END, FIRST_MEASURED, build_program
from stimlab.engine.simulate import simulate
from stimlab.equations.assemble import assemble
from stimlab.errors import InputError
from stimlab.measures.base import Measure, Observed, Setup, flags
from stimlab.measures.defaults import default_measures
from stimlab.results.dataset import STATUSES, blank_where, combine_variables


class Variant:
    def __init__(self, config: dict[str, Any]) -> None:
        self.config, self.experiment = config, validate(Experiment, config)
        self.assembly = assemble(self.experiment)
        self.system, self.settings = self.assembly.system, self.assembly.settings
        self.setup = Setup(self.experiment, self.assembly)
        self.measures = self.experiment.measures or default_measures(self.assembly)
        self.reducers = {
            name: measure.prepare(self.setup, f"measures.{name}")
            for name, measure in self.measures.items()
            if isinstance(measure, Measure)
        }

    @cached_property
    def engine(self) -> Engine:
        program = build_program(self.system, self.experiment.run.method, self.setup.probes)
        return Engine(program, self.system, self.experiment.run.backend, self.experiment.run.trials or 1)

    def unit_of(self, path: str) -> str | None:
        """The declared unit of a path that holds a quantity."""
        if path in self.settings.known:
            return self.settings.known[path].unit
        *parents, key = path.split(".")
        block: Any = self.experiment
        for parent in parents:
            block = (
                dict(enumerate(block)).get(int(parent))
                if isinstance(block, list) and parent.isdecimal()
                else dict(block or {}).get(parent)
            )
            if not hasattr(block, "__iter__") or isinstance(block, str):
                return None
        field = getattr(type(block), "model_fields", {}).get(key)
        return None if field is None else In.find([*field.metadata, field.annotation])

    def in_own_unit(self, path: str, numbers: np.ndarray, unit: str) -> np.ndarray:
        own = self.settings.known[path].unit
        factor = 1.0 if unit == "1" else units.scale(unit, own)
        if factor is None:
            raise InputError(path, f"it is swept in {unit}, but is in {own} here", "Sweep values of one kind together.")
        return numbers * factor

    def run(
        self,
        swept: Mapping[str, np.ndarray],
        trials: np.ndarray,
        together: int,
        stop: threading.Event | None = None,
        on_progress: Callable[[float], None] = lambda share: None,
    ) -> xr.Dataset:
        """Simulate one point per entry of `trials`, and reduce to the measures on the dimension `point`."""
        run = self.experiment.run
        numbers = {path: known.number for path, known in self.settings.known.items()}
        numbers |= {END.data: run.steps, FIRST_MEASURED.data: run.first_measured}
        values = {key: np.broadcast_to(swept.get(key, number), trials.shape) for key, number in numbers.items()}
        batch = Batch(self.system, values, trials, run.seed, run.steps, run.first_measured)
        observed = Observed(batch, {}, np.zeros(len(trials), dtype=bool))
        if self.setup.probes:
            recording = simulate(self.engine.stepper(batch, together), self.engine.program, batch, stop, on_progress)
            observed = Observed(batch, recording.seen, recording.diverged)
        else:
            on_progress(1.0)
        with np.errstate(all="ignore"):
            named = [
                self.measures[name].name_variables(name, reduce(observed)) for name, reduce in self.reducers.items()
            ]
        status = xr.DataArray(observed.diverged.astype(np.int8), dims="point", attrs=flags("status", STATUSES))
        return blank_where(combine_variables(named), observed.diverged).assign(status=status)
