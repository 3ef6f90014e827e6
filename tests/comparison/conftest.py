import numpy as np
import pandas as pd
import pytest

from feeder_rbf.baselines import boosting
from feeder_rbf.comparison import models
from scripts.make_sample import simulate


@pytest.fixture
def short_fits(monkeypatch):
    """Have every built-in model stop after ten steps."""
    built_in = models._built_in

    def hurried(*arguments):
        found = built_in(*arguments)
        for model in found.values():
            if "max_iter" in model.estimator.get_params():
                model.estimator.set_params(max_iter=10)
        return found

    monkeypatch.setattr(models, "_built_in", hurried)
    monkeypatch.setattr(boosting, "_STAGES", (10,))


@pytest.fixture
def table():
    return simulate(60, range(2018, 2023), seed=1).drop(columns="lasting_effect")


@pytest.fixture
def roles():
    return {"target": "failures", "exposure": "miles", "id": "feeder", "time": "year"}


@pytest.fixture
def regions():
    """Three regions by day, with a season, and storms that last and that all of them share."""
    rng, days = np.random.default_rng(0), pd.date_range("2021-01-01", "2022-12-31")
    wind = np.convolve(rng.normal(size=len(days)), np.ones(3) / 2, "same")
    logs = 0.6 * wind + np.cos(2 * np.pi * np.asarray(days.day_of_year) / 365)
    frames = [
        pd.DataFrame(
            {"day": days.strftime("%d/%m/%Y"), "wind": wind, "region": name, "days": 1}
        ).assign(outages=rng.poisson(size * np.exp(logs)))
        for name, size in (("North", 1), ("South", 4), ("Coast", 9))
    ]
    roles = {"target": "outages", "exposure": "days", "id": "region", "time": "day"}
    return {"table": pd.concat(frames, ignore_index=True), **roles}
