"""What each part of the feeder model buys, in backtests inside the panels' training periods."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import Any
from unittest import mock

import numpy as np

from feeder_rbf.model import fitting, history, joint
from feeder_rbf.model import level as drift
from feeder_rbf.panel.intake import learning_panel
from scripts.benchmarks._common import print_markdown
from scripts.benchmarks._panels import IGNITIONS, PEERS, STORMS, TREES, forecasts, split, trained
from scripts.benchmarks.trims import ROLES, rise
from scripts.make_sample import worst_first

# Fast-trip outages have one training year, which leaves no season to test on.
ORIGINS = {
    "Ignitions": [(IGNITIONS, 2018, 2021)],
    "Tree outages": [(TREES, 2012, 2015), (TREES, 2014, 2017), (TREES, 2016, 2017)],
    "Storm outages": [(STORMS, "2021-10-23", "2022-09-08"), (STORMS, "2022-09-08", "2023-09-08")],
}


def _after(owner: Any, name: str, **changes: Any) -> AbstractContextManager:
    """Change some fields of what a function returns."""
    original = getattr(owner, name)

    def changed(*arguments: Any) -> Any:
        result = original(*arguments)
        return (
            result._replace(**changes) if isinstance(result, tuple) else replace(result, **changes)
        )

    return mock.patch.object(owner, name, changed)


def _alone(self: joint.Joint, regressor: Any, progress: None) -> joint.Fitted:
    return joint.fit_alone(regressor, self.panel, self.inputs, self.panel.units, progress)


def _without_groups(panel: Any, *arguments: Any, fit: Callable = fitting._refined) -> Any:
    terms, fitted = fit(replace(panel, groups={}), *arguments)
    return terms, replace(fitted, group_effects=None)


VARIANTS: dict[str, Callable[[], AbstractContextManager]] = {
    "The default": nullcontext,
    "The network alone, then history": lambda: mock.patch.object(joint.Joint, "fit", _alone),
    "No groups": lambda: mock.patch.object(fitting, "_refined", _without_groups),
    "No local storms": lambda: mock.patch.object(joint, "_local_periods", return_value=[]),
    "No season": lambda: _after(fitting, "fit_terms", harmonics=0),
    "No input for gaps or length": lambda: _after(fitting, "fit_terms", gaps=(), log_length=None),
    "No strays": lambda: _after(history, "fit_variation", stray_odds=0.0),
    "No trend in the level": lambda: mock.patch.object(drift, "_TRENDS", (0.0,)),
}


def run() -> None:
    splits = [[split(*origin) for origin in origins] for origins in ORIGINS.values()]
    simulated = learning_panel(worst_first(1.27), ROLES)

    def row(forecast: Callable) -> list[str]:
        each = ([it.d2(forecast(it.past, it.tested)) for it in some] for some in splits)
        return [f"{np.mean(scores):.3f}" for scores in each]

    def rows() -> Any:
        for name, changed in VARIANTS.items():
            with changed():
                scores = row(lambda past, tested: forecasts(trained(past, 0), tested)[0])
                yield [name, *scores, f"x{rise(simulated, 0):.2f}"]
        for name, peer in PEERS.items():
            yield [name, *row(peer), ""]

    print_markdown(["D2", *ORIGINS, "Simulated rise of x1.27"], rows())
