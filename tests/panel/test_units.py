import numpy as np
import pytest

from feeder_rbf._doubts import Unsettled
from feeder_rbf.panel.units import COUNT, LENGTH, SPEED, resolve_unit


def factor(quantity, header, size=10.0, **checks):
    return resolve_unit(quantity, np.full(12, size), header, "a.csv", [], measure="miles", **checks)


@pytest.mark.parametrize(
    ("quantity", "header", "expected"),
    [
        (LENGTH, "OH Length (km)", 0.621371),
        (LENGTH, "len_ft", 1 / 5280),
        (LENGTH, "Length (m)", 0.000621371),
        (LENGTH, "Length", 1),
        (SPEED, "gust_kmh", 0.621371),
        (SPEED, "Wind (m/s)", 2.236936),
        (SPEED, "GustKts", 1.150779),
        (COUNT, "Customers ('000s)", 1000),
        (COUNT, "Customers x1,000", 1000),
        (COUNT, "Customers 2000", 1),
    ],
)
def test_a_header_gives_its_unit(quantity, header, expected):
    assert factor(quantity, header) == pytest.approx(expected, rel=1e-5)


def test_a_second_source_settles_a_bare_header_and_contests_a_wrong_one():
    drawn = {"size": 5300.0, "second": ("the lines", np.ones(12))}
    assert factor(LENGTH, "Length", **drawn) == 1 / 5280
    with pytest.raises(Unsettled, match="unit='Miles=feet'"):
        factor(LENGTH, "Miles", **drawn)
    assert factor(LENGTH, "Miles", stated="feet", **drawn) == 1 / 5280
