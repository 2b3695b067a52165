"""One run, from a settled config to its dataset and files."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from stimlab.progress import Silent
from stimlab.results import provenance, ragged
from stimlab.results.folder import RunFolder
from stimlab.results.remarks import noting_warnings, warn_of_missing_points
from stimlab.sweep import executors, limits
from stimlab.sweep.optimise import Optimiser
from stimlab.sweep.plan import Plan
from stimlab.sweep.runner import Runner
from stimlab.sweep.step_check import check_step


@dataclass
class Outcome:
    result: xr.Dataset
    files: list[Path] = field(default_factory=list)
    reused: bool = False  # The folder held this very result already.


class Job:
    """Making one checks everything that can be checked without running."""

    def __init__(self, config: dict[str, Any], name: str) -> None:
        self.config, self.name, self.warnings = config, name, list[str]()
        with noting_warnings(self.warnings):
            self.optimiser = Optimiser(config) if config.get("optimise") is not None else None
            self.plan = self.optimiser.plan if self.optimiser else Plan(config)
        self.run_block, self.output = self.plan.outline.run, self.plan.experiment.output
        self.threads = self.run_block.threads or executors.available_cores()
        if not self.run_block.dry:
            limits.check_limits(self.plan, self.threads)

    def describe(self) -> str:
        return limits.describe(self.plan, self.threads)

    def folder(self, path: Path) -> RunFolder:
        return RunFolder(path, provenance.fingerprint(self.config), self.output.overwrite)

    def run(self, path: Path | None, progress: Silent, client: Any = None) -> Outcome:
        """With no path, nothing is written."""
        if path is None:
            return Outcome(self._compute(None, progress, client))
        folder = self.folder(path)
        earlier = folder.claim()
        try:
            result = self._compute(folder.checkpoints, progress, client) if earlier is None else earlier
            if earlier is None:
                folder.finish(result)
        finally:
            folder.release()
        figures = folder.draw(result) if self.output.figures else []
        return Outcome(result, [folder.result, *figures], reused=earlier is not None)

    def _compute(self, checkpoints: Path | None, progress: Silent, client: Any) -> xr.Dataset:
        attrs = provenance.attributes(self.config, self.name, self.run_block.seed)
        with (
            noting_warnings(self.warnings),
            executors.connected(self.run_block.scheduler, client) as client,
            threadpool_limits(1, "blas"),  # The batches are what runs in parallel.
        ):
            runner = Runner(self.threads, client, checkpoints, progress)
            plan, result = self.optimiser.run(runner) if self.optimiser else (self.plan, runner.run(self.plan))
            warn_of_missing_points(result)
            if self.run_block.check_dt:
                result, report = check_step(plan, result, runner)
                attrs["dt_check"] = "\n".join(report)
        if self.optimiser:
            result = result.isel(candidate=0, drop=True)
        networks = [group.variant.experiment.network for group in self.plan.groups]
        notes = [network.label for network in networks if network] + [self.plan.experiment.note]
        notes += [array.attrs.get("comment", "") for array in result.data_vars.values()]
        attrs |= {
            "notes": "\n".join(filter(None, dict.fromkeys(notes))),
            "warnings": "\n".join(self.warnings),
        }
        return as_stored(result).assign_attrs(attrs)


def as_stored(result: xr.Dataset) -> xr.Dataset:
    """In the form that the file will have, so that `run` and `load` give the same."""
    categories = {
        name: array.astype(np.float32)
        for name, array in result.data_vars.items()
        if "flag_values" in array.attrs and array.dtype.kind == "f"
    }
    return ragged.pack(result.assign(categories))
