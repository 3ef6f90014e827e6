import numpy as np
import pandas as pd
import pytest

from feeder_rbf import RBFRegressor, load_model, train
from feeder_rbf.model import fitting, scores
from feeder_rbf.model.summary import held_out_score
from feeder_rbf.model.track_record import IntervalScore
from feeder_rbf.panel.intake import Stated, learning_panel
from scripts.benchmarks._storms import ROLES as STORM_ROLES
from scripts.benchmarks._storms import simulate_storms
from scripts.make_sample import FEATURES, simulate, true_rate
from tests.known_models import COLUMNS

COLUMNS = COLUMNS | {"features": FEATURES}
RATES = COLUMNS | {"target": "rate", "exposure": None}


def fit(table, columns=COLUMNS):
    return train(table, **columns, max_iter=6)


def with_rates(table):
    return table.assign(rate=table["failures"] / table["miles"])


def later_years(table, columns):
    """Return D2 without and with history, and the coverage with it."""
    early, late = table[table[columns["time"]] <= 2020], table[table[columns["time"]] > 2020]
    model, counts = fit(early, columns), late[columns["target"]].to_numpy()
    flat = (
        late[columns["exposure"]]
        * early[columns["target"]].sum()
        / early[columns["exposure"]].sum()
    )
    predicted = [model.predict(late, history=history) for history in (False, True)]
    d2 = [scores.d2(counts, one["expected_failures"], flat) for one in predicted]
    return *d2, scores.coverage(counts, predicted[1]["lower"], predicted[1]["upper"])


def test_history_helps_and_intervals_hold_on_busy_simulated_feeders():
    table = simulate(400, seed=3)
    table["failures"] = np.random.default_rng(0).negative_binomial(
        5, 5 / (5 + 10 * table["lasting_effect"])
    )
    without, with_history, coverage = later_years(table, COLUMNS)
    assert with_history > without + 0.05
    assert 0.87 < coverage < 0.95


def test_history_helps_and_intervals_hold_on_the_public_table(public_data):
    table = pd.read_csv(public_data / "pge" / "circuit_years.csv").dropna()
    roles = {"exposure": "overhead_miles", "id": "circuit", "time": "year"}
    without, with_history, coverage = later_years(table, {"target": "ignitions", **roles})
    assert with_history > without > 0
    assert coverage >= 0.88


def test_a_rate_models_interval_covers_new_feeders_and_is_never_negative():
    new = with_rates(simulate(300, seed=2))
    predicted = fit(with_rates(simulate(300)), RATES).predict(new)
    assert 0.86 < scores.coverage(new["rate"], predicted["lower"], predicted["upper"]) < 0.97
    assert predicted["lower"].min() >= 0


def test_the_held_out_score_is_against_the_others_flat_rate_with_the_error_of_resampling():
    table = simulate(300)
    panel = learning_panel(table, Stated(**COLUMNS))
    mask = panel.units % 4 == 0
    held, rest = table[mask], table[~mask]
    rates = true_rate(held), rest["failures"].sum() / rest["miles"].sum()
    score = held_out_score(panel, mask, rates[0], panel.units)
    losses = [scores.poisson_deviances(held["failures"], rate * held["miles"]) for rate in rates]
    assert score.explained == pytest.approx(1 - losses[0].sum() / losses[1].sum())
    assert score.explained == pytest.approx(1 - score.network / score.flat)
    own, flat = (loss.groupby(held["feeder"]).sum().to_numpy() for loss in losses)
    draws = np.random.default_rng(0).integers(len(own), size=(2000, len(own)))
    resampled = np.std(own[draws].sum(axis=1) / flat[draws].sum(axis=1))
    assert score.standard_error == pytest.approx(resampled, rel=0.2)


@pytest.mark.parametrize("columns", [COLUMNS, RATES], ids=["counts", "rates"])
def test_a_saved_model_predicts_identically_with_every_network(columns, tmp_path):
    table = with_rates(simulate(40)).assign(pole=["wood", "stål"] * 140)
    model = fit(table, columns | {"features": [*FEATURES, "pole"]})
    model.save(tmp_path / "model.json")
    loaded = load_model(tmp_path / "model.json")
    pd.testing.assert_frame_equal(loaded.pareto_front_, model.pareto_front_)
    for size in model.pareto_front_["n_kernels"]:
        both = [one.predict(table, n_kernels=size) for one in (model, loaded)]
        pd.testing.assert_frame_equal(*both, check_exact=True)


@pytest.mark.parametrize("columns", [COLUMNS, RATES], ids=["counts", "rates"])
@pytest.mark.parametrize(
    "table",
    [simulate(1), simulate(2, range(2020, 2021))],
    ids=["one feeder", "two rows"],
)
def test_scant_tables_give_a_model_that_loads(table, columns, tmp_path):
    fit(with_rates(table), columns).save(tmp_path / "model.json")
    predicted = load_model(tmp_path / "model.json").predict(table)
    assert np.isfinite(predicted[["rate", "lower", "upper"]].to_numpy(float)).all()


def warnings_of(model):
    return " ".join(it for it in model.notes if it.level == "warning")


def test_the_track_record_scores_intervals_from_three_origins_and_warns_of_a_short_total(tmp_path):
    table = simulate(90, range(2010, 2022)).assign(district=lambda it: it["feeder"].str[4:7])
    steady = fit(table, COLUMNS | {"features": [*FEATURES, "district"]})
    steady.save(tmp_path / "m.json")
    record = load_model(tmp_path / "m.json").track_record
    assert record == steady.track_record
    assert {it.name: it.count for it in record.intervals} == {
        "feeders": 270,
        "district": 18,
        "system": 3,
    }
    assert min(it.coverage for it in record.intervals[:2]) > 0.8
    assert "too low" not in warnings_of(steady)
    later = table["year"] > 2018
    risen = fit(table.assign(failures=table["failures"] * np.where(later, 3, 2)))
    assert risen.track_record.bias == pytest.approx(-1 / 3, abs=0.08)
    assert f"{-risen.track_record.bias:.0%} too low" in warnings_of(risen)


def test_an_interval_score_is_its_width_and_twenty_times_its_miss_over_what_came():
    score = IntervalScore.of("system", np.array([10, 30]), np.array([8, 10]), np.array([14, 25]))
    assert (score.coverage, score.score) == (0.5, (6 + 15 + 20 * 5) / 40)


@pytest.mark.parametrize("multiple", [1, 8])
def test_a_year_that_towers_over_the_others_is_named(multiple):
    table = simulate(40)
    table.loc[table["year"] == 2019, "failures"] *= multiple
    notes = {note.code: note for note in fit(table).notes}
    assert ({"storm_year", "ordinary_days"} <= notes.keys()) == (multiple > 1)
    assert ("2019 had" in notes.get("storm_year", "")) == (multiple > 1)


def test_quick_fits_make_a_small_tables_forecast_depend_less_on_the_seed():
    days = learning_panel(simulate_storms(200, 0), Stated(**STORM_ROLES))

    def scatter(steady):
        regressors = (RBFRegressor(random_state=seed) for seed in range(5))
        models = [fitting.fit(days, regressor, steady=steady) for regressor in regressors]
        return np.log([model.feature_rates(days) for model in models]).std(axis=0).mean()

    assert scatter(steady=True) < 0.75 * scatter(steady=False)


def test_one_total_of_a_track_record_is_singular():
    nouns = [IntervalScore("system", count, 1.0, 0.3).noun for count in (1, 2)]
    assert nouns == ["system total", "system totals"]
