"""`compare` with its defaults on the simulated sample: the paper's rivals, and its ordering."""

import os
import tempfile
import time

from feeder_rbf import compare, write_report
from feeder_rbf.comparison import Comparison
from feeder_rbf.report.comparison import cells
from scripts.benchmarks._common import print_markdown
from scripts.make_sample import SAMPLE

_SAMPLE_ROLES = {"target": "failures", "exposure": "miles", "id": "feeder", "time": "year"}
_MARKS = {"best": "**{}**", "tied": "{} ="}


def run() -> None:
    start = time.perf_counter()
    found = compare(SAMPLE, **_SAMPLE_ROLES, jobs=-1)
    with tempfile.TemporaryDirectory() as folder:
        write_report(found, folder)
    seconds = time.perf_counter() - start
    print(f"With its report: {seconds:.0f} s on {os.cpu_count()} cores.\n")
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
            _MARKS.get(result.standing, "{}").format(cells.score("d2", result.scores["d2"].value))
            if result
            else ""
            for result in results
        ]
        shares = [cells.score(name, last.scores[name].value) for name in ("capture_10", "coverage")]
        rows.append([found.models[last.model].title, *d2, *shares, cells.size(last)])
    titles = [test.title for test in found.tests]
    print_markdown(["Model", *titles, "Caught in top 10%", "Coverage", "Size"], rows)
