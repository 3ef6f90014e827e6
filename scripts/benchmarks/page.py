"""The report of 20,000 simulated feeders: its size, and how soon it answers a selection.

It needs the `test` extra and Chromium.
"""

import shutil
import statistics
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import feeder_rbf as fr
from feeder_rbf.report.findings import Findings
from feeder_rbf.report.full import write_full_report
from feeder_rbf.study.explaining import explained
from scripts.benchmarks._common import Skipped, print_markdown
from scripts.make_sample import simulate

_FEEDERS, _REPEATS = 20_000, 7
_COLUMNS = {"target": "failures", "exposure": "miles", "id": "feeder", "time": "year"}
# Each action's control, its event, and the values that it takes in turn.
_ACTIONS = {
    "Choose a district": ("#area", "change", ["COAST", "FOREST"]),
    "Choose the whole system, or a district": ("#area", "change", ["", "COAST"]),
    "Choose a year": ("#year", "change", ["2025", "2026", "2024 to 2028", "2024"]),
    "Search": ("#search", "input", ["valley 19", "s"]),
    "Sort by name": ("[data-key=name] button", "click", [""]),
}
# From the event until the frame that follows has been drawn.
_TIMED = """async ([control, event, value]) => {
    const it = document.querySelector(control), began = performance.now();
    it.value = value;
    it.dispatchEvent(new Event(event));
    await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
    return performance.now() - began;
}"""


def run() -> None:
    if (chromium := shutil.which("chromium") or shutil.which("google-chrome")) is None:
        raise Skipped("install Chromium")
    with tempfile.TemporaryDirectory() as folder:
        path, seconds = write(Path(folder, "report.html"))
        size = f"{path.stat().st_size / 1e6:.1f}"
        print_markdown(["Page, with a five-year plan, MB", "To write it, s"], [[size, seconds]])
        print_markdown(["Action", "Median, ms", "Slowest, ms"], answers(path, chromium))


def write(path: Path) -> tuple[Path, str]:
    table, rng = simulate(_FEEDERS, range(2020, 2024)), np.random.default_rng(0)
    numbers = pd.factorize(table["feeder"])[0]
    table = table.drop(columns="lasting_effect").assign(
        district=table["feeder"].str.split("-").str[1],
        substation=[f"SIM-SUB-{number}" for number in numbers // 40],
        latitude=rng.uniform(42, 45, _FEEDERS).round(4)[numbers],
        longitude=(rng.uniform(-75, -74, _FEEDERS) + np.arange(_FEEDERS) / 5e3).round(4)[numbers],
        observed_customers_served=1000,
        observed_customer_interruptions=100 * table["failures"],
        observed_customer_minutes=9000 * table["failures"],
    )
    model = fr.train(table, **_COLUMNS, max_iter=2)
    miles = table["miles"].sum() / 4
    plan = fr.plan(model, table, budget=1000 * miles, cost_per_mile=5000, years=5, scenarios=[0.7])
    forecast, began = fr.forecast(model, table), time.perf_counter()
    write_full_report(
        path, explained(Findings("Simulated", model=model, forecast=forecast, plan=plan))
    )
    return path, f"{time.perf_counter() - began:.0f}"


def answers(path: Path, chromium: str) -> list[list[str]]:
    from playwright.sync_api import sync_playwright

    rows = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page = browser.new_page(offline=True)
        for name, (control, event, values) in _ACTIONS.items():
            page.goto("about:blank")
            page.goto(path.as_uri())
            page.locator("#map").scroll_into_view_if_needed()
            times = [
                page.evaluate(_TIMED, [control, event, values[turn % len(values)]])
                for turn in range(_REPEATS)
            ]
            rows.append([name, f"{statistics.median(times):.0f}", f"{max(times):.0f}"])
        browser.close()
    return rows
