"""Forecast failures on overhead power feeders with evolved RBF networks."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from feeder_rbf import moea
    from feeder_rbf.baselines import FuzzyRegressor, MLPBaseline
    from feeder_rbf.comparison import compare
    from feeder_rbf.forecasting.forecast import forecast
    from feeder_rbf.forecasting.prediction import predict
    from feeder_rbf.model.model_file import load_model
    from feeder_rbf.model.training import train
    from feeder_rbf.planning.export import export
    from feeder_rbf.planning.plan import plan
    from feeder_rbf.rbf import RBFRegressor
    from feeder_rbf.records.preparing import indices, prepare
    from feeder_rbf.reviewing.review import review
    from feeder_rbf.reviewing.storm import storm
    from feeder_rbf.reviewing.worst import worst
    from feeder_rbf.study.drafting.guessing import init
    from feeder_rbf.study.pages import write_report
    from feeder_rbf.study.running import run
    from feeder_rbf.tables import read_table

__version__ = "0.2.0"
__all__ = [
    "FuzzyRegressor",
    "MLPBaseline",
    "RBFRegressor",
    "compare",
    "export",
    "forecast",
    "indices",
    "init",
    "load_model",
    "moea",
    "plan",
    "predict",
    "prepare",
    "read_table",
    "review",
    "run",
    "storm",
    "train",
    "worst",
    "write_report",
]

# Loaded on first use, so that `feeder-rbf --help` does not wait for scikit-learn.
_HOMES = {
    "FuzzyRegressor": "baselines",
    "MLPBaseline": "baselines",
    "RBFRegressor": "rbf",
    "compare": "comparison",
    "indices": "records.preparing",
    "prepare": "records.preparing",
    "export": "planning.export",
    "forecast": "forecasting.forecast",
    "init": "study.drafting.guessing",
    "load_model": "model.model_file",
    "plan": "planning.plan",
    "predict": "forecasting.prediction",
    "read_table": "tables",
    "review": "reviewing.review",
    "run": "study.running",
    "storm": "reviewing.storm",
    "train": "model.training",
    "worst": "reviewing.worst",
    "write_report": "study.pages",
}


def __getattr__(name: str) -> Any:
    if name == "moea":
        return import_module("feeder_rbf.moea")
    if name in _HOMES:
        return getattr(import_module(f"feeder_rbf.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'feeder_rbf' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
