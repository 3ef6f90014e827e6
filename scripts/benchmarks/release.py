"""`run` and `storm` from the command line, in turn with the last release's."""

import shutil
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from scripts.benchmarks._common import ROOT, print_markdown, public_data
from scripts.benchmarks._processes import RELEASE, command_cost, released
from scripts.benchmarks._storms import ROLES
from scripts.benchmarks._workloads import Size, write_storms, write_study

_REPEATS = 3
# A job whose release takes longer, in CPU seconds, is run once.
_LONG = 30
_RUN = ["run", "study.toml", "--out=results"]

Job = Callable[[Path, Path], list[str]]
"""Fills a folder for the package in another, and returns the command to time."""


def _workbooks(folder: Path, code: Path) -> list[str]:
    files = sorted((public_data() / "pge").glob("*.xlsx"))
    command_cost("init", *files, "--out=study.toml", folder=folder, code=code)
    return _RUN


def _massachusetts(folder: Path, code: Path) -> list[str]:
    command_cost(
        "init", public_data() / "massachusetts", "--out=study.toml", folder=folder, code=code
    )
    study = folder / "study.toml"
    study.write_text(study.read_text().replace("[plan]\n", '[plan]\nbudget = "8M"\n'))
    return _RUN


def _simulated(size: Size, folder: Path, _: Path) -> list[str]:
    write_study(folder, size)
    return _RUN


def _unplanned(size: Size, folder: Path, _: Path) -> list[str]:
    write_study(folder, size)
    study = folder / "study.toml"
    study.write_text(study.read_text().partition("[plan]")[0])
    return _RUN


def _storm(folder: Path, code: Path) -> list[str]:
    write_storms(folder, n_regions=300)
    roles = [f"--{role}={column}" for role, column in ROLES.items()]
    command_cost("train", "days.csv", *roles, "--out=days.json", folder=folder, code=code)
    return ["storm", "days.json", "days.csv", "--scenarios=weather.csv", "--report=storm.html"]


_JOBS: dict[str, Job] = {
    "`run`, PG&E's three workbooks": _workbooks,
    "`run`, Massachusetts, with a plan": _massachusetts,
    "`run`, 20,000 feeders by ten years": partial(_unplanned, Size(feeders=20_000)),
    "The same, with a plan": partial(_simulated, Size(feeders=20_000)),
    "`run`, 300 feeders with 200 features, and a plan": partial(_simulated, Size(features=200)),
    "`storm`, three days on 300 feeders": _storm,
}


def _row(job: Job, release: Path) -> list[str]:
    with tempfile.TemporaryDirectory() as old, tempfile.TemporaryDirectory() as new:
        sides = {release: Path(old), ROOT: Path(new)}
        commands = {code: job(folder, code) for code, folder in sides.items()}
        pairs = []
        for _ in range(_REPEATS):
            pair = [command_cost(*commands[code], folder=sides[code], code=code) for code in sides]
            pairs.append(pair)
            for folder in sides.values():
                shutil.rmtree(folder / "results", ignore_errors=True)
            if pair[0].cpu_seconds > _LONG:
                break
    (before, peak_before), (now, peak) = np.median(pairs, axis=0)
    return [
        *(f"{seconds:.1f}" for seconds in (now, before)),
        f"{now / before:.2f}",
        *(f"{megabytes:,.0f}" for megabytes in (peak, peak_before)),
    ]


def run() -> None:
    public_data()
    header = ["Job", "CPU seconds", f"{RELEASE}'s", "Ratio", "Peak MB", f"{RELEASE}'s"]
    with released() as release:
        print_markdown(header, ([name, *_row(job, release)] for name, job in _JOBS.items()))
