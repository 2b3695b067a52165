"""What every block of the configuration shares: strictness, and the types of its values."""

from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, model_validator

from stimlab.config import units
from stimlab.errors import InputError, suggest


class Block(BaseModel):
    """A block of YAML that refuses keys it does not know.

    A validator raises `InputError` with a place relative to its own block ("" for the block itself).
    """

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, block: Any) -> Any:
        if isinstance(block, dict):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in block:
                if key not in known:
                    raise InputError(str(key), "unknown key", suggest(str(key), known))
        return block


@dataclass(frozen=True)
class In:
    """Marks a float that may be typed as a quantity: `Annotated[float, In("ms")]` holds milliseconds."""

    unit: str

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        converter = BeforeValidator(
            lambda value: units.convert(value, self.unit), json_schema_input_type=float | str
        )
        return converter.__get_pydantic_core_schema__(source, handler)


def _readable(quantity: Any) -> Any:
    units.split(quantity)
    return quantity


def _above_zero(number: float) -> float:
    if number <= 0:
        raise InputError("", f"must be above zero, but is {number:g}", "Give a positive value.")
    return number


def _not_below_zero(number: float) -> float:
    if number < 0:
        raise InputError("", f"cannot be negative, but is {number:g}", "Give zero or more.")
    return number


def _identifier(name: str) -> str:
    if not (name.isidentifier() and name[0].isalpha() and len(name) <= 60):
        raise InputError(
            "", f"'{name[:60]}' cannot be a name", "Use letters, digits and _, with a letter first."
        )
    return name


Positive = AfterValidator(_above_zero)
NotNegative = AfterValidator(_not_below_zero)
# Kept as typed, for values whose unit is declared somewhere else.
Quantity = Annotated[float | str, BeforeValidator(_readable)]
Unit = Annotated[
    str, BeforeValidator(lambda unit: units.canonical(str(unit)), json_schema_input_type=str | int)
]
Name = Annotated[str, AfterValidator(_identifier)]
