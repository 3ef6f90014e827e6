"""From outage logs, inventories, trims, other work and weather to a panel, and to indices."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from feeder_rbf.records.api import Indices, Prepared, indices, prepare

__all__ = ["Indices", "Prepared", "indices", "prepare"]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `--help` can read the options without waiting for pandas.
    if name in __all__:
        return getattr(import_module("feeder_rbf.records.api"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
