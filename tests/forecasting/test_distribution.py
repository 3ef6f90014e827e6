"""Totals, chances and draws all come from one distribution, and it holds a simulation's truth."""

import numpy as np
import pandas as pd
import pytest

import feeder_rbf as fr
from scripts.benchmarks._systems import KINDS, Kind, System
from scripts.benchmarks.intervals import coverage
from tests.known_models import COLUMNS

SERVED = "observed_customers_served"


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(0)
    table = System.of(Kind(shock=0.15, weather=0.25), rng, 120).lived(rng)[1]
    return table.assign(crew=np.where(table["feeder"] < "SIM-00040", "007", "east"))


@pytest.fixture(scope="module")
def model(table):
    return fr.train(table.drop(columns="crew"), **COLUMNS, max_iter=3)


@pytest.fixture(scope="module")
def result(model, table):
    return fr.forecast(model, table, threshold={"saidi": 100, "failures": 600})


@pytest.fixture(scope="module")
def drawn(result, table):
    return result.sample(4000, seed=1).join(
        table.groupby("feeder")[["district", SERVED]].last(), "feeder"
    )


def test_the_sample_has_a_row_for_each_draw_and_feeder_and_the_seed_decides_it(result):
    sample = result.sample(3, seed=5)
    assert list(sample) == [
        "draw",
        "feeder",
        "year",
        "failures",
        "customer_interruptions",
        "customer_minutes",
    ]
    assert sample["feeder"].tolist() == result.table["feeder"].tolist() * 3
    assert ((sample["failures"] > 0) == (sample["customer_minutes"] > 0)).all()
    pd.testing.assert_frame_equal(sample, result.sample(3, seed=5))
    assert not sample.equals(result.sample(3, seed=6))


def test_a_feeders_closed_form_holds_to_its_draws(result, drawn):
    table, counts = (
        result.table.set_index("feeder"),
        drawn.pivot(index="draw", columns="feeder", values="failures"),
    )
    np.testing.assert_allclose(counts.mean(), table["expected_failures"], rtol=0.08)
    assert (counts <= table["upper"]).mean().min() > 0.93
    assert (counts < table["upper"]).mean().max() < 0.97


@pytest.mark.parametrize("by", [None, "district"])
def test_totals_are_those_of_the_samples_sums(result, drawn, by):
    totals = result.totals if by is None else result.totals_by(by)
    sums = drawn.groupby([np.zeros(len(drawn)) if by is None else by, "draw"]).sum(
        numeric_only=True
    )
    figures = {
        "failures": sums["failures"],
        "saifi": sums["customer_interruptions"] / sums[SERVED],
        "saidi": sums["customer_minutes"] / sums[SERVED],
    }
    for name, values in figures.items():
        each, prefix = values.groupby(level=0), "" if name == "failures" else f"{name}_"
        np.testing.assert_allclose(
            totals[prefix[:-1] or "expected_failures"], each.mean(), rtol=0.05
        )
        np.testing.assert_allclose(totals[f"{prefix}lower"], each.quantile(0.05), rtol=0.15)
        np.testing.assert_allclose(totals[f"{prefix}upper"], each.quantile(0.95), rtol=0.08)
    passed = (figures["saidi"] > 100).groupby(level=0).mean()
    np.testing.assert_allclose(totals["saidi_chance"], passed, atol=0.04)
    assert 0.05 < passed.mean() < 0.95


def test_outages_last_longer_in_the_draws_with_more_of_them(drawn):
    sums = drawn.groupby("draw").sum(numeric_only=True)
    assert sums["failures"].corr(sums["customer_minutes"] / sums["failures"]) > 0.3


def test_intervals_hold_simulated_futures_for_districts_and_the_system():
    held = np.mean([coverage(KINDS["A wandering level"], seed) for seed in range(4)], axis=0)
    assert 0.8 < held[:, 1].min() <= held[:, 1].max() < 0.98
    assert held[:, 0].min() > 0.75


def test_totals_go_by_a_column_that_the_model_never_saw(model, table, cli, tmp_path):
    paths = tmp_path / "m.json", tmp_path / "t.csv"
    model.save(paths[0])
    table.sample(frac=1, random_state=0).to_csv(paths[1], index=False)
    options = "--by", "crew", "--threshold", "saidi=100", "--totals-out", tmp_path / "by.csv"
    done = cli("forecast", *paths, *options, "--out", tmp_path / "f.csv")
    totals, feeders = pd.read_csv(tmp_path / "by.csv"), pd.read_csv(tmp_path / "f.csv")
    sums = feeders.groupby(feeders["feeder"] >= "SIM-00040")[
        ["expected_failures", "customer_minutes"]
    ].sum()
    served = table.groupby(["crew", "feeder"])[SERVED].last().groupby("crew").sum()
    assert totals["crew"].tolist() == ["007", "east"]
    np.testing.assert_allclose(totals["expected_failures"], sums["expected_failures"])
    np.testing.assert_allclose(totals["saidi"], sums["customer_minutes"] / served.to_numpy())
    assert "007, 2024: " in done.err
    assert "The chance of a SAIDI over 100 in 2024 is" in done.err


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda model, table: fr.forecast(model, table, by="crow"), "no column 'crow'"),
        (lambda model, table: fr.forecast(model, table, threshold={"sadi": 1}), "mean 'saidi'"),
        (
            lambda model, table: fr.forecast(
                model, table.drop(columns=SERVED), threshold="saifi=1"
            ),
            "customers served",
        ),
        (lambda model, table: fr.forecast(model, table).sample(10**9), "Ask for 1 to"),
    ],
)
def test_what_cannot_be_given_is_explained(model, table, ask, message):
    with pytest.raises(ValueError, match=message):
        ask(model, table)
