"""`compare` with its defaults, on the simulated sample and on the public table.

`python -m scripts.benchmarks.comparison` runs the sample alone and redraws the README's picture.
"""

import os
import tempfile
import time
from pathlib import Path

from matplotlib.figure import Figure

from feeder_rbf import FuzzyRegressor, compare, read_table, write_report
from feeder_rbf.comparison import Comparison
from feeder_rbf.report.comparison import cells
from feeder_rbf.report.comparison.score_figures import draw_dependence, draw_gaps
from feeder_rbf.report.page import figure_style
from scripts.benchmarks._common import ROOT, print_markdown, public_data
from scripts.make_sample import FEATURES, SAMPLE

PICTURE = ROOT / "docs" / "images" / "report.png"
_SAMPLE_ROLES = {"target": "failures", "exposure": "miles", "id": "feeder", "time": "year"}
_PUBLIC_ROLES = {
    "target": "ignitions",
    "exposure": "overhead_miles",
    "id": "circuit",
    "time": "year",
}
_MARKS = {"best": "**{}**", "tied": "{} ="}


def run() -> None:
    _show("The simulated sample", SAMPLE, _SAMPLE_ROLES)
    _show_tuning()
    _show("The public table", public_data() / "pge" / "circuit_years.csv", _PUBLIC_ROLES)


def _show(title: str, path: Path, roles: dict[str, str]) -> Comparison:
    start = time.perf_counter()
    found = compare(read_table(path), **roles, n_jobs=-1)
    with tempfile.TemporaryDirectory() as folder:
        write_report(found, folder)
    seconds = time.perf_counter() - start
    print(f"### {title}\n\nWith its report: {seconds:.0f} s on {os.cpu_count()} cores.\n")
    print(f"> {found.verdict[0]}\n")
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
    return found


def _print_scores(found: Comparison) -> None:
    """Print D2 in each test: the best in bold, and = where the data cannot tell from the best."""
    scores, rows = found.scores, []
    for result in found.tests[0].finished:
        tests = scores.xs(result.model, level="model")
        rows.append(
            [
                found.models[result.model].title,
                *(
                    _MARKS.get(test.standing, "{}").format(cells.score("d2", test.d2))
                    for test in tests.itertuples()
                ),
                cells.score("capture_10", result.scores["capture_10"].value),
                cells.score("coverage", tests["coverage"].iloc[-1]),
                cells.size(result),
            ]
        )
    titles = [test.title for test in found.tests]
    print_markdown(["Model", *titles, "Caught in top 10%", "Coverage", "Size"], rows)


def _show_tuning() -> None:
    untuned = FuzzyRegressor(dict.fromkeys(FEATURES, 1), loss="poisson", max_iter=0)
    found = compare(
        read_table(SAMPLE), **_SAMPLE_ROLES, models=["fuzzy"], estimators={"untuned": untuned}
    )
    rows = []
    for test in found.tests:
        results = {result.model: result for result in test.results}
        d2 = [cells.score("d2", results[name].scores["d2"].value) for name in ("fuzzy", "untuned")]
        gap = cells.difference("d2", results["untuned"].from_best["d2"])
        tuned_leads = results["fuzzy"].standing == "best"
        rows.append([test.title, *d2, " ".join(gap) if tuned_leads else "Tuned is not the best"])
    print("### Tuning the fuzzy system, on the simulated sample\n")
    print_markdown(["Test", "Tuned", "Untuned", "Untuned minus tuned (95% interval)"], rows)


@figure_style()
def draw_picture(found: Comparison) -> None:
    """Put two of the report's figures side by side."""
    figure = Figure(figsize=(9.5, 3.7))
    left, right = figure.subplots(1, 2, gridspec_kw={"wspace": 0.08})
    draw_gaps(left, found, found.tests[0])
    draw_dependence(right, found, found.effects[0])
    left.set_title("Unseen feeders: blue is tied with the best", fontsize=10)
    right.set_title("What the models have learned", fontsize=10)
    figure.suptitle("From the report on the simulated sample", fontweight="bold", fontsize=11)
    PICTURE.parent.mkdir(exist_ok=True)
    figure.savefig(PICTURE, dpi=100, metadata={"Software": None})


if __name__ == "__main__":
    draw_picture(_show("The simulated sample", SAMPLE, _SAMPLE_ROLES))
    _show_tuning()
