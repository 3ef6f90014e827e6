import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from feeder_rbf._errors import InputError
from feeder_rbf._formatting import uncertain
from feeder_rbf.settings.kinds import amount
from tests.planning.plans import LATEST, TABLE, notes_of, plan_of

REGIONS = TABLE.assign(region=np.where(TABLE["tree_density"] > 60, "Wooded hills", "Open"))
LONG = pd.DataFrame(
    [
        (region, year, age, base + 100 * (year - 2024) + 1000 * age)
        for region, base in (("OPEN", 1000), ("wooded  hills", 2000))
        for year in (2024, 2025)
        for age in (3, 4, 5)
    ],
    columns=["Region", "Year", "Age", "Cost per mile"],
)


def wide(by, header):
    rest = [name for name in ("Region", "Year", "Age") if name != by]
    table = LONG.pivot(index=rest, columns=by, values="Cost per mile")
    return table.rename(columns=header.format).reset_index()


@pytest.mark.parametrize(
    "costs",
    [
        LONG,
        LONG.assign(**{"Cost per mile": LONG["Cost per mile"].map("${:,}".format)}, Source="bid"),
        LONG.assign(Year="FY" + LONG["Year"].astype(str), Age=LONG["Age"].astype(str) + " years"),
        wide("Age", "{}"),
        wide("Age", "{} yrs"),
        wide("Year", "{}"),
        wide("Year", "FY{} price"),
    ],
)
def test_every_layout_prices_by_label_year_and_nearest_age(costs, tmp_path):
    costs.to_csv(tmp_path / "costs.csv", index=False)
    plan = plan_of(REGIONS, costs=tmp_path / "costs.csv", budget="3M", years=3, gap=0.05)
    trims = plan.table.join(LATEST["tree_density"], on="feeder")
    price = np.where(trims["tree_density"] > 60, 2000, 1000) + 100 * (trims["year"] > 2024)
    price += 1000 * trims["years_since_trim"].clip(3, 5).to_numpy()
    np.testing.assert_allclose(trims["cost"], trims["miles"] * price)
    assert trims["years_since_trim"].min() < 3 < 5 < trims["years_since_trim"].max()
    assert "2026" in notes_of(plan)["years_without_prices"]


def test_prices_can_go_by_feeder_or_by_a_feature_of_numbers(tmp_path):
    TABLE.to_csv(tmp_path / "table.csv", index=False)
    for label in ("feeder", "tree_density"):
        costs = LATEST.reset_index().drop_duplicates(label)
        costs = costs[[label]].assign(price=1 + costs["tree_density"] / 100)
        trims = plan_of(tmp_path / "table.csv", costs=costs, years=1).table
        expected = LATEST["miles"] * (1 + LATEST["tree_density"] / 100)
        np.testing.assert_allclose(trims["cost"], expected[trims["feeder"]], atol=0.006)


@pytest.mark.parametrize(
    ("costs", "message"),
    [
        (LONG[LONG["Region"] == "OPEN"], "Region 'Wooded hills'"),
        (LONG.rename(columns={"Region": "Zone"}), "column 'Zone'"),
        (pd.concat([LONG, LONG[:1]]), "row [0-9]+ .*second price"),
        (LONG.assign(**{"Cost per mile": 0}), "column 'Cost per mile': '0'"),
        (LONG.assign(other_price=1), "'Cost per mile', 'other_price'"),
        (LONG.assign(Age="old"), "column 'Age': 'old'"),
    ],
)
def test_a_bad_cost_table_is_explained(costs, message):
    with pytest.raises(InputError, match=message):
        plan_of(REGIONS, costs=costs)


@given(st.integers(0, 10**12), st.sampled_from(["{:,}", "${:,}.00", "{}", "€ {:,}"]))
def test_money_survives_its_spelling(value, form):
    assert amount(form.format(value)) == value == amount(f"{value // 1000}.{value % 1000:03}k")


def test_a_column_of_prices_under_an_unknown_header_is_not_passed_over_quietly():
    with pytest.raises(InputError, match="column 'about 5'"):
        plan_of(costs=pd.DataFrame({"about 5": [1.0], "7": [2.0], "9": [3.0]}), years=1)


def test_an_uncertain_figure_shows_few_digits():
    figures = [0.00837, 1.34, 762.6, 17_913_787]
    assert [uncertain(value) for value in figures] == ["0.0084", "1.3", "763", "17,900,000"]
    assert uncertain(7_762_245, like=17_913_787) == "7,800,000"
