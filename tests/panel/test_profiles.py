import numpy as np
import pandas as pd
import pytest

from feeder_rbf.panel.profiles import ColumnProfile
from feeder_rbf.tables import Table


def test_the_share_of_very_many_names_is_near_the_true_one():
    events = [f"E{number}" for number in range(80_000)]
    names = np.where(np.random.default_rng(0).random(len(events)) < 0.25, "Elm 1", events)
    column = ColumnProfile("name", Table(pd.DataFrame({"name": names})))
    assert column.share_among(["elm-1"]) == pytest.approx(np.mean(names == "Elm 1"), abs=0.03)
