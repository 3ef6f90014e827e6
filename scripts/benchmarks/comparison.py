"""`compare` beside an earlier release's: CPU time, verdicts, every rival's score, and Table 1."""

import json
from pathlib import Path
from typing import Any

from scripts.benchmarks._common import ROOT, print_markdown, public_data
from scripts.benchmarks._processes import RELEASE, released, run_script
from scripts.make_sample import SAMPLE

ROLES = {"target": "failures", "exposure": "miles", "id": "feeder", "time": "year"}
SETTINGS: dict[str, dict[str, Any]] = {
    "the defaults": {},
    "five models, one trial, four folds": {
        "models": ["rbf", "mlp", "fuzzy", "glm", "boosting"],
        "trials": 1,
        "folds": 4,
    },
}
_MARKS = {"best": "**{:z.3f}**", "tied": "{:z.3f} ="}
_TIMED = """
import json, sys, time
from feeder_rbf import compare
start = time.process_time()
found = compare(sys.argv[1], **json.loads(sys.argv[2]))
print(json.dumps({"seconds": time.process_time() - start, **found.to_dict()}))
"""

Results = dict[str, Any]
"""What results.json holds, and the CPU `seconds` of the call."""


def run() -> None:
    tables = {
        "The simulated sample": SAMPLE,
        "Massachusetts": public_data() / "massachusetts/feeder_years.csv",
    }
    times = []
    with released() as release:
        for name, table in tables.items():
            for setting, options in SETTINGS.items():
                before, now = (_compared(code, table, options) for code in (release, ROOT))
                print(f"### {name}, with {setting}\n")
                _print_findings(before, now)
                seconds = now["seconds"], before["seconds"]
                ratio = f"{now['seconds'] / before['seconds']:.2f}"
                times.append([name, setting, *(f"{taken:.1f}" for taken in seconds), ratio])
    print_markdown(["Table", "With", "CPU seconds", f"{RELEASE}'s", "Ratio"], times)


def _compared(code: Path, table: Path, options: dict[str, Any]) -> Results:
    """Run `compare` in a process of its own, with the package found in `code`."""
    arguments = table.resolve(), json.dumps(ROLES | options)
    return json.loads(run_script(_TIMED, *arguments, folder=code, code=code))


def _print_findings(before: Results, now: Results) -> None:
    for label, found in (("Now", now), (RELEASE, before)):
        print(f"- {label}: {' '.join(found['verdict'][:2])}")
    print(f"\nD2 now, and {RELEASE}'s in brackets. The best is bold, and = marks a tie with it.\n")
    rows = [
        [model, *(_both(before, now, test["name"], model) for test in now["tests"])]
        for model in (result["model"] for result in now["tests"][-1]["results"])
    ]
    print_markdown(["Model", *(test["title"] for test in now["tests"])], rows)
    if now["paper_table"]:
        rows = [
            [row["title"], f"{row['train_rmse']:.4g}", f"{row['test_rmse']:.4g}"]
            for row in now["paper_table"]
        ]
        print_markdown(["On the paper's protocol", "Training RMSE", "Test RMSE"], rows)
        for ordering in now["orderings"]:
            print(f"- {ordering['setting']}. {ordering['finding']}")
        print()


def _both(before: Results, now: Results, test: str, model: str) -> str:
    new, old = (_d2(found, test, model) for found in (now, before))
    return f"{new} ({old})" if new else ""


def _d2(found: Results, test: str, model: str) -> str:
    (results,) = (own["results"] for own in found["tests"] if own["name"] == test)
    for result in results:
        if result["model"] == model:
            return _MARKS.get(result["standing"], "{:z.3f}").format(result["scores"]["d2"]["value"])
    return ""
