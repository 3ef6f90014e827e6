"""What every command makes of a ready table's keys, units, fillers, totals and silences."""

import numpy as np
import pandas as pd
import pytest

import feeder_rbf as fr
from feeder_rbf._doubts import Unsettled
from feeder_rbf.forecasting.timeline import timeline_of
from feeder_rbf.panel.intake import Stated, learning_panel
from scripts.make_sample import simulate

TABLE = simulate(30, range(2016, 2024)).drop(columns="lasting_effect")
CODES = pd.factorize(TABLE["feeder"])[0]
PLACED = TABLE.assign(latitude=41.23 + CODES / 37, longitude=-72.41 + CODES % 7 / 13)


def panel_of(table, exposure="miles", **roles):
    return learning_panel(table, Stated("failures", exposure, **roles))


def codes_in(notes):
    return {note.code for note in notes}


@pytest.fixture(scope="module")
def model():
    return fr.train(PLACED, "failures", exposure="miles", max_iter=2)


@pytest.mark.parametrize(
    ("table", "stated", "keys"),
    [
        (TABLE, {}, ("feeder", "year")),
        (TABLE.rename(columns={"feeder": "A", "year": "B"}), {}, ("A", "B")),
        (TABLE.assign(**{"Circuit ID": 100 + CODES}), {}, ("feeder", "year")),
        (TABLE.iloc[::3], {"time": "YEAR"}, ("feeder", "year")),
        (pd.concat([TABLE, TABLE]), {}, ("feeder", "year")),
        (TABLE.drop(columns="year"), {}, ("feeder", None)),
        (TABLE.drop(columns="feeder"), {}, (None, None)),
        (TABLE, {"id": ""}, (None, None)),
        (TABLE, {"features": "year,tree_density"}, ("feeder", None)),
    ],
)
def test_the_id_and_the_time_are_found_where_they_are_left_open(table, stated, keys):
    roles = panel_of(table, **stated).roles
    assert (roles.id, roles.time) == keys


def test_zeros_and_running_totals_stop_by_every_command(model):
    summed = PLACED.assign(failures=PLACED.groupby("feeder")["failures"].cumsum())
    for code, attempt in [
        ("no_failures", lambda: panel_of(TABLE.assign(failures=0))),
        ("running_total", lambda: panel_of(summed)),
        ("running_total", lambda: fr.forecast(model, summed)),
        ("running_total", lambda: fr.worst(summed, by="failures", no_chance=True)),
    ]:
        with pytest.raises(Unsettled, match="'failures'") as stopped:
            attempt()
        assert stopped.value.code == code


@pytest.mark.parametrize(
    "false",
    [
        {"tree_density": -999},
        {"tree_density": 9999.9},
        {"latitude": -9999, "longitude": -9999},
        {"latitude": 0, "longitude": 0},
        {"latitude": 412.3, "longitude": -72},
    ],
)
def test_a_filler_gives_what_a_blank_does(model, false):
    spoiled, blank = PLACED.copy(), PLACED.copy()
    for name, value in false.items():
        spoiled[name], blank[name] = (PLACED[name].mask(CODES == 3, v) for v in (value, np.nan))
    pd.testing.assert_frame_equal(model.predict(spoiled), model.predict(blank))
    for name in false:
        np.testing.assert_array_equal(panel_of(spoiled).numbers(name), blank[name])


def test_nines_among_like_values_are_values():
    table = TABLE.assign(elevation=980 + CODES, longitude=-99 + CODES / 10)
    for name in ("elevation", "longitude"):
        np.testing.assert_array_equal(panel_of(table).numbers(name), table[name])


@pytest.mark.parametrize(("name", "more"), [("System", 1), ("Acme Power", 1), ("All", 1.2)])
def test_a_row_that_sums_the_feeders_is_no_feeder(name, more):
    sums = TABLE.groupby("year", as_index=False)[["miles", "failures"]].sum()
    sums = sums.assign(feeder=name, failures=(sums["failures"] * more).round())
    panel = panel_of(pd.concat([sums, TABLE], ignore_index=True))
    np.testing.assert_array_equal(panel.counts, TABLE["failures"])
    assert "system_rows" in codes_in(panel.notes)


@pytest.mark.parametrize("name", ["{}", "{} subtotal", "Total"])
def test_districts_subtotals_are_no_feeders(name):
    table = TABLE.assign(district=np.array(["Hill", "Dale", "Vale"])[CODES % 3])
    sums = table.groupby(["district", "year"], as_index=False)[["miles", "failures"]].sum()
    panel = panel_of(pd.concat([table, sums.assign(feeder=sums["district"].map(name.format))]))
    assert (len(panel), panel.counts.sum()) == (len(TABLE), TABLE["failures"].sum())


