"""Behind the verdicts: rank tests, and linear models of a factorial design as R fits them.

A model's term is a name, or names joined by colons, such as "A:D". A column of numbers is a slope,
and any other is a factor.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from feeder_rbf.moea.studies.findings import Claim, Verdict

LEVEL = 0.05
RANK_TEST_NOTE = (
    "Where a claim compares runs, it is judged by a two-sided Mann-Whitney test at the 5% level, "
    "with no correction for the number of claims, and is undecided if the test finds no difference."
)


def rank_test(a: ArrayLike, b: ArrayLike) -> tuple[float, bool]:
    """Return the two-sided Mann-Whitney p, and whether `a` tends to be the lower."""
    first, second = (np.array(values, dtype=float) for values in (a, b))
    first, second = first[~np.isnan(first)], second[~np.isnan(second)]
    if not (len(first) and len(second)) or len(np.union1d(first, second)) == 1:
        return 1.0, False
    test = stats.mannwhitneyu(first, second)
    return float(test.pvalue), bool(test.statistic < len(first) * len(second) / 2)


def is_lower(a: ArrayLike, b: ArrayLike) -> Verdict:
    """Judge the claim that `a` tends to be lower than `b`."""
    p, lower = rank_test(a, b)
    return Verdict.of(lower) if p < LEVEL else Verdict.UNDECIDED


def ordering_claim(
    published: str, runs: pd.DataFrame, measure: str, lower: str, higher: str
) -> Claim:
    """Judge the claim that algorithm `lower` has less of `measure` than `higher`."""
    a, b = (runs.loc[runs["algorithm"] == name, measure].dropna() for name in (lower, higher))
    medians = ", ".join(f"{name} {runs.median():.3g}" for name, runs in ((lower, a), (higher, b)))
    words = measure.replace("_", " ").replace("cpu", "CPU")
    ours = f"Median {words}: {medians} ({p_text(rank_test(a, b)[0])})"
    return Claim(published, ours, is_lower(a, b))


def p_text(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.2g}"


def holm(p_values: ArrayLike) -> np.ndarray:
    """Return p-values adjusted by Holm's method for being tested together."""
    p = np.array(p_values, dtype=float)
    order = p.argsort()
    p[order] = np.minimum(np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)), 1)
    return p


@dataclass(frozen=True, eq=False)
class LinearFit:
    residuals: np.ndarray
    rank: int

    @property
    def sum_sq(self) -> float:
        return float(self.residuals @ self.residuals)

    @property
    def df(self) -> int:
        return len(self.residuals) - self.rank

    @property
    def aic(self) -> float:
        """Akaike's criterion, up to a constant."""
        n = len(self.residuals)
        return float(n * np.log(max(self.sum_sq, np.finfo(float).tiny) / n) + 2 * self.rank)


class LinearModel:
    """Fits any terms of `factors` to one response, always with an intercept."""

    def __init__(self, factors: pd.DataFrame, response: ArrayLike) -> None:
        self._contrasts = {str(name): _contrasts(column) for name, column in factors.items()}
        self._y = np.array(response, dtype=float)

    def all_terms(self) -> list[str]:
        """Return every main effect and interaction: R's A*B*C."""
        sizes = range(1, len(self._contrasts) + 1)
        return [":".join(names) for size in sizes for names in combinations(self._contrasts, size)]

    def fit(self, terms: Sequence[str]) -> LinearFit:
        design = [np.ones(len(self._y))]
        for term in terms:
            parts = (self._contrasts[name] for name in term.split(":"))
            design += [np.prod(columns, axis=0) for columns in product(*parts)]
        weights, _, rank, _ = np.linalg.lstsq(matrix := np.column_stack(design), self._y)
        return LinearFit(self._y - matrix @ weights, int(rank))

    def anova(self, terms: Sequence[str]) -> pd.DataFrame:
        """Return sequential sums of squares, as R's `anova` does."""
        fits = [self.fit(terms[:n]) for n in range(len(terms) + 1)]
        rows = [
            (term, after.rank - before.rank, max(before.sum_sq - after.sum_sq, 0))
            for term, before, after in zip(terms, fits, fits[1:], strict=False)
        ]
        rows.append(("Residuals", fits[-1].df, fits[-1].sum_sq))
        table = pd.DataFrame(rows, columns=["term", "df", "sum_sq"])
        table["mean_sq"] = table["sum_sq"] / table["df"]
        table["F"] = table["mean_sq"].iloc[:-1] / table["mean_sq"].iloc[-1]
        table["p"] = stats.f.sf(table["F"], table["df"], fits[-1].df)
        return table

    def select_by_aic(self, terms: Sequence[str]) -> list[str]:
        """Drop terms for as long as that lowers the AIC, as R's `stepAIC` does."""
        return self._eliminate(terms, lambda full, without: full.aic - without.aic)

    def select_by_f_test(self, terms: Sequence[str], level: float) -> list[str]:
        """Drop the least significant term until all are, as one does with R's `dropterm`."""
        return self._eliminate(terms, lambda full, without: _p_value(full, without) - level)

    def _eliminate(
        self, terms: Sequence[str], gain: Callable[[LinearFit, LinearFit], float]
    ) -> list[str]:
        """Drop the term with the most gain while there is any, but no part of an interaction."""
        kept = list(terms)
        while kept:
            full = self.fit(kept)
            names = {term: set(term.split(":")) for term in kept}
            gains = {
                term: gain(full, self.fit([other for other in kept if other != term]))
                for term in kept
                if not any(names[term] < larger for larger in names.values())
            }
            if gains[weakest := max(gains, key=gains.__getitem__)] <= 0:
                break
            kept.remove(weakest)
        return kept


def _p_value(full: LinearFit, without: LinearFit) -> float:
    df = full.rank - without.rank
    if not (df and full.df and full.sum_sq):
        return 1.0
    return float(stats.f.sf((without.sum_sq / full.sum_sq - 1) * full.df / df, df, full.df))


def _contrasts(column: pd.Series) -> np.ndarray:
    if pd.api.types.is_numeric_dtype(column):
        # Scaling changes no fit, and keeps a product of five columns well conditioned.
        column = column / (column.abs().max() or 1)
    else:
        column = pd.get_dummies(column, drop_first=True)
    return column.to_numpy(dtype=float).reshape(len(column), -1).T
