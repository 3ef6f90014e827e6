"""A job in a process of its own, with today's package or the last release's."""

import compileall
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from scripts.benchmarks._common import ROOT, Skipped

RELEASE = "5c443ab"

# A child's peak memory starts at its parent's, so each command is started by a small process.
_LAUNCHER = """
import resource, subprocess, sys
done = subprocess.run([sys.executable, "-m", "feeder_rbf", *sys.argv[1:]], capture_output=True)
if done.returncode:
    sys.exit(done.stderr.decode())
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
"""


class Cost(NamedTuple):
    cpu_seconds: float
    megabytes: float


@contextmanager
def released() -> Iterator[Path]:
    """Yield a folder that holds the release's package."""
    command = ["git", "archive", RELEASE, "feeder_rbf"]
    archive = subprocess.run(command, cwd=ROOT, capture_output=True)
    if archive.returncode:
        raise Skipped(f"the commit {RELEASE} is not in this copy's history")
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["tar", "x"], input=archive.stdout, cwd=folder, check=True)
        yield Path(folder)


def run_script(script: str, *arguments: object, folder: Path, code: Path = ROOT) -> str:
    """Return what a script prints, with the package in `code` compiled as pip would leave it."""
    compileall.compile_dir(code / "feeder_rbf", quiet=1)
    command = [sys.executable, "-c", script, *map(str, arguments)]
    environment = os.environ | {"PYTHONPATH": str(code)}
    return subprocess.check_output(command, cwd=folder, env=environment, text=True)


def command_cost(*arguments: object, folder: Path, code: Path = ROOT) -> Cost:
    seconds, peak = run_script(_LAUNCHER, *arguments, folder=folder, code=code).split()
    return Cost(float(seconds), int(peak) / 1e6)
