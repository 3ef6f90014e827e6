"""The rule that puts a feeder on a worst-circuit list, and its chance of being listed next year.

That chance is the rule, applied to draws of the year. A list is the far tail of outages' sizes and
of feeders that change, where draws are least sure. So the chances are recalibrated on the table's
own earlier lists.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import expit, logit

from feeder_rbf._errors import InputError, setting
from feeder_rbf._formatting import counted, exact, exact_percent
from feeder_rbf._results import Note, Progress
from feeder_rbf.forecasting.outlook import Outlook
from feeder_rbf.forecasting.timeline import NO_TEST
from feeder_rbf.model.distribution import stacked
from feeder_rbf.model.shared_effects import FAILURES
from feeder_rbf.model.size_effects import INDICES
from feeder_rbf.settings.reviewing import WorstSettings

DECIMALS = 9  # figures that agree this far are equal
_DRAWS, _DRAWS_IN_ALL = (200, 2_000), 4_000_000
_USUAL_SHARE = 0.05
_YEARS_CHECKED = 5
_PRIOR_DEVIATIONS = np.array([0.5, 0.25])  # of the intercept about 0, and the slope about 1


@dataclass(frozen=True)
class Rule:
    by: str
    share: float | None
    multiple: float | None
    consecutive: int
    min_customers: int
    within: str | None

    @classmethod
    def of(cls, settings: WorstSettings) -> "Rule":
        share, multiple = settings.share, settings.multiple
        if share is not None and multiple is not None:
            raise InputError(f"Give {setting('share')} or {setting('multiple')}, not both.")
        return cls(
            by=settings.by,
            share=_USUAL_SHARE if share is None and multiple is None else share,
            multiple=multiple,
            consecutive=settings.consecutive,
            min_customers=settings.min_customers,
            within=settings.within,
        )

    @property
    def measures(self) -> tuple[str, ...]:
        return ("saidi", "saifi") if self.by == "either" else (self.by,)

    @property
    def measure_name(self) -> str:
        return " or ".join(name if name == "failures" else name.upper() for name in self.measures)

    def describe(self) -> str:
        which = "feeders"
        if self.min_customers:
            which += f" with {counted(self.min_customers, 'customer')} or more"
        if self.share is not None:
            said = f"the worst {exact_percent(self.share)} of {which} by {self.measure_name}"
            if self.within:
                said += f", within each {self.within}"
        else:
            whose = f"their {self.within}'s" if self.within else "the system's"
            limit = f"{exact(self.multiple or 0)} times {whose} average"
            said = f"{which} with {self.measure_name} over {limit}"
        return f"{said}, in {self.consecutive} years running" if self.consecutive > 1 else said

    def qualifies(
        self, values: np.ndarray, averages: np.ndarray | None, areas: np.ndarray
    ) -> np.ndarray:
        """Mark the feeders that one measure would list in one year. A tie at the end is all in.

        `values` has the shape (feeders, draws), and so have the `averages` that a multiple needs.
        """
        if self.share is None:
            assert self.multiple is not None
            return values > self.multiple * np.asarray(averages)
        meets = np.zeros(values.shape, bool)
        for area in np.unique(areas):
            own = values[areas == area].round(DECIMALS)
            # 7% of 100 is a hair over 7 in floating point.
            n_listed = max(int(np.ceil(self.share * len(own) - 1e-9)), 1)
            meets[areas == area] = own >= np.sort(own, axis=0)[-n_listed]
        return meets & (values > 0)


def listing_chances(
    after: Callable[[int], Outlook],
    years: pd.DataFrame,
    year: int,
    rule: Rule,
    progress: Progress | None,
) -> tuple[pd.DataFrame, list[Note]]:
    """Give next year's `expected_failures`, `expected_saifi` and so on, and `chance_listed`.

    `years` is as `ranked_years` gives it, and `after` makes the outlook for the year after one.
    The result is by the feeder's code, and has notes.
    """
    spans = set(years.index.get_level_values("span"))
    filed, outlook = years.xs(year, level="span"), after(year)
    found = _drawn(outlook, filed, rule, _DRAWS[1])
    checked = [past for past in range(year - _YEARS_CHECKED, year) if {past, past + 1} <= spans]
    trials = [pd.DataFrame({"chance_listed": [], "came": []})]
    for n_done, earlier in enumerate(checked, 1):
        if progress is not None:
            progress(n_done, len(checked) + 1)
        then, outcome = (years.xs(one, level="span") for one in (earlier, earlier + 1))
        came = (outcome["run"] > 0).astype(float)[outcome["rank"].notna()]
        drawn = _drawn(after(earlier), then, rule, _DRAWS[1] // 4)
        trials.append(drawn[["chance_listed"]].assign(came=came).dropna())
    chances = recalibrated(found["chance_listed"].to_numpy(), *pd.concat(trials).to_numpy().T)
    # A run of years can be completed only by a feeder that has the rest of it already.
    found["chance_listed"] = chances * (filed["run"] >= rule.consecutive - 1)
    notes = [note for note in outlook.notes if note.code == NO_TEST]
    if checked:
        notes.append(
            Note.info(
                "chances_calibrated",
                f"The chances are calibrated on the lists from {checked[0] + 1} on.",
            )
        )
    return found, notes


def recalibrated(chances: np.ndarray, given: np.ndarray, came: np.ndarray) -> np.ndarray:
    """Correct chances by a logistic regression of what `came` on the logits of those `given`.

    A prior holds it near no correction, until there are cases enough.
    """
    if not len(came):
        return chances
    centre = logit(given.mean())
    inputs = np.column_stack([np.ones(len(given)), logit(given) - centre])

    def loss(change: np.ndarray) -> float:
        scores = logit(given) + inputs @ change
        prior = np.square(change / _PRIOR_DEVIATIONS).sum() / 2
        return float(np.logaddexp(0, scores).sum() - scores @ came + prior)

    shift, slope = minimize(loss, np.zeros(2), bounds=[(None, None), (-1, None)]).x
    return expit(logit(chances) + shift + slope * (logit(chances) - centre))


def _drawn(outlook: Outlook, filed: pd.DataFrame, rule: Rule, most_draws: int) -> pd.DataFrame:
    """Next year the same feeders are ranked, with the same customers and areas."""
    distribution, coming = outlook.distribution(history=True), outlook.coming
    feeders = outlook.timeline.coming_feeders
    keys = pd.Index(coming.feeders.keys[outlook.timeline.first_rows])
    at = keys.get_indexer(filed["key"])
    n_draws = int(np.clip(_DRAWS_IN_ALL // len(keys), _DRAWS[0], most_draws))
    served = filed["customers"].where(filed["customers"] > 0).to_numpy()
    areas, ranked = filed["area"].to_numpy(), filed["rank"].notna().to_numpy()
    divisors = {FAILURES: np.ones(len(at))} | dict.fromkeys(INDICES.values(), served)
    found = pd.DataFrame(index=filed.index)
    measures = {INDICES.get(measure, measure): measure for measure in distribution.expected}
    for name, measure in measures.items():
        means = np.bincount(feeders, distribution.expected[measure])
        found[f"expected_{name}"] = means[at] / divisors[name]
    found["chance_listed"] = np.nan
    if set(rule.measures) <= set(measures):
        if rule.by == FAILURES:
            distribution = replace(distribution, customers=None)  # sizes need not be drawn
        drawn = stacked(
            {name: block[measures[name]] for name in rule.measures}
            for block in distribution.sums(feeders, n_draws)
        )
        meets = np.zeros((ranked.sum(), n_draws), bool)
        for name, draws in drawn.items():
            divisor = divisors[name]
            averages = None
            if rule.multiple is not None:
                averages = _averages(draws[at], divisor, filed, name, rule)[ranked]
            values = draws[at[ranked]] / divisor[ranked, None]
            meets |= rule.qualifies(values, averages, areas[ranked])
        found.loc[ranked, "chance_listed"] = (meets.sum(axis=1) + 0.5) / (n_draws + 1)
    # With no exposure, a feeder has no forecast, and not a forecast of none.
    measured = np.bincount(feeders, coming.exposure > 0)[at] > 0
    return found.where(pd.Series(measured, filed.index), axis=0)


def _averages(
    draws: np.ndarray, divisor: np.ndarray, filed: pd.DataFrame, name: str, rule: Rule
) -> np.ndarray:
    """Return, for each feeder and draw, its area's average, as `records.pooled` defines it."""
    system = filed["system_customers"].max()
    if name != "failures" and rule.within is None and system > 0:
        return np.broadcast_to(draws.sum(axis=0) / system, draws.shape)
    areas, known = filed["area"].to_numpy(), ~np.isnan(divisor)
    sums = pd.DataFrame(draws * known[:, None]).groupby(areas).transform("sum").to_numpy()
    sizes = pd.Series(divisor).groupby(areas).transform("sum").replace(0, np.nan)
    return sums / sizes.to_numpy()[:, None]
