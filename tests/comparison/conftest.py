import pytest

from scripts.make_sample import simulate


@pytest.fixture
def table():
    return simulate(60, range(2018, 2023), seed=1).drop(columns="lasting_effect")


@pytest.fixture
def roles():
    return {"target": "failures", "exposure": "miles", "id": "feeder", "time": "year"}
