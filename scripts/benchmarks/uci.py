"""Three real tables, beside three tree ensembles: test RMSE, CPU time and coverage."""

import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from feeder_rbf import RBFRegressor
from feeder_rbf.model.scores import rmse
from scripts.benchmarks._common import print_markdown, public_data
from scripts.benchmarks._peers import ENSEMBLES
from scripts.benchmarks._tasks import Regression

# Each table's file, its target and its splits.
TABLES = {
    "Concrete": ("concrete.csv", "strength", "abcdefgh"),
    "Power plant": ("power_plant.csv", "output", "abcd"),
    "Protein": ("protein.csv", "rmsd", "a"),
}
MODELS: dict[str, Callable[[int], Any]] = {
    "RBF": lambda seed: RBFRegressor(random_state=seed),
    **ENSEMBLES,
}
# Normal noise has 90% of its values within so many deviations.
DEVIATIONS = 1.645


def _splits(file: str, target: str, letters: str) -> Iterator[Regression]:
    table = pd.read_csv(public_data() / "uci" / file)
    tested_in, y = table.pop("test_in"), table.pop(target).to_numpy()
    for letter in letters:
        test = tested_in.str.contains(letter, na=False).to_numpy(bool)
        yield Regression(table.to_numpy(float), y, test)


def _measure(model: Any, task: Regression) -> dict[str, float]:
    X, y = task.X[task.test], task.y[task.test]
    start = time.process_time()
    model.fit(task.X[~task.test], task.y[~task.test])
    fitted = time.process_time()
    found = model.predict(X)
    end = time.process_time()
    figures = {"rmse": rmse(y, found), "seconds": end - start, "predicting": end - fitted}
    if isinstance(model, RBFRegressor):
        deviations = model.predict(X, return_std=True)[1]
        figures["coverage"] = np.mean(np.abs(y - found) <= DEVIATIONS * deviations)
        figures["kernels"] = model.n_kernels_
    return figures


def run() -> None:
    scores, ratios = [], []
    for name, table in TABLES.items():
        tasks = list(enumerate(_splits(*table)))
        with threadpool_limits(1):
            means = pd.DataFrame(
                {
                    model: pd.DataFrame([_measure(make(seed), task) for seed, task in tasks]).mean()
                    for model, make in MODELS.items()
                }
            ).T
        scores.append([name, *(f"{row.rmse:.2f}; {row.seconds:.1f}" for row in means.itertuples())])
        ours = means.loc["RBF"]
        over = [
            f"{ours.rmse / means.rmse.drop('RBF').min():.3f}",
            f"{ours.seconds / means.seconds['CatBoost']:.2f}",
            f"{ours.predicting / means.predicting['Extra trees']:.2f}",
        ]
        ratios.append([name, f"{ours.kernels:,.0f}", *over, f"{ours.coverage:.1%}"])
    print_markdown(["RMSE; CPU seconds", *MODELS], scores)
    header = ["RMSE over the best peer's", "Time over CatBoost's", "Predicting over extra trees'"]
    print_markdown(["RBF", "Kernels", *header, f"Within {DEVIATIONS} deviations"], ratios)
