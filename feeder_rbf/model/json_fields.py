"""Reading checked values out of JSON that may be damaged."""

from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from feeder_rbf.tables import name_key

T = TypeVar("T")

_KINDS = {str: "text", bool: "true or false", int: "a whole number", list: "a list"}
LEAST, _LARGEST = 1e-250, 1e250


@dataclass(frozen=True)
class Fields:
    """A JSON object. Each getter raises a ValueError that names the field at fault."""

    values: dict[str, Any]
    place: str = ""

    def require(self, holds: bool | np.bool_, name: str, problem: str) -> None:
        if not holds:
            raise ValueError(f"{self.place}{name} {problem}")

    def is_null(self, name: str) -> bool:
        self.require(name in self.values, name, "is missing")
        return self.values[name] is None

    def get(self, name: str, kind: type[T]) -> T:
        right = not self.is_null(name) and type(self.values[name]) is kind
        self.require(right, name, f"is not {_KINDS.get(kind, 'an object')}")
        return self.values[name]

    def optional(self, name: str, kind: type[T]) -> T | None:
        return None if self.is_null(name) else self.get(name, kind)

    def listed(self, name: str, *kinds: type) -> list[Any]:
        items = self.get(name, list)
        self.require(set(map(type, items)) <= set(kinds), name, "holds a value of the wrong kind")
        return items

    def part(self, name: str) -> "Fields":
        return Fields(self.get(name, dict), f"{self.place}{name}.")

    def parts(self, name: str) -> list["Fields"]:
        items = enumerate(self.listed(name, dict))
        return [Fields(item, f"{self.place}{name}[{at}].") for at, item in items]

    def number(self, name: str, least: float = -_LARGEST) -> float:
        right = not self.is_null(name) and type(self.values[name]) in (int, float)
        self.require(right, name, "is not a number")
        self.require(least <= self.values[name] <= _LARGEST, name, "is out of range")
        return float(self.values[name])

    def optional_number(self, name: str) -> float | None:
        return None if self.is_null(name) else self.number(name)

    def numbers(self, name: str, least: float = -_LARGEST, length: int | None = None) -> np.ndarray:
        items = self.listed(name, int, float)
        self.require(length in (None, len(items)), name, f"does not hold {length} numbers")
        in_range = all(least <= item <= _LARGEST for item in items)
        self.require(in_range, name, "holds a number out of range")
        return np.array(items, float)

    def names(self, name: str) -> tuple[str, ...]:
        names = tuple(self.listed(name, str))
        self.require(len(set(map(name_key, names))) == len(names), name, "repeats a name")
        return names

    def rising(self, name: str) -> np.ndarray:
        values = self.numbers(name)
        self.require((np.diff(values) > 0).all(), name, "are out of order")
        return values

    def array(self, name: str, shape: tuple[int, ...], least: float, most: float) -> np.ndarray:
        nested = np.array(self.get(name, list), object)
        self.require(
            nested.shape == shape or not nested.size + np.prod(shape),
            name,
            f"is not of shape {shape}",
        )
        values = Fields({name: nested.ravel().tolist()}, self.place).numbers(name, least)
        self.require((values <= most).all(), name, "holds a number out of range")
        return values.reshape(shape)

    def covariances(self, name: str, shape: tuple[int, ...], most: float) -> np.ndarray:
        values = self.array(name, shape, -most, most)
        self.require(
            (np.diagonal(values, 0, -1, -2) > -1e-9).all(), name, "has a negative variance"
        )
        return values
