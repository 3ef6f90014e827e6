"""The paper's Table 1 on the user's data and its own protocol, and whether its ordering holds."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from feeder_rbf._formatting import joined
from feeder_rbf.comparison.fitting import Fit
from feeder_rbf.comparison.models import FLAT
from feeder_rbf.comparison.ranking import Judged
from feeder_rbf.comparison.results import Estimate, Ordering, PaperRow

_SIZES = (5, 10, 16)
_FAMILIES = ("RBF", "MLP", "fuzzy")
_TITLES = {
    "rbf-paper": "RBF, N chosen on validation rows",
    "fuzzy-paper": "Fuzzy system",
    **{f"mlp-{n}": f"MLP, {n} hidden units" for n in (2, 3, 4)},
    FLAT: "Flat rate, for scale",
}


def paper_table(fits: dict[str, list[Fit]], judged: Judged) -> list[PaperRow]:
    """Return a row for each of the paper's models that ran, with means over the trials."""
    sizes = _SIZES if judged.ranking.of("rbf-paper") else ()
    table = [_sized_row(fits["rbf-paper"], size) for size in sizes]
    results = {result.model: result for result in judged.ranking.results}
    for model, title in _TITLES.items():
        if (result := results.get(model)) is None:
            continue
        if result.error:
            table.append(PaperRow(model, title, error=result.error))
            continue
        train_rmse = float(np.sqrt([fit.train_mse for fit in fits[model]]).mean())
        test_rmse = result.scores["rate_rmse"].value
        n_kernels = result.size if model == "rbf-paper" else np.nan
        table.append(PaperRow(model, title, train_rmse, test_rmse, n_kernels))
    return table


def _sized_row(fits: list[Fit], size: int) -> PaperRow:
    """Take each trial's nearest network."""
    fronts = [pd.DataFrame(fit.search.front) for fit in fits if fit.search]
    nearest = pd.DataFrame([front.loc[(front.n_kernels - size).abs().idxmin()] for front in fronts])
    return PaperRow(
        "rbf-paper",
        f"RBF, N = {size}",
        train_rmse=float(np.sqrt(nearest["train_mean"]).mean()),
        test_rmse=float(np.sqrt(nearest["test_mean"]).mean()),
        n_kernels=float(nearest["n_kernels"].mean()),
    )


def orderings(on_paper: Judged | None, first: Judged, deciding_score: str) -> list[Ordering]:
    """Try the ordering as published, with the paper's best MLP; and with each at its best."""
    trios = [
        (on_paper, "As published", ["rbf-paper", "mlp-4", "fuzzy-paper"], "rate_rmse"),
        (first, "Each at its best", ["rbf", "mlp", "fuzzy"], deciding_score),
    ]
    return [
        _ordering(judged, f"{setting}, {judged.ranking.occasion}", models, score)
        for judged, setting, models, score in trios
        if judged and all(map(judged.ranking.of, models))
    ]


def _ordering(judged: Judged, setting: str, models: list[str], score: str) -> Ordering:
    lower_is_better = score == "rate_rmse"

    def lead(model: str, other: str) -> Estimate:
        pair = (other, model) if lower_is_better else (model, other)
        return judged.difference(score, *pair)

    rbf, mlp, fuzzy = models
    values = [float(judged.resampled[model][score][:, 0].mean()) for model in models]
    order = sorted(zip(values, _FAMILIES, strict=True), reverse=not lower_is_better)
    leads = [lead(rbf, mlp), lead(mlp, fuzzy), lead(rbf, fuzzy)]
    finding = _finding([family for _, family in order], [gap.sign for gap in leads])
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
