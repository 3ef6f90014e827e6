"""What the benchmark parts share."""

import os
import re
import resource
import statistics
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

ROOT = Path(__file__).parents[2]


class Skipped(Exception):
    """A part cannot run here, for the reason given."""


def public_data() -> Path:
    if not (folder := os.environ.get("FEEDER_RBF_PUBLIC_DATA")):
        raise Skipped("set FEEDER_RBF_PUBLIC_DATA to the folder of public data")
    return Path(folder)


def median_seconds(
    work: Callable[[], object], repeats: int = 5, clock: Callable[[], float] = time.perf_counter
) -> float:
    seconds = []
    for _ in range(repeats):
        start = clock()
        work()
        seconds.append(clock() - start)
    return statistics.median(seconds)


def peak_megabytes() -> float:
    """Return this process's own peak. On Linux, `getrusage` would start from its parent's."""
    if (status := Path("/proc/self/status")).exists():
        return int(re.findall(r"VmHWM:\s*(\d+)", status.read_text())[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def print_markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for cells in (header, ["---"] * len(header)):
        print("| " + " | ".join(cells) + " |")
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()
