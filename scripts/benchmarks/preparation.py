"""`prepare` on large simulated logs, beside `pandas.read_csv`, and how it scales."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from scripts.benchmarks._common import Skipped, print_markdown

N_FEEDERS = 3_000
REPEATS = 3
NARROW = ["feeder", "start", "cause"]
WIDE = ["event", "feeder", "start", "end", "cause", "customers"]
SPELLINGS = WITH_SECONDS, AMERICAN, DAY_ONLY = (
    "2024-01-31 14:30:00",
    "1/31/2024 2:30 PM",
    "2024-01-31",
)
REQUIRED = (
    "--outage-feeder feeder --outage-start start --inventory-feeder feeder --inventory-miles miles"
)
EVERY_OPTION = (
    "--outage-end end --outage-cause cause --outage-event event --outage-customers customers"
    " --inventory-customers customers --drop-cause Planned --drop-momentary --drop-major-days"
)

# Each measurement has a fresh process. Both sides import before the clock starts.
_CHILD = """
import json, sys, time
import pandas
if sys.argv[1] == "prepare":
    import typer.main, feeder_rbf.cli, feeder_rbf.records
    command = typer.main.get_command(feeder_rbf.cli.app)
    work = lambda: command(sys.argv[1:], standalone_mode=False)
else:
    work = lambda: pandas.read_csv(sys.argv[1])
start, start_cpu = time.perf_counter(), time.process_time()
work()
seconds, cpu = time.perf_counter() - start, time.process_time() - start_cpu
peak = [line for line in open("/proc/self/status") if line.startswith("VmHWM")]
print(json.dumps([seconds, int(peak[0].split()[1]) / 1024, cpu]))
"""


def simulate_log(n_rows: int, dates: str = WITH_SECONDS) -> pd.DataFrame:
    """Return ten years of outages, of which 5% are later steps and 1% are duplicates."""
    rng = np.random.default_rng(0)
    event = np.cumsum(rng.random(n_rows) > 0.06)
    record = np.cumsum(np.diff(event, prepend=-1).astype(bool) | (rng.random(n_rows) > 1 / 6))
    start = np.sort(rng.integers(3652 * 86_400, size=n_rows + 1))[event]
    length = rng.gamma(1.2, 5000, n_rows + 1).astype(int)[record]
    feeders = np.array([f"FEEDER {number:04d}" for number in range(N_FEEDERS)], dtype=object)
    causes = np.array(["Vegetation", "Equipment", "Animal", "Planned", "Unknown"], dtype=object)
    return pd.DataFrame(
        {
            "event": [f"E{number:08d}" for number in event.tolist()],
            "feeder": rng.choice(feeders, n_rows + 1)[event],
            "start": _spell(start, dates),
            "end": _spell(start + length, dates),
            "cause": rng.choice(causes, n_rows + 1)[event],
            "customers": rng.integers(1, 2000, n_rows + 1)[record],
        }
    )


def _spell(seconds: np.ndarray, spelling: str) -> np.ndarray:
    day, second = np.divmod(seconds, 86_400)
    days = pd.date_range("2014-01-01", periods=day.max() + 1)
    if spelling == DAY_ONLY:
        return days.strftime("%Y-%m-%d").to_numpy(dtype=object)[day]
    clocks = pd.date_range("2014-01-01", periods=86_400, freq="s")
    if spelling == AMERICAN:
        dates = pd.Index([f"{it.month}/{it.day}/{it.year} " for it in days])
        times = clocks.strftime("%I:%M %p").str.lstrip("0")
    else:
        dates, times = days.strftime("%Y-%m-%d "), clocks.strftime("%H:%M:%S")
    return dates.to_numpy(dtype=object)[day] + times.to_numpy(dtype=object)[second]


def _measure(*arguments: object) -> np.ndarray:
    """Return the least seconds, peak megabytes, CPU seconds and seconds with start-up."""
    command = [sys.executable, "-c", _CHILD, *map(str, arguments)]
    runs = []
    for _ in range(REPEATS):
        start = time.perf_counter()
        figures = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
        runs.append([*figures, time.perf_counter() - start])
    return np.min(runs, axis=0)


def _prepare(log: Path, options: str = "") -> np.ndarray:
    files = ["--outages", log, "--inventory", log.with_name("inventory.csv")]
    out = ["--out", log.with_name("table.csv")]
    return _measure("prepare", *files, *out, *REQUIRED.split(), *options.split())


def _beside_pandas(log: Path) -> list[list[str]]:
    rows = []
    for dates in SPELLINGS:
        table = simulate_log(1_000_000, dates)
        cases = [(NARROW, [""]), (WIDE, ["", EVERY_OPTION])]
        # With no time of day, an outage has no length to filter by.
        for columns, choices in cases[:1] if dates == DAY_ONLY else cases:
            table[columns].to_csv(log, index=False)
            reading = _measure(log)
            for options in choices:
                preparing = _prepare(log, options)
                ratios = (f"{ratio:.1f}" for ratio in (preparing / reading)[[0, 2, 3]])
                figures = [f"{reading[0]:.2f}", f"{preparing[0]:.2f}", *ratios]
                rows.append([str(len(columns)), dates, "all" if options else "required", *figures])
    return rows


def _scaling(log: Path) -> list[list[str]]:
    figures = {}
    for n_rows in (500_000, 5_000_000):
        simulate_log(n_rows).to_csv(log, index=False)
        figures[f"{n_rows:,}"] = _prepare(log, EVERY_OPTION)[:2]
    rows = [[name, f"{seconds:.2f}", f"{peak:,.0f}"] for name, (seconds, peak) in figures.items()]
    small, large = figures.values()
    return [*rows, ["Ratio", *(f"{ratio:.1f}" for ratio in np.divide(large, small))]]


def run() -> None:
    if sys.platform != "linux":
        raise Skipped("peak memory is read from Linux's /proc")
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder) / "outages.csv"
        feeders = [f"FEEDER {number:04d}" for number in range(N_FEEDERS)]
        inventory = pd.DataFrame({"feeder": feeders, "miles": 12.5, "customers": 1500})
        inventory.to_csv(log.with_name("inventory.csv"), index=False)
        header = ["Columns", "Dates", "Options", "`read_csv` (s)", "`prepare` (s)", "Ratio"]
        print_markdown([*header, "In CPU time", "With start-up"], _beside_pandas(log))
        print_markdown(["Rows", "`prepare` (s)", "Peak memory (MB)"], _scaling(log))
