"""The tests behind the verdicts."""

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
