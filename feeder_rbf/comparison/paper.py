"""The paper's Table 1 on the user's data, and whether its ordering holds."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from feeder_rbf.comparison.fitting import PAPER_SIZES, Fit
from feeder_rbf.comparison.models import FLAT
from feeder_rbf.comparison.ranking import Judged
from feeder_rbf.comparison.results import Estimate, Ordering, PaperRow
from feeder_rbf.comparison.wording import joined
from feeder_rbf.forecasting.scores import rmse
from feeder_rbf.panel.panel import Panel

_FAMILIES = ("RBF", "MLP", "fuzzy")


def paper_table(
    observed: Panel, fits: dict[str, list[Fit]], judged: Judged, loss: str
) -> list[PaperRow]:
    """Return a row for each of the paper's models that finished."""
    titles = {
        "rbf-paper": "RBF, N chosen on validation rows",
        _published_fuzzy(judged, loss): "Fuzzy system",
        **{f"mlp-{n}": f"MLP, {n} hidden units" for n in (2, 3, 4)},
    }
    table = []
    if judged.ranking.of("rbf-paper"):
        table += [_sized_row(observed, fits["rbf-paper"], size) for size in PAPER_SIZES]
    for model, title in titles.items():
        if result := judged.ranking.of(model):
            train_rmse = _pooled([fit.train_rmse for fit in fits[model]])
            n_kernels = result.size if model == "rbf-paper" else np.nan
            table.append(PaperRow(title, train_rmse, result.scores["rate_rmse"].value, n_kernels))
    return table


def _pooled(rmses: list[float]) -> float:
    """Pool the folds' squared errors, as for the test rows, so that the two can be compared."""
    return float(np.sqrt(np.mean(np.square(rmses))))


def _sized_row(observed: Panel, fits: list[Fit], size: int) -> PaperRow:
    by_trial = defaultdict(list)
    for fit in fits:
        rates = observed.rates[fit.split.test_rows], fit.sized[size].test_rates
        by_trial[fit.split.trial].append(rates)
    return PaperRow(
        f"RBF, N = {size}",
        train_rmse=_pooled([fit.sized[size].train_rmse for fit in fits]),
        test_rmse=float(np.mean([rmse(*np.hstack(folds)) for folds in by_trial.values()])),
        n_kernels=float(np.mean([fit.sized[size].n_kernels for fit in fits])),
    )


def orderings(judged: Judged, deciding_score: str, loss: str) -> list[Ordering]:
    """Try the ordering as published, with the paper's best MLP, and with each at its best."""
    trios = [
        ("As published", ["rbf-paper", "mlp-4", _published_fuzzy(judged, loss)], "rate_rmse"),
        ("Each at its best", ["rbf", "mlp", "fuzzy"], deciding_score),
    ]
    return [
        _ordering(judged, setting, models, score)
        for setting, models, score in trios
        if all(map(judged.ranking.of, models))
    ]


def _published_fuzzy(judged: Judged, loss: str) -> str:
    """Without an exposure, the plain fuzzy system is fitted as the paper's was."""
    return "fuzzy-paper" if loss == "poisson" or judged.ranking.of("fuzzy-paper") else "fuzzy"


def _ordering(judged: Judged, setting: str, models: list[str], score: str) -> Ordering:
    lower_is_better = score == "rate_rmse"

    def lead(model: str, other: str) -> Estimate:
        pair = (other, model) if lower_is_better else (model, other)
        return judged.difference(score, *pair)

    rbf, mlp, fuzzy = models
    values = [float(judged.resampled[model][score][:, 0].mean()) for model in models]
    order = sorted(zip(values, _FAMILIES, strict=True), reverse=not lower_is_better)
    leads = [lead(rbf, mlp), lead(mlp, fuzzy), lead(rbf, fuzzy)]
    finding = _finding([family for _, family in order], [one.sign for one in leads])
    if judged.ranking.of(FLAT) and all(lead(model, FLAT).sign <= 0 for model in models):
        finding += " None of the three clearly beats a flat rate."
    return Ordering(setting, models, score, values, leads, finding)


def _finding(order: Sequence[str], signs: list[int]) -> str:
    """`signs` are of the leads of RBF over MLP, MLP over fuzzy, and RBF over fuzzy."""
    found = ", then ".join(order)
    if min(signs) > 0:
        return f"It holds: {found}, each by more than the noise."
    pairs = [("RBF", "MLP"), ("MLP", "fuzzy"), ("RBF", "fuzzy")]
    clear = [" beats ".join(pair[::sign]) for pair, sign in zip(pairs, signs, strict=True) if sign]
    noise = (
        f"Beyond the noise, {joined(clear)}." if clear else "The data cannot tell the three apart."
    )
    if tuple(order) == _FAMILIES:
        return f"The scores fall in that order, but not every gap is clear. {noise}"
    status = "It does not hold" if min(signs) < 0 else "It is not confirmed"
    return f"{status}: the scores put {found}. {noise}"
