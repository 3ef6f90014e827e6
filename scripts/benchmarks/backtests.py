"""What each part of the feeder model buys, in backtests inside the panels' training periods."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from typing import Any
from unittest import mock

import numpy as np

from feeder_rbf.model import fitting, history, joint, level
from feeder_rbf.panel.intake import learning_panel
from scripts.benchmarks import _panels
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


def _alone(self: joint.Joint, regressor: Any, progress: None, _: bool) -> joint.Fitted:
    return joint.fit_alone(regressor, self.panel, self.inputs, self.panel.units, progress)


def _without_groups(panel: Any, *arguments: Any, fit: Callable = fitting.fit) -> Any:
    return fit(replace(panel, groups={}), *arguments)


@contextmanager
def _without_areas() -> Iterator[None]:
    with (
        mock.patch.object(joint, "find_areas", return_value=[]),
        mock.patch.object(fitting, "find_areas", return_value=[]),
    ):
        yield


VARIANTS: dict[str, Callable[[], AbstractContextManager]] = {
    "The default": nullcontext,
    "The network alone, then the effects": lambda: mock.patch.object(joint.Joint, "fit", _alone),
    "No quick fits": lambda: mock.patch.object(joint, "_quick_fits", return_value=[]),
    "No groups": lambda: mock.patch.object(_panels, "fit", _without_groups),
    "No shocks for areas": _without_areas,
    "No season": lambda: _after(fitting, "fit_terms", harmonics=0),
    "No input for gaps or length": lambda: _after(fitting, "fit_terms", gaps=(), log_length=None),
    "No change points": lambda: _after(history, "fit_prior", change_odds=0.0),
    "No slope in the level": lambda: mock.patch.object(level, "_SLOPE_SDS", {0.0: 1.0}),
}


def run() -> None:
    splits = [[split(*origin) for origin in origins] for origins in ORIGINS.values()]
    simulated = learning_panel(worst_first(1.27), ROLES)

    def row(forecast: Callable) -> list[str]:
        each = ([split.d2(forecast(split.past, split.tested)) for split in some] for some in splits)
        return [f"{np.mean(scores):.3f}" for scores in each]

    def rows() -> Any:
        for name, changed in VARIANTS.items():
            with changed():
                scores = row(lambda past, tested: forecasts(trained(past, 0), tested)[0])
                yield [name, *scores, f"x{rise(simulated, 0):.2f}"]
        for name, peer in PEERS.items():
            yield [name, *row(peer), ""]

    print_markdown(["D2", *ORIGINS, "Simulated rise of x1.27"], rows())
