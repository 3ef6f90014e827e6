import io

import numpy as np
import pandas as pd
import pytest

from feeder_rbf import load_model
from scripts.make_sample import simulate
from tests.known_models import ROLES, saved

TABLE = simulate(30)


@pytest.fixture
def train(cli, tmp_path):
    def run(table, *options, out="model.json"):
        path = saved(table, tmp_path / "table.csv")
        return cli("train", path, *options, "--max-iter", 4, "--out", tmp_path / out)

    return run


def test_train_shows_the_front_the_choice_and_the_score(train, tmp_path):
    result = train(TABLE, *ROLES)
    model = load_model(tmp_path / "model.json")
    assert f"network of {model.regressor.n_kernels_} kernels" in result.out
    assert result.out.count("<- chosen") == 1
    assert "for a flat rate" in result.out
    assert "Searching" in result.err
    assert str(tmp_path) not in (tmp_path / "model.json").read_text()


def test_a_seed_gives_one_file_whatever_the_jobs(train, tmp_path):
    for name, options in {"a": [], "b": ["--jobs", 2], "c": ["--seed", 1]}.items():
        train(TABLE, *ROLES, *options, out=name)
    a, b, c = ((tmp_path / name).read_bytes() for name in "abc")
    assert a == b != c


def test_a_messy_table_trains_aloud_and_predicts_every_row(train, cli, tmp_path):
    table = TABLE.assign(
        feeder=TABLE["feeder"].str[-3:], pole=["wood", "steel", "NA"] * 70, observed_minutes=1
    )
    table.loc[0, "failures"] = table.loc[[3, 4], "wind_index"] = np.nan
    table.loc[1, "miles"] = 0
    notes = train(table, *ROLES).err
    assert "Left out 1 row with no 'failures'" in notes
    assert "Left out 1 row with no 'miles'" in notes
    assert "Filled 'wind_index' in 2 rows" in notes
    assert "'pole' as 2 labels" in notes
    assert "observed_minutes" not in notes
    written = cli("predict", tmp_path / "model.json", tmp_path / "table.csv").out
    predicted = pd.read_csv(io.StringIO(written), dtype={"feeder": str})
    assert predicted["feeder"].tolist() == table["feeder"].tolist()
    assert predicted["extrapolated"].sum() <= 2


def test_a_rate_target_with_exposure_learns_what_its_counts_would(train, tmp_path):
    rates = TABLE.assign(failures=TABLE["failures"] / TABLE["miles"])
    assert "--target-is-rate" in train(rates, *ROLES).err
    train(rates, *ROLES, "--target-is-rate", out="rates.json")
    train(TABLE, *ROLES, out="counts.json")
    both = [load_model(tmp_path / name).predict(TABLE) for name in ("rates.json", "counts.json")]
    np.testing.assert_allclose(both[0]["rate"], both[1]["rate"], rtol=1e-3)


@pytest.mark.filterwarnings("error")
def test_a_single_feeder_gets_one_plain_warning(train):
    assert "so it is untested" in train(TABLE.head(4), *ROLES).err


def test_the_papers_method_without_exposure_reports_rmse(train):
    result = train(TABLE, "--target", "failures", "--id", "feeder", "--method", "paper")
    assert "Held-out RMSE" in result.out
    assert "is taken as a rate" in result.err


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (TABLE, ["--target", "failure"], "Did you mean 'failures'"),
        (TABLE, [*ROLES, "--features", "tree_densty"], "Did you mean 'tree_density'"),
        (TABLE.assign(failures=-1), ROLES, "row 2 (and 209 more), column 'failures'"),
        (TABLE, [*ROLES, "--jobs", 0], "--jobs"),
    ],
)
def test_a_mistake_gets_a_message_and_leaves_the_old_model(
    train, tmp_path, table, options, message
):
    (tmp_path / "model.json").write_text("old")
    result = train(table, *options)
    assert result.code == 1
    assert message in result.err
    assert (tmp_path / "model.json").read_text() == "old"


def test_the_table_is_never_overwritten(train):
    assert "also an input" in train(TABLE, *ROLES, out="table.csv").err
