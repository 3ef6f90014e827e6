"""Which figures each study shows."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np
import pandas as pd

from feeder_rbf.report.study import plots

_Tables = Mapping[str, pd.DataFrame]
_Figures = Iterator[tuple[str, str]]  # a caption and an image


def _paes(tables: _Tables) -> _Figures:
    solutions = tables["solutions"].query("algorithm not in ('paes (1+10)', 'paes (10+10)')")
    on = dict(_by_problem(solutions))
    yield (
        "F2: solutions of all runs. The optimal range is 0 to 2.",
        plots.histograms(on["paes_f2"], "x1", np.linspace(-1, 3, 41)),
    )
    yield (
        "F3: solutions of all runs. The optimal ranges are 1 to 2 and 4 to 5.",
        plots.histograms(on["paes_f3"], "x1", np.linspace(0, 6, 61)),
    )
    yield (
        "F4: solutions near the optimal line, which runs from (-1, 1) to (1, -1).",
        plots.points(on["paes_f4"].query("abs(x1) < 2 and abs(x2) < 2"), "x1", "x2"),
    )
    sums = on["paes_f5"].assign(**{"f1 + f2": lambda rows: rows["f1"] + rows["f2"]})
    yield (
        "F5: solutions of all runs. The optimal sum is 15.",
        plots.histograms(sums, "f1 + f2", np.arange(14.5, sums["f1 + f2"].max() + 1)),
    )
    routes = on["routing"].query("seed == 0")
    routes = routes.rename(columns={"f1": "overload", "f2": "cost", "f3": "load_above_target"})
    for objective in ("overload", "load_above_target"):
        yield (
            "Routing on a simulated network: the first run's fronts, in two of three objectives.",
            plots.points(routes, objective, "cost"),
        )


def _moes(tables: _Tables) -> _Figures:
    for problem, runs in _by_problem(tables["runs"]):
        for measure in ("GD", "spacing"):
            yield (
                f"{problem}: {measure}; lower is better.",
                plots.boxes(runs, "algorithm", measure, log=True),
            )
        names = {"covered_by_moes": "C(moes, spea2)", "covers_moes": "C(spea2, moes)"}
        paired = runs.query("algorithm == 'spea2'").rename(columns=names)[list(names.values())]
        yield (
            f"{problem}: C(a, b) is the share of b's solutions that a covers.",
            plots.boxes(paired.melt(var_name="pair", value_name="coverage"), "pair", "coverage"),
        )
        yield f"{problem}: what half of the runs attain.", _surfaces(tables, problem)
    yield "zdt3: the last piece of the front, enlarged.", _surfaces(tables, "zdt3", (0.8, 0.9))


def _dops(tables: _Tables) -> _Figures:
    for problem, runs in _by_problem(tables["runs"]):
        for factor in ("population_size", "selection"):
            means = dict(_by_problem(tables[f"means_by_{factor}"]))[problem]
            yield (
                f"{problem}: interaction of archive size and {factor.replace('_', ' ')} (means).",
                plots.lines(means, factor, "archive_size", "hypervolume"),
            )
        for factor in ("archive_size", "deletion"):
            yield (
                f"{problem}: all runs, by {factor.replace('_', ' ')}; higher is better.",
                plots.boxes(runs, factor, "hypervolume"),
            )
        errors = dict(_by_problem(tables["residuals"]))[problem]
        yield (
            f"{problem}: the ANOVA's residuals. If normal, they follow the line.",
            plots.residuals(errors, "normal_quantile", slope=1),
        )
        yield (
            f"{problem}: if the model fits, they lie evenly about the line.",
            plots.residuals(errors, "fitted", slope=0),
        )


def _dnesa(tables: _Tables) -> _Figures:
    for (problem, size), runs in tables["runs"].groupby(["problem", "individuals"], sort=False):
        for measure in ("convergence", "igd_plus"):
            yield (
                f"{problem}, {size} individuals; lower is better.",
                plots.boxes(runs, "algorithm", measure, log=True),
            )
    yield from _workers(tables)


def _workers(tables: _Tables) -> _Figures:
    for cost, times in tables["workers"].groupby("added_ms"):
        figure = plots.lines(times, "problem", "workers", "seconds", from_zero=True)
        yield f"DNESA's time with {cost} ms of simulated work added to each point.", figure


def _custom(tables: _Tables) -> _Figures:
    for problem, runs in _by_problem(tables["runs"]):
        yield f"{problem}: higher is better.", plots.boxes(runs, "algorithm", "hypervolume")
        if problem in set(tables["surfaces"]["problem"]):
            yield f"{problem}: what half of the runs attain.", _surfaces(tables, problem)
        else:
            yield f"{problem}: lower is better.", plots.boxes(runs, "algorithm", "igd_plus")


def _surfaces(tables: _Tables, problem: str, within: tuple[float, float] | None = None) -> str:
    attained, true = tables["surfaces"], tables["true_fronts"]
    return plots.surfaces(
        attained[attained["problem"] == problem], true[true["problem"] == problem], within
    )


def _by_problem(rows: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    return list(rows.groupby("problem", sort=False))


FIGURES: dict[str, Callable[[_Tables], _Figures]] = {
    "paes": _paes,
    "moes": _moes,
    "dops": _dops,
    "dnesa": _dnesa,
    "workers": _workers,
    "custom": _custom,
}
