"""Every command, from Python and from the command line, on small and large simulated files."""

import json
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from scripts.benchmarks import _storms, preparation
from scripts.benchmarks._common import print_markdown
from scripts.benchmarks._processes import command_cost, run_script
from scripts.benchmarks._workloads import (
    BUDGET_A_FEEDER,
    COST_PER_MILE,
    LAST_YEAR,
    PLAN_YEARS,
    Size,
    write_storms,
    write_study,
)

# Feeders of ten years each, records in the log, and feeders of three years of days.
_SIZES = {"Small": (150, 5_000, 3), "Large": (10_000, 1_000_000, 300)}
# No timing has been tuned on the tables of this seed.
_SEED = 7
_LINES_A_FEEDER = 10
_ROLES = {"target": "failures", "exposure": "miles", "id": "feeder", "time": "year"}
# The function's modules are loaded before the clock starts, as in a running program.
_CALL = """
import json, sys, time
import feeder_rbf
function, start = getattr(feeder_rbf, sys.argv[1]), time.process_time()
function(*json.loads(sys.argv[2]), **json.loads(sys.argv[3]))
print(time.process_time() - start)
"""


@dataclass(frozen=True)
class _Job:
    command: str
    files: list[str]
    options: dict[str, Any] = field(default_factory=dict)

    def from_command_line(self, folder: Path) -> tuple[float, float]:
        flags = [f"--{name.replace('_', '-')}={value}" for name, value in self.options.items()]
        return command_cost(self.command, *self.files, *flags, folder=folder)

    def from_python(self, folder: Path) -> float:
        files = [self.files] if self.command == "init" else self.files
        options = dict(self.options)
        # `init` replaces no file, and from Python `compare` writes none.
        if self.command in ("init", "compare"):
            del options["out"]
        arguments = self.command, json.dumps(files), json.dumps(options)
        return float(run_script(_CALL, *arguments, folder=folder))


def _jobs(n_feeders: int) -> list[_Job]:
    """Each may read what an earlier one wrote."""
    records = {"outages": "log.csv", "inventory": "inventory.csv", **preparation.COLUMNS}
    fitted = ["model.json", "table.csv"]
    money = {"budget": BUDGET_A_FEEDER * n_feeders, "cost_per_mile": COST_PER_MILE}
    return [
        _Job("init", ["log.csv", "inventory.csv"], {"out": "drafted.toml"}),
        _Job("prepare", [], {**records, "inventory_miles": "miles", "out": "prepared.csv"}),
        _Job("indices", [], {**records, "out": "indices.csv"}),
        _Job("train", ["table.csv"], {**_ROLES, "out": "model.json"}),
        _Job("predict", fitted, {"out": "predicted.csv"}),
        _Job("forecast", fitted, {"year": LAST_YEAR, "by": "district", "out": "forecast.csv"}),
        _Job("plan", fitted, {**money, "years": PLAN_YEARS, "out": "schedule.csv"}),
        _Job("export", ["forecast.csv", "lines.csv"], {"out": "rates.dss"}),
        _Job("review", ["forecast.csv", "table.csv"], {"model": fitted[0], "out": "review.csv"}),
        _Job("worst", ["table.csv"], {"by": "saidi", "model": fitted[0], "out": "worst.csv"}),
        _Job("storm", ["days.json", "days.csv"], {"scenarios": "weather.csv", "out": "storm.csv"}),
        _Job("compare", ["table.csv"], {**_ROLES, "out": "comparison"}),
        _Job("run", ["study.toml"], {"out": "results"}),
    ]


def _write_files(folder: Path, n_feeders: int, n_records: int, n_regions: int) -> None:
    feeders = write_study(folder, Size(n_feeders), _SEED)["feeder"].unique()
    lines = pd.DataFrame({"feeder": feeders.repeat(_LINES_A_FEEDER), "units": "mi"})
    lines.assign(line="L" + lines.index.astype(str)).to_csv(folder / "lines.csv", index=False)
    preparation.write_log(folder / "log.csv", n_records)
    preparation.write_inventory(folder / "inventory.csv")
    write_storms(folder, n_regions)
    _Job("train", ["days.csv"], {**_storms.ROLES, "out": "days.json"}).from_command_line(folder)


def run() -> None:
    for name, (n_feeders, n_records, n_regions) in _SIZES.items():
        print(
            f"{name}: {n_feeders:,} feeders by ten years, a log of {n_records:,} records,"
            f" and {n_regions} feeders by three years of days.\n"
        )
        with tempfile.TemporaryDirectory() as folder:
            _write_files(Path(folder), n_feeders, n_records, n_regions)
            rows = (_row(job, Path(folder)) for job in _jobs(n_feeders))
            print_markdown(["Command", "CPU seconds in Python", "As a command", "Peak MB"], rows)


def _row(job: _Job, folder: Path) -> list[str]:
    seconds, megabytes = job.from_command_line(folder)
    return [
        f"`{job.command}`",
        f"{job.from_python(folder):.2f}",
        f"{seconds:.1f}",
        f"{megabytes:,.0f}",
    ]
