"""Train a saved model again: `python -m scripts.make_models sample|fixtures`.

The fixtures stand for files that users have kept. Once a format version is released, leave its
fixtures alone, and add new ones beside them.
"""

import argparse
import subprocess
import sys
from pathlib import Path

import numpy as np

from feeder_rbf.model.migration import FORMAT_VERSION
from scripts.make_sample import SAMPLE, simulate

ROOT = Path(__file__).parents[1]
COUNTS = ["--target", "failures", "--exposure", "miles"]
LABELS = ["--id", "feeder", "--time", "year"]


def feeder_rbf(*arguments: object) -> None:
    subprocess.run([sys.executable, "-m", "feeder_rbf", *map(str, arguments)], check=True)


def sample() -> None:
    feeder_rbf("train", SAMPLE, *COUNTS, *LABELS, "--out", ROOT / "models/simulated_feeders.json")


def fixtures() -> None:
    """Save models that between them use every field, with their predictions and forecasts."""
    folder = ROOT / f"tests/fixtures/model_format_{FORMAT_VERSION}"
    folder.mkdir(parents=True, exist_ok=True)
    table = simulate(24, range(2018, 2024)).drop(columns="lasting_effect")
    table["observed_rate"] = (table["failures"] / table["miles"]).round(4)
    table["pole"] = np.where(table["tree_density"] > 60, "wood", "steel")
    table["substation"] = table["feeder"].str.split("-").str[1]
    table["quarter"] = table["year"].map(lambda it: f"{it // 4 + 1518} Q{it % 4 + 1}")
    table.loc[::5, "wind_index"] = np.nan
    rows = folder / "simulated_rows.csv"
    table[table["year"] < 2023].to_csv(rows, index=False)
    features = ["--features", "tree_density,years_since_trim,wind_index,pole", "--max-iter", 6]
    kinds = {
        "counts": [*COUNTS, *LABELS, "--group", "substation", "--raises", "tree_density"],
        "rates": ["--target", "observed_rate", *LABELS],
        "quarters": [*COUNTS, "--id", "feeder", "--time", "quarter"],
    }
    for kind, roles in kinds.items():
        feeder_rbf("train", rows, *roles, *features, "--out", folder / f"{kind}.json")

    asked = table[table["year"].isin([2020, 2023])].head(14).reset_index(drop=True)
    asked.loc[1, "pole"], asked.loc[3, "feeder"] = "concrete", "SIM-NEW"
    asked.loc[5, "tree_density"] = 5000
    asked.to_csv(rows, index=False, lineterminator="\n")
    for kind in kinds:
        model = folder / f"{kind}.json"
        feeder_rbf("predict", model, rows, "--out", folder / f"{kind}.csv")
        feeder_rbf("forecast", model, rows, "--out", folder / f"{kind}_forecast.csv")


def main() -> None:
    makers = {"sample": sample, "fixtures": fixtures}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=makers)
    makers[parser.parse_args().what]()


if __name__ == "__main__":
    main()
