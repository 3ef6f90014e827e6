"""`compare` with its defaults on the simulated sample, and in one short trial on a public table."""

import os
import tempfile
import time
from pathlib import Path
from typing import Any

from feeder_rbf import FuzzyRegressor, compare, write_report
from feeder_rbf.comparison import Comparison
from feeder_rbf.report.comparison import cells
from scripts.benchmarks._common import print_markdown, public_data
from scripts.make_sample import FEATURES, SAMPLE

_SAMPLE_ROLES = {"target": "failures", "exposure": "miles", "id": "feeder", "time": "year"}
_PUBLIC_OPTIONS = {
    "target": "ignitions",
    "exposure": "overhead_miles",
    "id": "circuit",
    "time": "year",
    "trials": 1,
    "folds": 2,
    "origins": 1,
}
_MARKS = {"best": "**{}**", "tied": "{} ="}


def run() -> None:
    _show("The simulated sample", SAMPLE, _SAMPLE_ROLES)
    _show_tuning()
    _show("The public table", public_data() / "pge" / "circuit_years.csv", _PUBLIC_OPTIONS)


def _show(title: str, path: Path, options: dict[str, Any]) -> None:
    start = time.perf_counter()
    found = compare(path, **options, jobs=-1)
    with tempfile.TemporaryDirectory() as folder:
        write_report(found, folder)
    seconds = time.perf_counter() - start
    print(f"### {title}\n\nWith its report: {seconds:.0f} s on {os.cpu_count()} cores.\n")
    print("> " + " ".join(found.verdict[:2]) + "\n")
    _print_scores(found)
    flat = found.scores.loc[("unseen_feeders", "flat"), "rate_rmse"]
    rows = [
        [row.title, *(cells.score("rate_rmse", x) for x in (row.train_rmse, row.test_rmse))]
        for row in found.paper_table
    ]
    print_markdown(
        ["Fitted as in the paper", "Training RMSE", "Test RMSE"],
        [*rows, ["Flat rate, for scale", "", cells.score("rate_rmse", flat)]],
    )
    for ordering in found.orderings:
        print(f"- The paper's ordering, {ordering.setting.lower()}: {ordering.finding}")
    print()


def _print_scores(found: Comparison) -> None:
    """Print D2 in each test: the best in bold, and = where the data cannot tell from the best."""
    rows = []
    for last in found.tests[2].finished:  # the test that every model enters
        results = [test.of(last.model) for test in found.tests]
        d2 = [
            _MARKS.get(it.standing, "{}").format(cells.score("d2", it.scores["d2"].value))
            if it
            else ""
            for it in results
        ]
        shares = [cells.score(it, last.scores[it].value) for it in ("capture_10", "coverage")]
        rows.append([found.models[last.model].title, *d2, *shares, cells.size(last)])
    titles = [test.title for test in found.tests]
    print_markdown(["Model", *titles, "Caught in top 10%", "Coverage", "Size"], rows)


def _show_tuning() -> None:
    untuned = FuzzyRegressor(dict.fromkeys(FEATURES, 1), loss="poisson", max_iter=0)
    rivals = {"models": "fuzzy", "estimators": {"untuned": untuned}}
    found = compare(SAMPLE, **_SAMPLE_ROLES, **rivals, origins=1, jobs=-1)
    rows = []
    for test in found.tests:
        results = {result.model: result for result in test.results}
        d2 = [cells.score("d2", results[name].scores["d2"].value) for name in ("fuzzy", "untuned")]
        gap = cells.difference("d2", results["untuned"].from_best["d2"])
        tuned_leads = results["fuzzy"].standing == "best"
        rows.append([test.title, *d2, " ".join(gap) if tuned_leads else "Tuned is not the best"])
    print("### Tuning the fuzzy system, on the simulated sample\n")
    print_markdown(["Test", "Tuned", "Untuned", "Untuned minus tuned (95% interval)"], rows)
