import numpy as np
import pandas as pd
import pytest

from feeder_rbf.panel.intake import Stated, learning_panel
from scripts.make_sample import simulate
from tests.known_models import COLUMNS

TABLE = simulate(120).drop(columns="lasting_effect")
FEEDER = pd.factorize(TABLE["feeder"])[0]
RNG = np.random.default_rng(0)
NOISE = RNG.lognormal(0, 0.8, len(TABLE))


def panel_of(table, **roles):
    return learning_panel(table, Stated(**COLUMNS | roles))


def test_ages_and_weather_are_found_whatever_they_are_called():
    names = {"years_since_trim": "a", "wind_index": "b", "lightning_days": "c"}
    table = TABLE.rename(columns=names).assign(
        months=12 * TABLE["years_since_trim"],
        meters=(100 + FEEDER) * 1.02 ** (TABLE["year"] - 2017),
        edition=FEEDER + 5 * (TABLE["year"] > 2020),
        survey=NOISE,
        wind_zone=FEEDER % 3,
    )
    roles = panel_of(table).roles
    assert (roles.ageing, roles.weather) == ({"a": 1, "months": 12}, ("b", "c"))
    assert roles.fixed == ["edition", "meters", "survey", "tree_density", "wind_zone"]


def test_what_the_user_says_wins_and_is_shown():
    panel = panel_of(TABLE, weather="tree_density", ageing="")
    assert (panel.roles.weather, panel.roles.ageing) == (("tree_density",), {})
    assert "Weather: 'tree_density'." in panel.notes[-1]


@pytest.mark.parametrize(
    "column",
    [
        TABLE["failures"] * NOISE,
        (TABLE["failures"] * NOISE).where(TABLE["failures"] > 0),
        (TABLE["failures"] / TABLE["miles"]).round(4),
        TABLE["failures"].rank(method="first", ascending=False),
        RNG.binomial(TABLE["failures"], 0.3),
        np.arange(len(TABLE)),
    ],
    ids=["size", "size or gap", "rate", "sorted row", "one cause", "row number"],
)
def test_a_column_that_gives_the_target_away_is_left_out_unless_it_is_named(column):
    table = TABLE.assign(z=column)
    found, named = panel_of(table), panel_of(table, features="z,tree_density")
    assert found.roles.outcomes == ("z",)
    assert "z" not in found.features
    assert "z" in named.features
    for panel, code in ((found, "leak_left_out"), (named, "feature_leaks")):
        assert any("'z'" in note and note.code == code for note in panel.notes)


def test_this_years_saidi_goes_and_last_years_stays_where_counts_are_never_zero():
    table = TABLE.assign(failures=RNG.poisson(20 + FEEDER / 4))
    table["SAIDI"] = table["failures"] ** 2 * NOISE**0.5
    table["SAIDI_before"] = table["outages"] = table.groupby("feeder")["SAIDI"].shift()
    assert panel_of(table).roles.outcomes == ("SAIDI",)


def test_shared_text_with_many_values_is_a_group_and_coordinates_are_a_place():
    table = TABLE.assign(
        substation=[f"S{n // 3}" for n in FEEDER],
        alias=[f"A{n}" for n in FEEDER],
        district=FEEDER % 3,
        Lat=40 + FEEDER / 100,
        long=-70 - FEEDER / 100,
    )
    roles = panel_of(table).roles
    assert (roles.groups, roles.place) == (("substation",), ("Lat", "long"))
    assert panel_of(table, group="district").roles.groups == ("district",)


@pytest.mark.parametrize(
    ("file", "columns", "ageing", "n_weather", "groups"),
    [
        ("pge/circuit_years", "ignitions overhead_miles circuit year", [], 0, ()),
        ("pge/circuit_months", "outages overhead_miles circuit month", [], 0, ("substation",)),
        (
            "massachusetts/feeder_years",
            "failures miles feeder year",
            ["years_since_trim"],
            0,
            ("substation",),
        ),
        ("bc/region_days", "outages days region date", [], 7, ()),
    ],
)
def test_the_public_panels_roles(public_data, file, columns, ageing, n_weather, groups):
    roles = learning_panel(public_data / f"{file}.csv", Stated(*columns.split())).roles
    assert (list(roles.ageing), len(roles.weather), roles.groups) == (ageing, n_weather, groups)
    assert roles.outcomes == ()
