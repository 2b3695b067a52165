"""The whole configuration, and its validation with short messages."""

import math
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import Field, ValidationError, model_validator

from stimlab.config.base import Block, Count, Milliseconds, Name, NotNegative, Number, Positive, Whole
from stimlab.config.model import Model
from stimlab.errors import InputError, suggest
from stimlab.field.schema import Conductor
from stimlab.measures.kinds import AnyMeasure
from stimlab.network.schema import Network
from stimlab.plot.schema import Figure
from stimlab.recordings.schema import RecordingBlock
from stimlab.stimulus.schema import Stimulus
from stimlab.sweep.objective import Optimise
from stimlab.sweep.schema import Axis, Path, Threshold


class Run(Block):
    duration: Annotated[Milliseconds, Positive] = 1000.0
    discard: Annotated[Milliseconds, NotNegative] = 0.0
    """Measures ignore this start."""
    dt: Annotated[Milliseconds, Positive] = 0.05
    method: Literal["euler", "rk2", "rk4", "exponential_euler"] = "rk2"
    seed: Annotated[Whole, Field(lt=2**53)] = 0
    trials: Count | None = None
    """Repeats with fresh random numbers, on the dimension `trial`."""
    backend: Literal["numba", "numpy"] = "numba"
    threads: Count | None = None
    """By default, one for each core."""
    scheduler: str | None = None
    """The address of a Dask scheduler."""
    batch_size: Count | None = None
    """Sweep points that run together. It never changes a result."""
    dry: bool = False
    """Print the plan and stop."""
    check_dt: bool = False
    """Run some points again at half the step, and report which measures moved."""
    max_points: Count = 10_000_000
    max_steps: Count = 1_000_000_000
    max_memory_gb: Annotated[Number, Positive] = 8.0
    max_file_gb: Annotated[Number, Positive] = 4.0

    @model_validator(mode="after")
    def _check_times(self) -> Self:
        if self.duration / self.dt > self.max_steps:
            raise InputError(
                "dt",
                f"{self.duration:g} ms in steps of {self.dt:g} ms is over {self.max_steps:,} steps",
                "Check both units, or raise run.max_steps.",
            )
        if self.dt > self.duration:
            raise InputError("dt", f"{self.dt:g} ms is longer than the run's {self.duration:g} ms", "Check both units.")
        if self.first_measured >= self.steps:
            problem = f"discarding {self.discard:g} ms leaves nothing of the run's {self.duration:g} ms"
            raise InputError("discard", problem, "Lower it, or lengthen run.duration.")
        return self

    def _in_steps(self, time: float) -> int:
        return math.ceil(min(time, self.duration) / self.dt - 1e-6)

    @property
    def steps(self) -> int:
        return self._in_steps(self.duration)

    @property
    def first_measured(self) -> int:
        return self._in_steps(self.discard)

    @property
    def measured_time(self) -> float:
        return round((self.steps - self.first_measured) * self.dt, 9)


class Output(Block):
    figures: bool = True
    overwrite: bool = False
    """Replace another configuration's work in the run's folder."""


class Outline(Block):
    """What must be known before the swept values are put in."""

    run: Run = Run()
    sweep: dict[Name, Axis] = {}
    threshold: Threshold | None = None
    links: dict[Path, Path] = {}
    """Filled in from `${...}` references: which value follows which, through sweeps too."""


class Experiment(Outline):
    description: str = ""
    note: str = ""
    """A caveat that every figure and the closing summary show."""
    model: Model | None = None
    network: Network | None = None
    stimulus: Stimulus | None = None
    field: Conductor | None = None
    recording: RecordingBlock | None = None
    measures: dict[Name, AnyMeasure] = {}
    """By default, the spike measures that apply, or else a trace of each state."""
    optimise: Optimise | None = None
    figures: dict[Name, Figure] = {}
    """By default, chosen from the result's dimensions."""
    output: Output = Output()


AnyBlock = TypeVar("AnyBlock", bound=Block)


def validate(schema: type[AnyBlock], config: Any) -> AnyBlock:
    try:
        return schema.model_validate(config)
    except ValidationError as failure:
        problems = failure.errors(include_url=False)
    # In a union each member complains. Our own message, or else the deepest, is the one that helps.
    first = [problem for problem in problems if _place(problem, config).startswith(_place(problems[0], config))]
    problem = next((each for each in first if isinstance(each.get("ctx", {}).get("error"), InputError)), first[-1])
    raise _explain(problem).within(_place(problem, config))


def _place(problem: Any, config: Any) -> str:
    """Pydantic's location, less the names of union members, which the user never typed."""
    parts, here = [], config
    for position, key in enumerate(problem["loc"]):
        last = position == len(problem["loc"]) - 1
        is_tag = isinstance(here, dict) and not last and key in map(here.get, ("kind", "waveform", "rule"))
        if (isinstance(here, dict) and key in here and not is_tag) or (isinstance(here, list) and isinstance(key, int)):
            parts.append(str(key))
            here = here[key]
        elif last and problem["type"] == "missing":
            parts.append(str(key))
    return ".".join(parts)


def _explain(problem: Any) -> InputError:
    context, given = problem.get("ctx", {}), problem["input"]
    if isinstance(context.get("error"), InputError):
        return context["error"]
    if problem["type"] == "missing":
        return InputError("", "this key is missing", "Add it.")
    if given is None:
        return InputError("", "this key has no value", "Give it one, or remove it.")
    shown = repr(given)[:60]
    if problem["type"] == "string_type" and isinstance(given, list):
        return InputError("", "this must be text, not a list", "For several lines, write | after the colon.")
    if problem["type"] == "literal_error":
        return InputError("", f"{shown} is not allowed here", suggest(str(given), context["expected"].split("'")[1::2]))
    if problem["type"] in ("model_type", "dict_type", "model_attributes_type"):
        return InputError("", f"this must be a block of keys, but is {shown}", "Check the indentation and the colons.")
    if problem["type"] == "string_pattern_mismatch":
        return InputError("", f"{shown} is not a path", "Write it like stimulus.amplitude.")
    return InputError("", f"{shown} is not valid here", problem["msg"].replace("Input should", "It must") + ".")
