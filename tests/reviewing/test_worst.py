from functools import partial
from html import escape

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit

import feeder_rbf as fr
from feeder_rbf.reviewing.listing import recalibrated

MINUTES, SERVED = "observed_customer_minutes", "observed_customers_served"


def with_indices(table):
    return table.assign(
        saidi=table[MINUTES] / table[SERVED],
        saifi=table["observed_customer_interruptions"] / table[SERVED],
    )


def worst_share(table, by, share):
    return table.nlargest(int(np.ceil(share * len(table))), by)


def test_the_worst_on_massachusetts_match_pandas(massachusetts):
    table = with_indices(massachusetts).query(f"{SERVED} >= 10")
    lists = {year: worst_share(own, "saidi", 0.05) for year, own in table.groupby("year")}
    times = pd.concat(lists.values())["feeder"].value_counts()
    found = fr.worst(massachusetts, min_customers=10, no_chance=True).table
    assert found["feeder"].tolist() == lists[2019]["feeder"].tolist()
    np.testing.assert_allclose(found[["saifi", "saidi"]], lists[2019][["saifi", "saidi"]])
    assert found["years_listed"].tolist() == times[found["feeder"]].tolist()


def test_each_area_has_its_own_list(system):
    found = fr.worst(system, by="saifi", share=0.1, within="district", year=2021, no_chance=True)
    areas = with_indices(system).query("year == 2021").groupby("district")
    lists = [worst_share(own, "saifi", 0.1)["feeder"] for _, own in areas]
    assert found.table["feeder"].tolist() == pd.concat(lists).tolist()
    assert found.history["year"].unique().tolist() == [2019, 2020, 2021]


def test_a_multiple_of_the_average_in_years_running(system, model):
    table, sums = with_indices(system), system.groupby("year").transform("sum")
    over = table["saidi"] > 1.5 * sums[MINUTES] / sums[SERVED]
    over |= table["saifi"] > 1.5 * sums["observed_customer_interruptions"] / sums[SERVED]
    last, before = (set(table["feeder"][over & (table["year"] == it)]) for it in (2023, 2022))
    found = fr.worst(
        system[system["year"] > 2021], by="either", multiple=1.5, consecutive=2, model=model
    )
    assert set(found.table["feeder"]) == last & before != set()
    assert set(found.feeders.query("chance_listed > 0")["feeder"]) == last


def test_a_missing_year_breaks_a_run_and_no_outage_is_never_listed():
    rows = [("a", 2021, 9), ("a", 2023, 9), ("b", 2022, 8), ("b", 2023, 8), ("c", 2023, 0)]
    table = pd.DataFrame(rows, columns=["line", "fy", "n"])
    options = {"id": "line", "time": "fy", "target": "n", "by": "failures", "no_chance": True}
    assert fr.worst(table, share=0.99, **options).table["line"].tolist() == ["a", "b"]
    assert fr.worst(table, share=0.99, consecutive=2, **options).table["line"].tolist() == ["b"]


def test_chances_are_those_of_the_forecasts_draws(system, model):
    two = system[system["year"] == 2022]
    options = {"id": "feeder", "time": "year", "model": model, "share": 0.1}
    found = fr.worst(two, **options).feeders.set_index("feeder")["chance_listed"]
    drawn = fr.forecast(model, two).sample(2000, seed=1).merge(two[["feeder", SERVED]])
    ranks = (drawn["customer_minutes"] / drawn[SERVED]).groupby(drawn["draw"]).rank(ascending=False)
    shares = (ranks <= 12).groupby(drawn["feeder"]).mean()
    np.testing.assert_allclose(found[shares.index], shares, atol=0.05)
    assert np.ptp(shares) > 0.2


def test_recalibration_finds_a_known_distortion():
    rng = np.random.default_rng(0)
    truth = expit(rng.normal(-3, 0.8, 40_000))
    given = expit(2 * logit(truth) + 2.5)
    found = recalibrated(given, given, rng.random(len(truth)) < truth)
    assert np.abs(found - truth).mean() < 0.003 < np.abs(given - truth).mean() / 4


def test_an_earlier_year_is_filed_without_hindsight(system, model):
    cut = fr.worst(system[system["year"] <= 2018], model=model).table.drop(columns="work_done")
    whole = fr.worst(system, year=2018, model=model).table.drop(columns="work_done")
    pd.testing.assert_frame_equal(cut, whole)


def test_months_add_up_to_years_and_a_part_year_is_not_filed(system):
    amounts = ["failures", "observed_customer_interruptions", MINUTES]
    table = system[system["year"] > 2020][["feeder", "year", SERVED, *amounts]]
    months = table.merge(pd.DataFrame({"month": range(1, 13)}), how="cross")
    months.loc[months["month"] != 3, amounts] = 0
    months["month"] = months["year"].astype(str) + months["month"].map("-{:02}".format)
    months = months[months["month"] < "2023-06"].drop(columns="year")
    found, yearly = (fr.worst(it, no_chance=True) for it in (months, table[table["year"] < 2023]))
    pd.testing.assert_frame_equal(found.table, yearly.table)
    sums = table[table["year"] < 2023].groupby("year").sum()
    np.testing.assert_allclose(found.system["saidi"], sums[MINUTES] / sums[SERVED])


