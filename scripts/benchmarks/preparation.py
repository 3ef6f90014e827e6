"""`prepare` on simulated logs of a million and of ten million records, beside `pandas.read_csv`."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from scripts.benchmarks._common import ROOT, print_markdown

SIZES = {1_000_000: 3, 10_000_000: 1}  # records, and runs
FEEDERS = [f"FEEDER {number:04d}" for number in range(3_000)]
CAUSES = ["Vegetation", "Equipment", "Animal", "Planned", "Unknown"]
COLUMNS = {
    **{
        f"outage_{role}": role for role in ("event", "feeder", "start", "end", "cause", "customers")
    },
    **{f"inventory_{role}": role for role in ("feeder", "customers")},
}
OPTIONS = {
    **COLUMNS,
    "inventory_miles": "miles",
    **{"drop_cause": "Planned", "drop_momentary": True, "drop_major_days": True},
    "timezone": "America/Chicago",
}

# Each measurement has a fresh process. Both sides import before the clock starts.
_CHILD = """
import json, sys, time
import pandas
from feeder_rbf import prepare
from scripts.benchmarks._common import peak_megabytes
work = {"prepare": prepare, "read_csv": pandas.read_csv}[sys.argv[1]]
start = time.perf_counter()
work(**json.loads(sys.argv[2]))
print(json.dumps([time.perf_counter() - start, peak_megabytes()]))
"""


def write_log(path: Path, n_rows: int) -> None:
    """Write ten years of outages, of which 5% are later steps and 1% are duplicates."""
    rng = np.random.default_rng(0)
    event = np.cumsum(rng.random(n_rows) > 0.06)
    record = np.cumsum(np.diff(event, prepend=-1).astype(bool) | (rng.random(n_rows) > 1 / 6))
    seconds = np.sort(rng.integers(3652 * 86_400, size=n_rows + 1))[event]
    start = np.datetime64("2014-01-01T00:00:00") + seconds.astype("timedelta64[s]")
    columns = {
        "event": pc.binary_join_element_wise("E", pa.array(event).cast(pa.string()), ""),
        "feeder": pc.take(FEEDERS, rng.integers(len(FEEDERS), size=n_rows + 1)[event]),
        "start": start,
        "end": start + rng.gamma(1.2, 5000, n_rows + 1).astype("timedelta64[s]")[record],
        "cause": pc.take(CAUSES, rng.integers(len(CAUSES), size=n_rows + 1)[event]),
        "customers": rng.integers(1, 2000, n_rows + 1)[record],
    }
    csv.write_csv(pa.table(columns), path, csv.WriteOptions(quoting_style="none"))


def write_inventory(path: Path) -> None:
    pd.DataFrame({"feeder": FEEDERS, "miles": 12.5, "customers": 1500}).to_csv(path, index=False)


def _measure(function: str, repeats: int, **keywords: object) -> np.ndarray:
    """Return the least seconds and peak megabytes."""
    command = [sys.executable, "-c", _CHILD, function, json.dumps(keywords, default=str)]
    runs = [
        subprocess.run(command, stdout=subprocess.PIPE, check=True, cwd=ROOT)
        for _ in range(repeats)
    ]
    return np.min([json.loads(run.stdout) for run in runs], axis=0)


def run() -> None:
    figures = []
    with tempfile.TemporaryDirectory() as folder:
        log, inventory, out = (
            Path(folder) / f"{name}.csv" for name in ("log", "inventory", "table")
        )
        write_inventory(inventory)
        keywords: dict[str, Any] = {"outages": log, "inventory": inventory, "out": out, **OPTIONS}
        for n_rows, repeats in SIZES.items():
            write_log(log, n_rows)
            ours = _measure("prepare", repeats, **keywords)
            plain = _measure("read_csv", repeats, filepath_or_buffer=log)
            dated = _measure(
                "read_csv", repeats, filepath_or_buffer=log, parse_dates=["start", "end"]
            )
            figures.append([log.stat().st_size / 1e6, *ours, plain[0], dated[0]])
    rows = [
        [f"{n:,}", *(f"{figure:,.2f}" for figure in own)]
        for n, own in zip(SIZES, figures, strict=True)
    ]
    growth = [f"{ratio:.1f}" for ratio in np.divide(figures[1], figures[0])]
    header = ["Records", "File (MB)", "`prepare` (s)", "Peak (MB)", "`read_csv` (s)"]
    print_markdown([*header, "With its dates parsed (s)"], [*rows, ["Growth", *growth]])
