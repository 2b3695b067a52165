"""From electrode current to the electric field in the brain."""

from stimlab.field.result import CorticalField
from stimlab.field.schema import Conductor
from stimlab.field.solver import solve

__all__ = ["Conductor", "CorticalField", "solve"]