def test_one_command_files_a_table_in_the_users_own_words(system, cli, tmp_path, monkeypatch):
    quick = partial(fr.RBFRegressor, max_iter=10)
    monkeypatch.setattr("feeder_rbf.reviewing.worst.RBFRegressor", quick)
    names = {"feeder": "Circuit", "year": "FY", "failures": "Outages", SERVED: "Customers Served"}
    names |= {"observed_customer_interruptions": "CI", MINUTES: "CMI"}
    table = system[system["year"] > 2021].copy()
    top = worst_share(with_indices(table).query("year == 2023"), "saidi", 0.05)["feeder"].tolist()
    table["feeder"] = table["feeder"].replace(top[0], odd := "=1+<b>1</b>")
    table.rename(columns=names).to_csv(tmp_path / "t.csv", index=False, sep=";", decimal=",")
    (tmp_path / "plan.csv").write_text(
        f"feeder,year,remedy,miles,district,tree_density,assumes\n{top[1]},2025,underground,1,N,3,Plan\n"
    )
    files = ["--out", tmp_path / "w.xlsx", "--report", tmp_path / "w.html"]
    done = cli("worst", tmp_path / "t.csv", "--plan", tmp_path / "plan.csv", *files)
    assert done.code == 0, done.err
    found = pd.read_excel(tmp_path / "w.xlsx", None, engine="calamine")["Worst feeders"]
    assert found["Circuit"].tolist() == [odd, *top[1:]]
    assert found["work_planned"][1] == "underground 2025"
    assert found["chance_listed"].between(0.001, 0.999).all()
    assert f"<td>{escape(odd)}</td>" in (tmp_path / "w.html").read_text()


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        (None, {"share": 5}, "between 0 and 1"),
        (None, {"share": 0.1, "multiple": 4}, "not both"),
        (None, {"consecutive": 9}, "consecutive="),
        (
            None,
            {"no_chance": True, "plan": pd.DataFrame({"feeder": ["Oak"], "year": 2024})},
            "'Oak'",
        ),
        (None, {"year": 2030}, "no failures on record in 2030"),
        (None, {"drop_major_days": True}, "a row for each day"),
        (["feeder", "year", "failures"], {}, "SAIDI needs"),
        (["feeder", "failures"], {}, "Name its columns"),
    ],
)
def test_bad_input_is_named(system, columns, options, message):
    with pytest.raises(ValueError, match=message):
        fr.worst(system[columns or system.columns], **options)


@pytest.mark.parametrize("names", ["abcdef", "fedcba"])
def test_a_tie_at_the_lists_end_is_all_in(names):
    table = pd.DataFrame({"line": [*names], "fy": 2023, "n": [5, 2, 2, 2, 1, 0]})
    options = {"id": "line", "time": "fy", "target": "n", "by": "failures", "no_chance": True}
    found = fr.worst(table, share=0.3, **options)
    assert dict(found.table[["line", "rank"]].to_numpy()) == dict(
        zip(names, [1, 2, 2, 2], strict=False)
    )
    assert "ties" in {note.code for note in found.notes}


def test_feeders_with_no_count_of_customers_inflate_no_index(system, model):
    is_counted = system["feeder"].isin(system["feeder"].unique()[40:])
    table = system.assign(**{SERVED: system[SERVED].where(is_counted)})
    sums = system[is_counted & (system["year"] == 2023)][[MINUTES, SERVED]].sum()
    filed = fr.worst(table, no_chance=True).system["saidi"].iloc[-1]
    forecast = fr.forecast(model, table[table["year"] < 2023])
    reviewed = fr.review(forecast, table).overall
    assert [filed, reviewed["actual_saidi"]] == pytest.approx([sums[MINUTES] / sums[SERVED]] * 2)
    minutes = forecast.table["customer_minutes"][forecast.table["saidi"].notna()].sum()
    expected = [forecast.totals["saidi"][0], reviewed["saidi"]]
    assert expected == pytest.approx([minutes / sums[SERVED]] * 2)


def test_a_supply_line_on_the_list_has_a_warning():
    table = pd.DataFrame({"feeder": [*"abc"], "year": 2023, "failures": [1, 2, 1]})
    table[SERVED], table["observed_customer_interruptions"] = [5, 100, 100], [900, 200, 10]
    table[MINUTES] = 60 * table["observed_customer_interruptions"]
    options = {"id": "feeder", "time": "year", "target": "failures", "no_chance": True}
    (said,) = (it for it in fr.worst(table, share=0.6, **options).notes if it.code == "supply_line")
    assert "On 1 of the worst feeders ('a')" in said
