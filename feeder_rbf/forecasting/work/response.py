"""Each feeder's failures, interruptions and minutes in each year, under any work.

They are kept by cause group, so that two remedies for trees share one set of failures, and one for
animals has its own. Arrays have shape (feeders, years, causes), unless they say otherwise.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from feeder_rbf.forecasting.causes import OTHER, cause_counts, cause_shares, groups_named
from feeder_rbf.forecasting.outlook import Outlook
from feeder_rbf.forecasting.timeline import Timeline
from feeder_rbf.forecasting.work.cause_sizes import relative_sizes
from feeder_rbf.forecasting.work.fleet import Fleet
from feeder_rbf.forecasting.work.remedies import Remedy
from feeder_rbf.forecasting.work.trim_effect import TrimEffect, yearly_gains
from feeder_rbf.model.distribution import Distribution
from feeder_rbf.model.remedy_effects import treated_shares
from feeder_rbf.model.shared_effects import FAILURES
from feeder_rbf.model.size_effects import RECORDED_AS
from feeder_rbf.panel.roles import remedy_of
from feeder_rbf.tables.names import column_key

EVERY = slice(None)
Feeders = np.ndarray | slice


@dataclass(frozen=True)
class Work:
    """What is done by the start of each year."""

    trims: np.ndarray  # (feeders, years)
    shares: np.ndarray  # (feeders, remedies, years): of the feeder's miles

    @property
    def lasting(self) -> np.ndarray:
        """The feeders that get a lasting remedy."""
        return np.flatnonzero(self.shares.any(axis=(1, 2)))


@dataclass(frozen=True)
class Response:
    fleet: Fleet
    trim: TrimEffect
    remedies: Sequence[Remedy]
    causes: Sequence[str]  # none if nothing tells them apart
    acts: np.ndarray  # (remedies, causes)
    treated: np.ndarray  # (feeders, remedies): the shares on record
    failures: np.ndarray  # with no work
    trimmed: np.ndarray  # (feeders, causes): the causes of the failures that a trim avoids
    sizes: dict[str, np.ndarray]  # for each measure, what one failure adds to it
    forecast_sizes: dict[str, np.ndarray]  # (feeders, years): the forecast's, for any cause

    @property
    def no_work(self) -> Work:
        n, n_years = self.fleet.miles.shape
        return Work(np.zeros((n, n_years), bool), np.zeros((n, len(self.remedies), n_years)))

    def by_cause(self, work: Work) -> np.ndarray:
        """Return the failures that are left."""
        avoided = yearly_gains(self.trim.gains, work.trims)[..., None] * self.trimmed[:, None]
        left, some = np.maximum(self.failures - avoided, 0), work.lasting
        left[some] *= self.kept(work.shares[some], some, np.arange(work.trims.shape[1]))
        return left

    def measured(self, failures: np.ndarray, measure: str, feeders: Feeders = EVERY) -> np.ndarray:
        """Add some failures up over their causes."""
        return np.einsum("itc,itc->it", failures, self.sizes[measure][feeders])

    def kept(self, shares: np.ndarray, feeders: Feeders, years: np.ndarray) -> np.ndarray:
        """Return the share of failures that lasting work leaves, in years from the first."""
        kept = np.ones((len(shares), len(years), self.acts.shape[1]))
        since = years - np.arange(shares.shape[2])[:, None]
        for at in np.flatnonzero(shares.any(axis=(0, 2))).tolist():
            remedy = self.remedies[at]
            active, cut = shares[:, at] @ ((since >= 0) & (since < remedy.life)), 1 - remedy.effect
            # Miles that are treated already have few of the feeder's failures.
            each = cut / np.maximum(1 - self.treated[feeders, at] * cut, 1e-12)
            kept *= 1 - np.minimum(active * each[:, None], 1)[..., None] * self.acts[at]
        return kept

    def overhead(self, shares: np.ndarray) -> np.ndarray:
        """Return, in shape (feeders, years), the share of miles that still need trims."""
        ends = [remedy.ends_trims for remedy in self.remedies]
        left = 1 - (self.treated[..., None] + shares.cumsum(axis=2))[:, ends].sum(axis=1)
        return np.where(left > 1e-6, left, 0)

    def slopes(self, work: Work) -> list[np.ndarray]:
        """Return, for each remedy, the failures that a rise of 1 in its effect would add."""
        found, left, step = [], self.by_cause(work), 1e-4
        for at, remedy in enumerate(self.remedies):
            weaker = [*self.remedies]
            weaker[at] = replace(remedy, effect=remedy.effect + step)
            used = work.shares[:, at].any()
            after = replace(self, remedies=weaker).by_cause(work) if used else left
            found.append((after - left) / step)
        return found

    @cached_property
    def usual(self) -> np.ndarray:
        """The failures of a year after the last, in shape (feeders, causes), on the usual cycle."""
        cycle = self.trim.by_age[:, -1, : self.fleet.cycle].mean(axis=1)
        excess = (self.trim.untrimmed[:, -1] - cycle)[:, None] * self.trimmed
        return np.maximum(self.failures[:, -1] - excess, 0)


def response_of(
    outlook: Outlook,
    distribution: Distribution,
    fleet: Fleet,
    trim: TrimEffect,
    remedies: Sequence[Remedy],
) -> Response:
    timeline, named = outlook.timeline, [trim.causes, *(remedy.causes for remedy in remedies)]
    table = cause_shares(timeline) if any(named) else None
    causes = [] if table is None else list(table)
    shares = np.asarray(table) if causes else np.ones((timeline.n_feeders, 1))
    acts = np.ones((len(named), shares.shape[1]), bool)
    for at, own in enumerate(named):
        if own and causes:
            acts[at] = np.isin(causes, groups_named(timeline.panel, own, ""))
    trimmed, others = (_normalised((shares + 1e-12) * among) for among in (acts[0], ~acts[0]))
    untouched = trim.untouched * others.any()
    failures = (trim.untrimmed - untouched)[..., None] * trimmed[:, None]
    failures = failures + untouched[..., None] * others[:, None]

    sizes, counts = {FAILURES: np.ones(failures.shape)}, distribution.expected[FAILURES] + 1e-100
    means = {
        name: fleet.added(counts * by_row) / np.maximum(fleet.added(counts), 1e-300)
        for name, by_row in distribution.sizes.items()
    }
    for name, mean in means.items():
        relative = _relative_sizes(timeline, causes, name)
        own = (mean / (shares @ relative)[:, None])[..., None] * relative
        # An overdue feeder has more than its usual share of trees, and a fresh one less. With no
        # work, each must still have the sizes that the forecast gives it.
        by_causes = (failures * own).sum(axis=2)
        scale = np.divide(
            trim.untrimmed * mean, by_causes, out=np.ones(mean.shape), where=by_causes > 0
        )
        sizes[name] = own * scale[..., None]
    treated = np.zeros((timeline.n_feeders, len(remedies)))
    for at, remedy in enumerate(remedies):
        if column := treated_column(outlook, remedy):
            shown = treated_shares(outlook.coming, [column])[:, 0]
            np.maximum.at(treated[:, at], timeline.coming_feeders, shown)
    return Response(
        fleet, trim, remedies, causes, acts[1:], treated, failures, trimmed, sizes, means
    )


def treated_column(outlook: Outlook, remedy: Remedy) -> str | None:
    columns = {column_key(remedy_of(column)): column for column in outlook.model.roles.treated}
    return columns.get(column_key(remedy_of(remedy.name)))


def _normalised(parts: np.ndarray) -> np.ndarray:
    return parts / np.maximum(parts.sum(axis=-1, keepdims=True), 1e-300)


def _relative_sizes(timeline: Timeline, causes: list[str], measure: str) -> np.ndarray:
    panel, totals = timeline.panel, timeline.panel.amounts(RECORDED_AS[measure])
    if not causes or totals is None:
        return np.ones(max(len(causes), 1))
    groups = cause_counts(panel)
    groups[OTHER] = groups.get(OTHER, 0) + np.maximum(panel.counts - sum(groups.values()), 0)
    counts = np.column_stack([groups[cause] for cause in causes])[timeline.past]
    return relative_sizes(timeline.feeders[timeline.past], counts, totals[timeline.past])
