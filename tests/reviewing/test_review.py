from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import feeder_rbf as fr
from feeder_rbf.model.fitting import fit
from feeder_rbf.panel.intake import Stated, learning_panel
from scripts.make_sample import true_rate
from tests.known_models import COLUMNS

MINUTES, SERVED = "observed_customer_minutes", "observed_customers_served"


@pytest.fixture(scope="module")
def reviewed(outlook, system):
    return fr.review(outlook, system, by="district")


def test_totals_on_massachusetts_match_pandas(massachusetts):
    table = massachusetts[massachusetts["district"].isin(massachusetts["district"].unique()[:4])]
    past = table[table["year"] < 2019]
    panel = learning_panel(past, Stated(**COLUMNS, features=["years_since_trim", "district"]))
    outlook = fr.forecast(fit(panel, fr.RBFRegressor(max_iter=10, random_state=0)), past)
    result = fr.review(outlook, table)
    both = outlook.table.merge(table, on=["feeder", "year"])
    totals, known = result.totals.iloc[0], both.dropna(subset=SERVED)
    assert totals["actual_failures"] == both["failures"].sum()
    assert totals["expected_failures"] == pytest.approx(both["expected_failures"].sum())
    assert totals["lower"] < totals["expected_failures"] < totals["upper"]
    assert totals["actual_saidi"] == pytest.approx(known[MINUTES].sum() / known[SERVED].sum())
    assert totals["saidi"] == pytest.approx(known["customer_minutes"].sum() / known[SERVED].sum())
    districts = result.areas.set_index("district")["actual_failures"]
    assert districts.to_dict() == both.groupby("district")["failures"].sum().to_dict()
    assert set(result.unmatched["feeder"]) == set(past["feeder"]) - set(both["feeder"])
    assert (both["years_since_trim"] == 1).any()  # trimmed in 2018
    assert result.work.empty


@pytest.mark.parametrize("release", ["earlier", "this"])
def test_the_folder_of_a_run_gives_its_forecast_and_its_plan(release, root, cli, tmp_path):
    folder = Path(__file__).parent / "released_run"
    if release == "this":
        folder = fr.run(folder / "study.toml", tmp_path / "run").report.parent
    sample = pd.read_csv(root / "data" / "simulated_feeders.csv").query("year > 2021")
    sample.to_csv(tmp_path / "later.csv", index=False)
    done = cli("review", folder, tmp_path / "later.csv", "--out", tmp_path / "review.xlsx")
    assert done.code == 0, done.err
    before, found = (
        pd.read_excel(it, None, engine="calamine")
        for it in (folder / "results.xlsx", tmp_path / "review.xlsx")
    )
    both = before["Forecast"].merge(sample.query("year == 2023"), on="feeder")
    columns = ["expected_failures", "lower", "upper"]
    rows = found["Review"].set_index("feeder").loc[both["feeder"]]
    np.testing.assert_allclose(rows[[*columns, "actual_failures"]], both[[*columns, "failures"]])
    np.testing.assert_allclose(found["Totals"][columns], before["Totals"][columns])
    planned = set(before["Schedule"]["feeder"]) & set(both["feeder"][both["years_since_trim"] == 0])
    assert set(found["Work"].query("status == 'done'")["feeder"]) == planned != set()


def test_a_whole_system_has_the_forecasts_own_intervals(reviewed, outlook):
    for name in ("expected_failures", "lower", "upper", "saidi", "saidi_lower", "saidi_upper"):
        assert reviewed.totals[name][0] == pytest.approx(outlook.totals[name][0], rel=1e-9)
    assert reviewed.table["upper"].tolist() == outlook.table["upper"].tolist()
    assert reviewed.year_end.empty


def test_the_score_is_against_the_five_year_average(reviewed, system):
    past, now = system[system["year"] < 2023], system[system["year"] == 2023]
    sums = past[past["year"] > 2017].groupby("feeder")[["failures", "miles"]].sum()
    flat = past["failures"].sum() / past["miles"].sum()
    rates = 0.9 * sums["failures"] / sums["miles"] + 0.1 * flat
    came = now["failures"].to_numpy()

    def deviance(expected):
        return np.sum(came * np.log(np.maximum(came, 1e-9) / expected) - came + expected)

    average = deviance(rates[now["feeder"]].to_numpy() * now["miles"].to_numpy())
    ours = deviance(reviewed.table["expected_failures"].to_numpy())
    assert reviewed.gain == pytest.approx(1 - ours / average)


def test_the_weather_explains_what_a_forecast_given_it_would_have(reviewed, model, system):
    known = system.assign(failures=system["failures"].mask(system["year"] == 2023))
    before = system.groupby("feeder")["years_since_trim"].shift() + 1
    known["years_since_trim"] = known["years_since_trim"].mask(known["year"] == 2023, before)
    expected = fr.forecast(model, known).table["expected_failures"].sum()
    assert reviewed.in_actual_weather == pytest.approx(expected, rel=0.005)
    assert abs(expected / reviewed.overall["expected_failures"] - 1) > 0.02


