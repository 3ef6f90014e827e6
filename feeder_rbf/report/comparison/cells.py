"""A comparison's figures as text, for the page and for the terminal."""

import math

from feeder_rbf._formatting import significant
from feeder_rbf.comparison.results import Comparison, Entry, Estimate, PaperRow, Ranking, Search

UNDEFINED = "-"  # plain ASCII, for any terminal
SCORE_TITLES = {
    "d2": "D2",
    "r2": "R2",
    "deviance": "Deviance",
    "rmse": "RMSE",
    "mae": "MAE",
    "calibration": "Predicted /\u00a0observed",
    "capture_10": "Caught in top 10%",
    "capture_20": "Caught in top 20%",
    "coverage": "Inside 90% interval",
}
PAPER_TITLES = ("Training RMSE", "Test RMSE", "Mean kernels")
_SHARES = ("capture_10", "capture_20", "coverage")
_DECIMALS = {"d2": 3, "r2": 3, "calibration": 2}


def other_scores(comparison: Comparison, test: Ranking) -> list[str]:
    """Return the scores to show beside the deciding one."""
    measured = {name for result in test.finished for name in result.scores}
    hidden = ("r2", comparison.deciding_score)
    return [name for name in SCORE_TITLES if name in measured and name not in hidden]


def extent_of(exposure: str | None) -> str:
    """Return what the riskiest 10% is a tenth of. An exposure need not be in miles."""
    if exposure is None:
        return "rows"
    return "miles" if "mile" in str(exposure).lower() else "exposure"


def score(name: str, value: float) -> str:
    if not math.isfinite(value):
        return UNDEFINED
    if name in _SHARES:
        return f"{value:.1%}"
    if name in _DECIMALS:
        return f"{value:z.{_DECIMALS[name]}f}" if abs(value) < 10 else significant(value, 3)
    return significant(value, 5 if name == "rate_rmse" else 4)


def difference(name: str, gap: Estimate) -> tuple[str, str]:
    """Write a difference in a score, and its interval. Shares differ by percentage points."""
    if not math.isfinite(gap.value):
        return UNDEFINED, ""
    factor = 100 if name in _SHARES else 1
    figures = [factor * figure for figure in (gap.value, gap.low, gap.high)]
    width = max(figures[2] - figures[1], abs(figures[0]) / 10, 1e-9)
    # Enough decimals to show the interval's width to two digits.
    fewest = 3 if name in ("d2", "r2") and width < 5 else 0
    decimals = max(1 - math.floor(math.log10(width)), fewest)
    style = "+.2g" if abs(figures[0]) >= 1000 else f"+.{min(decimals, 6)}f"
    value, low, high = (format(figure, style) if figure else "0" for figure in figures)
    return value, f"({low} to {high})"


def seconds(result: Entry) -> str:
    return "<0.01 s" if result.fit_seconds < 0.01 else f"{significant(result.fit_seconds, 2)} s"


def size(result: Entry) -> str:
    if not math.isfinite(result.size):
        return UNDEFINED
    count = round(result.size)
    unit = result.size_unit.removesuffix("s") if count == 1 else result.size_unit
    return f"{count:,} {unit}"


def paper_figures(row: PaperRow) -> list[str]:
    """Return the cells under `PAPER_TITLES`."""
    kernels = f"{row.n_kernels:.1f}" if row.n_kernels > 0 else ""
    return [score("rate_rmse", row.train_rmse), score("rate_rmse", row.test_rmse), kernels]


def held_rows_out(search: Search) -> bool:
    return any(map(math.isfinite, search.front["validation_loss"]))


def largest_importance(comparison: Comparison, models: list[str]) -> float:
    """Return the importance that a full bar stands for."""
    shown = [effect.importance.get(model, 0) for effect in comparison.effects for model in models]
    return max([1e-3, *filter(math.isfinite, shown)])