def test_a_length_with_no_unit_that_cannot_be_miles_stops():
    table = TABLE.assign(miles=TABLE["miles"] * 5280)
    with pytest.raises(Unsettled) as stop:
        panel_of(table.rename(columns={"miles": "Length"}), "Length")
    assert stop.value.code == "unit_unknown"
    panel = panel_of(table.rename(columns={"miles": "Length (feet)"}), "Length (feet)")
    np.testing.assert_allclose(panel.exposure, TABLE["miles"])


def test_a_feeder_may_be_called_system():
    table = TABLE.assign(feeder=TABLE["feeder"].mask(CODES == 0, "System"))
    assert len(panel_of(table)) == len(TABLE)


@pytest.mark.parametrize(("header", "factor"), [("length_km", 1.609344), ("OH (ft)", 5280)])
def test_another_length_gives_the_model_of_miles(model, header, factor, tmp_path):
    table = PLACED.assign(miles=PLACED["miles"] * factor).rename(columns={"miles": header})
    fr.train(table, "failures", exposure=header, max_iter=2, out=tmp_path / "model.json")
    found, right = fr.predict(tmp_path / "model.json", table).table, model.predict(PLACED)
    np.testing.assert_allclose(found["rate"], right["rate"], rtol=1e-3)
    np.testing.assert_allclose(found["expected_failures"], right["expected_failures"], rtol=1e-3)


def test_a_polars_frame_is_predicted_as_one_of_pandas(model):
    frame = pytest.importorskip("polars").from_pandas(PLACED)
    np.testing.assert_allclose(model.predict(frame)["rate"], model.predict(PLACED)["rate"])
    totals = [fr.forecast(model, rows).table["expected_failures"].sum() for rows in (frame, PLACED)]
    assert totals[0] == pytest.approx(totals[1])


def test_customers_meters_are_no_length():
    table = TABLE.rename(columns={"miles": "meters"})
    np.testing.assert_array_equal(panel_of(table, "meters").exposure, table["meters"])


def test_personal_text_is_no_feature_and_no_group():
    people = {
        "Engineer": [f"Ann {code % 3}" for code in CODES],
        "Line Patrolman": [f"Bo {code % 2}" for code in CODES],
        "Reach": [f"a{code % 4}@example.org" for code in CODES],
        "Phone": 5_550_100_000 + CODES % 5,
        "Site": [f"{code % 6 + 1} Mill Road" for code in CODES],
        "Remarks": ["see file", "none"] * (len(TABLE) // 2),
    }
    panel = panel_of(TABLE.assign(**people, phone_poles=CODES % 9, district=CODES % 2))
    assert set(panel.features) == {*panel_of(TABLE).features, "phone_poles", "district"}
    assert not panel.groups


@pytest.mark.parametrize(("last", "n_coming"), [(2022, 30), (2021, 24), (2017, 24)])
def test_feeders_whose_rows_stopped_long_ago_are_not_forecast(last, n_coming):
    timeline = timeline_of(panel_of(TABLE[(CODES >= 6) | (TABLE["year"] <= last)]), None, None)
    assert timeline.n_feeders == n_coming
    assert ("rows_stop" in codes_in(timeline.notes)) == (n_coming < 30)


def test_a_usual_pause_or_a_coming_row_keeps_a_feeder_and_one_stray_year_stops():
    pausing = TABLE[(TABLE["year"] + CODES) % 5 > 1]
    assert timeline_of(panel_of(pausing), None, None).n_feeders == 30
    early = TABLE[(CODES > 0) | (TABLE["year"] < 2019)]
    back = pd.concat([early, TABLE[:1].assign(year=2024, failures=np.nan)])
    assert timeline_of(panel_of(back), None, None).n_feeders == 30
    stray = pd.concat([TABLE, TABLE[:1].assign(year=2031), TABLE[:1].assign(year=2032)])
    with pytest.raises(Unsettled, match="'year'"):
        timeline_of(panel_of(stray), None, None)


def test_undated_past_rows_do_not_see_their_own_failures(model):
    undated, last = PLACED.drop(columns="year"), PLACED["year"] == 2023
    for past in (undated[last], undated.drop(columns="failures")):
        pd.testing.assert_frame_equal(model.predict(past), model.predict(past, history=False))
    coming = undated[last].drop(columns="failures")
    np.testing.assert_allclose(
        model.predict(coming)["rate"], model.predict(coming.assign(year=2024))["rate"]
    )