def test_changes_run_from_the_last_forecast_to_the_new(reviewed, outlook, model, system):
    steps = reviewed.changes.set_index("cause")["failures"]
    assert steps["Last forecast"] == pytest.approx(outlook.system.expected)
    assert steps["New forecast"] == pytest.approx(fr.forecast(model, system).system.expected)
    again = reviewed.followed_by(fr.forecast(model, system, no_history=True)).changes["failures"]
    assert again.iloc[:-1].sum() == pytest.approx(again.iloc[-1])
    assert again.iloc[-2] != 0
    assert len(again) == len(steps) + 1
    assert steps["Ageing"] > 0 > steps["Work done"]
    assert steps["Changed inventory"] == pytest.approx(0, abs=1e-6)


def test_with_no_work_and_a_longer_feeder_only_the_inventory_changes(outlook, system):
    later = system[system["year"] == 2023].copy()
    later["years_since_trim"] = system["years_since_trim"].shift()[later.index] + 1
    later["miles"] *= 1.1
    result = fr.review(outlook, later)
    steps = result.changes.set_index("cause")["failures"]
    assert steps["Work done"] == pytest.approx(0, abs=1e-6)
    assert steps["Changed inventory"] == pytest.approx(0.1 * steps.iloc[:4].sum(), rel=0.1)
    assert result.work.empty


def test_feeders_that_came_went_or_have_no_record_are_never_zero(outlook, system):
    later = system[system["year"] == 2023].reset_index(drop=True).astype({"failures": float})
    went, blank = later["feeder"][[0, 1]]
    later.loc[0, "feeder"], later.loc[1, "failures"] = "New", np.nan
    result = fr.review(outlook, later[["feeder", "year", "failures"]])
    reasons = dict(result.unmatched[["feeder", "reason"]].to_numpy())
    assert reasons == {"New": "not forecast", went: "not in the table", blank: "no record"}
    assert result.totals["actual_failures"][0] == later["failures"][2:].sum()
    expected = outlook.table["expected_failures"][2:].sum()
    assert result.totals["expected_failures"][0] == pytest.approx(expected)


def test_a_bad_feeder_is_found_and_a_bad_year_marks_nobody(outlook, system):
    later = system[system["year"] == 2023][["feeder", "year"]].reset_index(drop=True)
    later["failures"] = np.random.default_rng(0).poisson(3 * outlook.table["expected_failures"])
    assert fr.review(outlook, later).surprises.empty
    later.loc[7, "failures"] = round(25 * outlook.table["expected_failures"][7] + 10)
    assert fr.review(outlook, later).surprises["feeder"].tolist() == [later["feeder"][7]]


def test_work_is_read_from_ages_and_treated_shares(outlook, system):
    table = system.assign(treated_underground=0.0)
    following = table[table["year"] == 2023].assign(year=2024, failures=np.nan)
    table = pd.concat(
        [table, following.assign(years_since_trim=lambda it: it.years_since_trim + 1)]
    )
    trimmed = following["feeder"][following["years_since_trim"] == 0].tolist()
    a, b = following["feeder"][following["years_since_trim"] > 1][:2]
    table.loc[(table["feeder"] == a) & (table["year"] == 2024), "treated_underground"] = 0.4
    jobs = [(trimmed[0], 2023, None), (a, 2023, "trim"), (a, 2023, "Underground")]
    jobs += [(b, 2023, "underground"), (b, 2024, "trim"), (b, 2023, "poles")]
    plan = pd.DataFrame(jobs, columns=["feeder", "year", "remedy"])
    work = fr.review(outlook, table, plan=plan).work
    assert work["status"][:5].tolist() == ["done", "not done", "done", "not done", "no record"]
    assert work["share_done"][2] == pytest.approx(0.4)
    assert set(trimmed[1:]) <= set(work["feeder"][work["status"] == "done, not planned"])


@pytest.mark.parametrize("years", [[2023], [2022, 2023]])
def test_a_trim_is_of_the_year_in_which_it_was_done(outlook, system, years):
    days = pd.to_datetime(["2022-01-01", "2022-12-31", "2023-01-01", "2023-12-31"])
    later = pd.DataFrame({"feeder": system["feeder"].unique()[:4], "trimmed": days})
    later = later.merge(pd.DataFrame({"year": years, "failures": 1}), how="cross")
    for column, lag in (("years_since_trim", 0), ("observed_years_since_trim_at_end", 1)):
        age = (
            pd.to_datetime((later["year"] + lag).astype(str)) - later["trimmed"]
        ).dt.days / 365.25
        later[column] = age.where(age > 0, age + 9).round(2)
    work = fr.review(outlook.table, later).work
    assert set(work["feeder"]) == set(later["feeder"][later["trimmed"].dt.year == 2023])


