"""The time and memory of `run`, `train` and `forecast`, beside an earlier release's."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from scripts.benchmarks._common import ROOT, Skipped, print_markdown, public_data
from scripts.make_sample import simulate

RELEASE = "c7e6c50"
REPEATS = 2
ROLES = ["--target=failures", "--exposure=miles", "--id=feeder", "--time=year"]
STUDY = """
[train]
table = "3000.csv"
target = "failures"
exposure = "miles"
id = "feeder"
time = "year"

[plan]
budget = "30M"
cost_per_mile = 5000
years = 3
"""
# A child's peak memory starts at its parent's, so each command is started by a small process.
_LAUNCHER = """
import resource, subprocess, sys
subprocess.run([sys.executable, "-m", "feeder_rbf", *sys.argv[1:]], check=True, capture_output=True)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(peak >> (20 if sys.platform == "darwin" else 10))
"""


def _measured(code: Path, folder: Path, *arguments: object) -> tuple[float, int]:
    """Return the seconds and peak megabytes of a command, with the package found in `code`."""
    command, start = [sys.executable, "-c", _LAUNCHER, *map(str, arguments)], time.perf_counter()
    peak = subprocess.check_output(command, cwd=folder, env=os.environ | {"PYTHONPATH": str(code)})
    return time.perf_counter() - start, int(peak)


def _write_table(n_feeders: int, folder: Path) -> None:
    table = simulate(n_feeders, range(2014, 2024), 1).drop(columns="lasting_effect")
    rng, numbers = np.random.default_rng(0), table["feeder"].factorize()[0]
    interruptions = (table["failures"] * rng.lognormal(4, 0.8, len(table))).round()
    table.assign(
        district=table["feeder"].str.split("-").str[1],
        substation=[f"S{number}" for number in numbers // 6],
        observed_customers_served=rng.integers(200, 3000, n_feeders)[numbers],
        observed_customer_interruptions=interruptions,
        observed_customer_minutes=(interruptions * rng.lognormal(4.5, 0.5, len(table))).round(),
    ).to_csv(folder / f"{n_feeders}.csv", index=False)


def run() -> None:
    roles = ["--target=ignitions", "--exposure=overhead_miles", "--id=circuit", "--time=year"]
    compared = {
        "`run`, 3,000 feeders by ten years": ["run", "study.toml", "--out=results"],
        "`train`, ignitions": ["train", public_data() / "pge/circuit_years.csv", *roles, "--out=m"],
    }
    alone = {
        "`train`, 20,000 feeders by ten years": ["train", "20000.csv", *ROLES, "--out=m"],
        "`forecast` of those, with totals by substation": [
            *("forecast", "m", "20000.csv", "--by=substation", "--threshold=saidi=14"),
            *("--totals-out=totals.csv", "--report=page.html"),
        ],
    }
    archive = subprocess.run(
        ["git", "archive", RELEASE, "feeder_rbf"], cwd=ROOT, capture_output=True
    )
    if archive.returncode:
        raise Skipped(f"the commit {RELEASE} is not in this copy's history")
    with tempfile.TemporaryDirectory() as name:
        folder, released, rows = Path(name), Path(name, "released"), []
        released.mkdir()
        subprocess.run(["tar", "x"], input=archive.stdout, cwd=released, check=True)
        (folder / "study.toml").write_text(STUDY)
        for size in (3000, 20_000):
            _write_table(size, folder)
        for job, command in compared.items():
            runs = [
                [_measured(checkout, folder, *command) for checkout in (released, ROOT)]
                for _ in range(REPEATS)
            ]
            before, now = map(min, zip(*runs, strict=True))
            rows.append([job, f"{now[0]:.1f}", f"{now[0] / before[0]:.2f}", now[1]])
        for job, command in alone.items():
            seconds, peak = _measured(ROOT, folder, *command)
            rows.append([job, f"{seconds:.1f}", "", peak])
    print_markdown(["Job", "Seconds", f"Over {RELEASE}'s", "Peak MB"], rows)
