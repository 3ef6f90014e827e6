import numpy as np
import pandas as pd

from feeder_rbf.model.origins import origins_through, periods_on_record
from feeder_rbf.panel.intake import Stated, learning_panel


def test_each_origin_has_only_earlier_rows_behind_it_and_no_undated_one():
    years = [2022, 2019, None, 2021, 2020] * 4
    table = pd.DataFrame({"year": years, "x": np.arange(20) % 7, "y": np.arange(20) % 3})
    panel = learning_panel(table, Stated("y", time="year"))
    origins = origins_through(panel, periods_on_record(panel)[1:], most=2)
    assert [[set(table["year"][side]) for side in origin] for origin in origins] == [
        [{2019}, {2020, 2021}],
        [{2019, 2020, 2021}, {2022}],
    ]