def test_a_misspelt_remedy_is_warned_of(outlook, system):
    later = system[system["year"] == 2023]
    plan = later[["feeder", "year"]][:2].assign(remedy=["Trim", "trimm"])
    result = fr.review(outlook, later, plan=plan)
    (said,) = (it for it in result.notes if it.code == "work_not_followed")
    assert (said.level, "'trimm'" in said, "'Trim'" in said) == ("warning", True, False)
    assert result.work["status"][1] == "no record"


def test_finished_work_is_credited_with_a_real_gain(outlook, system):
    later = system[system["year"] == 2023].reset_index(drop=True)
    expected, worked = outlook.table["expected_failures"], later["years_since_trim"] == 0
    later["failures"] = np.round(expected * np.where(worked, 0.2, 1))
    bought = fr.review(outlook, later.drop(columns="observed_trees_failures")).bought
    truth = 0.8 * expected[worked].sum()
    assert 0 < bought.ends[0] < truth < bought.ends[1]
    assert bought.otherwise - bought.actual == pytest.approx(truth, rel=0.2)


def test_half_a_year_is_set_against_half_the_forecast(outlook, system):
    later = system[system["year"] == 2023].drop(columns="observed_trees_failures")
    later = later.assign(observed_coverage=0.5, miles=later["miles"] / 2)
    later["failures"] = np.random.default_rng(1).poisson(true_rate(later) * later["miles"])
    so_far = later[MINUTES].sum() / later[SERVED].sum()
    result = fr.review(outlook, later, threshold={"saidi": so_far - 1, "failures": 10_000})
    assert result.totals["expected_failures"][0] == pytest.approx(outlook.system.expected / 2)
    end = result.year_end.set_index("measure")
    assert end.loc["saidi", "so_far"] == pytest.approx(so_far)
    rest = end.loc["failures", "expected"] - later["failures"].sum()
    assert rest == pytest.approx(result.changes["failures"].iloc[-1] / 2)
    assert end["chance"][["saidi", "failures"]].tolist() == [1, 0]


def test_a_file_gives_intervals_only_with_its_model(reviewed, outlook, model, system, tmp_path):
    outlook.table.iloc[:, ::-1].to_csv(
        path := tmp_path / "forecast.csv", index=False, sep=";", decimal=","
    )
    alone, helped = fr.review(path, system), fr.review(path, system, model=model)
    pd.testing.assert_frame_equal(alone.table, reviewed.table)
    pd.testing.assert_frame_equal(helped.totals, reviewed.totals)
    assert alone.totals["upper"].isna().all()
    edited = outlook.table.assign(expected_failures=2 * outlook.table["expected_failures"])
    result = fr.review(edited, system, model=model)
    assert result.totals["upper"].isna().all()
    assert any(it.level == "warning" and it.code == "not_reproduced" for it in result.notes)
    fr.write_report(alone, tmp_path / "page.html")
    assert "nan" not in (tmp_path / "page.html").read_text().split("<main>")[1].split("<img")[0]


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda it: it[it["year"] < 2023], {}, "no period in common"),
        (lambda it: it.assign(feeder="x" + it["feeder"]), {}, "no feeder in common"),
        (lambda it: pd.concat([it, it.tail(1)]), {}, "already has a row"),
        (lambda it: it[["feeder", "year", "failures"]].assign(failures=-1), {}, "negative"),
        (lambda it: it, {"threshold": {"sadi": 1}}, "Did you mean 'saidi'"),
        (lambda it: it, {"by": "region"}, "no column 'region'"),
    ],
)
def test_bad_input_is_named(outlook, system, change, options, message):
    with pytest.raises(ValueError, match=message):
        fr.review(outlook, change(system), **options)


def test_a_forecast_file_with_only_its_header_is_refused(outlook, system, cli, tmp_path):
    outlook.table[:0].to_csv(tmp_path / "forecast.csv", index=False)
    system.to_csv(tmp_path / "later.csv", index=False)
    done = cli("review", tmp_path / "forecast.csv", tmp_path / "later.csv")
    assert done.code != 0
    assert "forecast.csv has no rows" in done.err


def test_work_on_record_and_work_assumed_are_steps_of_their_own(model, system):
    past, feeder = system[system["year"] < 2023], system["feeder"].iloc[-1]
    jobs = pd.DataFrame({"feeder": past["feeder"].unique()[:50], "year": 2023})
    outlook, plain = fr.forecast(model, past, work=jobs), fr.forecast(model, past)
    table = system.assign(treated_poles=0.0, observed_treated_poles_at_end=0.0)
    table.loc[table.index[-1], "observed_treated_poles_at_end"] = 0.5
    result = fr.review(outlook.table, table, model=model)
    steps = result.changes.set_index("cause")["failures"]
    gain = plain.system.expected - outlook.system.expected
    assert steps["Assumptions dropped"] == pytest.approx(gain)
    assert result.totals["upper"][0] == pytest.approx(outlook.totals["upper"][0], rel=0.04)
    assert result.work.query("remedy == 'poles'")["feeder"].tolist() == [feeder]
