"""The time and memory of `train`, backtest included, beside the first release's."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from scripts.benchmarks._common import ROOT, Skipped, print_markdown, public_data
from scripts.make_sample import simulate

RELEASE = "14d0bd6"
REPEATS = 3
# A child's peak memory starts at its parent's, so each command is started by a small process.
_LAUNCHER = """
import resource, subprocess, sys
subprocess.run([sys.executable, "-m", "feeder_rbf", *sys.argv[1:]], check=True, capture_output=True)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(peak >> (20 if sys.platform == "darwin" else 10))
"""


def _train(code: Path, folder: Path, table: Path, *roles: str) -> tuple[float, int]:
    """Return the seconds and peak megabytes of the command, with the package found in `code`."""
    named = [
        f"--{role}={name}" for role, name in zip(("target", "exposure", "id"), roles, strict=True)
    ]
    command = [
        sys.executable,
        "-c",
        _LAUNCHER,
        "train",
        table,
        *named,
        "--time=year",
        "--out=m.json",
    ]
    start = time.perf_counter()
    peak = subprocess.check_output(command, cwd=folder, env=os.environ | {"PYTHONPATH": str(code)})
    return time.perf_counter() - start, int(peak)


def run() -> None:
    circuits = public_data() / "pge" / "circuit_years.csv", "ignitions", "overhead_miles", "circuit"
    archive = subprocess.run(
        ["git", "archive", RELEASE, "feeder_rbf"], cwd=ROOT, capture_output=True
    )
    if archive.returncode:
        raise Skipped(f"the commit {RELEASE} is not in this copy's history")
    with tempfile.TemporaryDirectory() as name:
        folder, released = Path(name), Path(name, "released")
        released.mkdir()
        subprocess.run(["tar", "x"], input=archive.stdout, cwd=released, check=True)
        before, now = (
            min(_train(code, folder, *circuits) for _ in range(REPEATS))
            for code in (released, ROOT)
        )
        large = folder / "large.csv"
        simulate(100_000, range(2014, 2024)).drop(columns="lasting_effect").to_csv(
            large, index=False
        )
        million = _train(ROOT, folder, large, "failures", "miles", "feeder")
    rows = [
        ["Ignitions, 30,510 rows, first release", f"{before[0]:.1f}", "1", before[1]],
        ["Ignitions, 30,510 rows", f"{now[0]:.1f}", f"{now[0] / before[0]:.2f}", now[1]],
        ["Simulated, 1,000,000 rows", f"{million[0]:.0f}", "", million[1]],
    ]
    print_markdown(["`train`", "Seconds", "Times the release's", "Peak MB"], rows)
