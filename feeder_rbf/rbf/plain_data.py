"""Annotations by which pydantic turns arrays and other objects into checked plain data, and back.

They cost nothing when a dataclass is made in the ordinary way: only a `TypeAdapter` reads them.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, Field, GetCoreSchemaHandler, ValidationError
from pydantic_core import core_schema

# Within these, a sum of many numbers and a reciprocal are still finite.
TINY, HUGE = 1e-250, 1e250


@dataclass(frozen=True)
class SavedAs:
    """Marks a type that is saved as the type `plain`, with the functions that go each way."""

    plain: Any
    load: Callable[[Any], Any]
    save: Callable[[Any], Any]

    def __get_pydantic_core_schema__(
        self, source: Any, handler: GetCoreSchemaHandler
    ) -> core_schema.CoreSchema:
        plain = handler.generate_schema(self.plain)
        saving = core_schema.plain_serializer_function_ser_schema(self.save, return_schema=plain)
        return core_schema.no_info_after_validator_function(self.load, plain, serialization=saving)


def array(ndim: int = 1, least: float = -HUGE, most: float = HUGE, dtype: type = float) -> SavedAs:
    """Mark an array that is saved as nested lists of numbers from `least` to `most`."""
    plain: Any = Annotated[dtype, Field(ge=least, le=most)]
    for _ in range(ndim):
        plain = Annotated[list[plain], Field(fail_fast=True)]

    def load(lists: list) -> np.ndarray:
        return np.array(lists, dtype) if lists else np.empty((0,) * ndim, dtype)

    return SavedAs(plain, load, lambda values: np.asarray(values, dtype).tolist())


def _rising(values: np.ndarray) -> np.ndarray:
    if not (np.diff(values) > 0).all():
        raise ValueError("the values are out of order")
    return values


Real = Annotated[float, Field(ge=-HUGE, le=HUGE)]
NonNegative = Annotated[float, Field(ge=0, le=HUGE)]
Positive = Annotated[float, Field(ge=TINY, le=HUGE)]
Share = Annotated[float, Field(ge=0, le=1)]
Count = Annotated[int, Field(ge=0, le=2**53)]
Reals = Annotated[np.ndarray, array()]
NonNegatives = Annotated[np.ndarray, array(least=0)]
Positives = Annotated[np.ndarray, array(least=TINY)]
Rising = Annotated[np.ndarray, array(), AfterValidator(_rising)]
Positions = Annotated[np.ndarray, array(least=-1, most=2**53, dtype=int)]  # -1 for none


def require(holds: bool | np.bool_, place: str, problem: str) -> None:
    if not holds:
        raise ValueError(f"{place} {problem}")


def require_shape(shape: tuple[int, ...], place: str, holder: object, *names: str) -> None:
    """Check the shape of each of the `holder`'s fields that is named."""
    for name in names:
        found = np.shape(getattr(holder, name))
        require(found == shape, f"{place}.{name}", f"has shape {found}, not {shape}")


def fault(error: ValidationError, *outer: str) -> ValueError:
    """Name one place that is wrong. Of a union's alternatives, the deepest is the one meant."""
    deepest = max(error.errors(include_input=False), key=lambda found: len(found["loc"]))
    place = ".".join(map(str, [*outer, *deepest["loc"]]))
    if deepest["type"] == "missing":
        return ValueError(f"{place} is missing")
    if deepest["type"] in ("greater_than_equal", "less_than_equal"):
        return ValueError(f"{place} is out of range")
    problem = deepest["msg"].removeprefix("Value error, ").rstrip(".")
    return ValueError(f"at {place}, {problem[0].lower()}{problem[1:]}")
