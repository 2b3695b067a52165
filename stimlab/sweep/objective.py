"""The `optimise:` block."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from stimlab.config.base import Block, Count, Formula, Number, OneOrMore, Quantity
from stimlab.errors import InputError
from stimlab.sweep.schema import Path


class Bounds(Block):
    low: Quantity
    high: Quantity
    scale: Literal["linear", "log", "whole"] = "linear"
    """`whole` keeps to whole numbers."""


class Optimise(Block):
    """Search for the best values of some parameters, by differential evolution."""

    parameters: Annotated[dict[Path, Bounds], Field(min_length=1, max_length=16)]
    minimise: Formula | None = None
    """An expression of measures and of the parameters, each named by the last part of its path."""
    maximise: Formula | None = None
    constraints: OneOrMore[Formula] | None = None
    """Conditions that must hold in every trial and at every sweep point. The objective is averaged over those."""
    candidates: Annotated[Count, Field(ge=5, le=100_000)] = 32
    """In each generation, which runs as one sweep."""
    generations: Count = 40
    """At most, after the first."""
    tolerance: Annotated[Number, Field(ge=0)] = 0.001
    """Stop once the candidates' objectives differ by less than this share of their mean."""
    confirm_trials: Count | None = None
    """Run the best point again on this many trials with fresh random numbers."""
    confirm_constraints: OneOrMore[Formula] | None = None
    """What must hold in those trials, if the search kept a margin. By default, `constraints`."""

    @model_validator(mode="after")
    def _one_objective(self) -> Self:
        if (self.minimise is None) == (self.maximise is None):
            raise InputError("", "there must be one objective", "Give either minimise or maximise.")
        if self.confirm_constraints and not self.confirm_trials:
            raise InputError("confirm_trials", "this key is missing", "It goes with `confirm_constraints`.")
        return self
