"""`run` as a simulated table grows in feeders, years, features or districts."""

import tempfile
from dataclasses import replace
from pathlib import Path

from scripts.benchmarks._common import print_markdown
from scripts.benchmarks._processes import Cost, command_cost
from scripts.benchmarks._workloads import Size, write_study

_BASE = Size(feeders=1200, years=5, features=4, districts=4)
_LARGER = {
    "feeders": (4800, 19_200),
    "years": (20, 80),
    "features": (16, 64),
    "districts": (16, 64),
}
_SEED = 7


def _cost(size: Size) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        write_study(Path(folder), size, _SEED)
        return command_cost("run", "study.toml", "--out=results", folder=Path(folder))


def run() -> None:
    base = _cost(_BASE)
    print(f"{_BASE} takes {base.cpu_seconds:.1f} CPU seconds and {base.megabytes:,.0f} MB.\n")

    def row(name: str) -> list[str]:
        costs = [_cost(replace(_BASE, **{name: larger})) for larger in _LARGER[name]]
        ratios = [f"{cost.cpu_seconds / base.cpu_seconds:.1f}" for cost in costs]
        return [name.capitalize(), *ratios, f"{costs[-1].megabytes:,.0f}"]

    header = ["More", "Time, with four times as many", "With sixteen times", "Its peak MB"]
    print_markdown(header, map(row, _LARGER))
