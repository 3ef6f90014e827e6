import numpy as np
import pandas as pd
import pytest

import feeder_rbf as fr
from scripts.make_sample import simulate
from tests.known_models import known_model


@pytest.fixture(scope="module", autouse=True)
def fewer_draws():
    """Draws take most of the time, and these tests need no sharp interval from them."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("feeder_rbf.reviewing.changes.N_DRAWS", 200)
        patch.setattr("feeder_rbf.forecasting.totals._DRAWS", (50, 4_000))
        patch.setattr("feeder_rbf.forecasting.totals._DRAWS_IN_ALL", 20_000)
        patch.setattr("feeder_rbf.model.distribution._FEWEST_BLOCKS", 1)
        yield


@pytest.fixture(scope="package")
def system():
    """Simulated feeders from 2017 to 2023, with districts, customers and outages' sizes."""
    table, rng = simulate(120).drop(columns="lasting_effect"), np.random.default_rng(0)
    served = np.round(40 * table["miles"])
    interrupted = np.round(rng.gamma(table["failures"], 60))
    return table.assign(
        district=table["feeder"].str.split("-").str[1],
        observed_customers_served=served,
        observed_customer_interruptions=interrupted,
        observed_customer_minutes=np.round(interrupted * rng.lognormal(4.5, 0.4, len(table))),
        observed_trees_failures=rng.binomial(table["failures"], 0.4),
    )


@pytest.fixture(scope="package")
def model(system):
    return known_model(system[system["year"] < 2023])


@pytest.fixture(scope="module")
def outlook(model, system, fewer_draws):
    return fr.forecast(model, system[system["year"] < 2023])


@pytest.fixture(scope="package")
def massachusetts(public_data):
    """The last three years."""
    table = pd.read_csv(public_data / "massachusetts" / "feeder_years.csv")
    return table[table["year"] >= 2017]
