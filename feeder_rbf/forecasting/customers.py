"""What a failure on each feeder costs its customers, in interruptions and in minutes."""

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, setting
from feeder_rbf._results import Note
from feeder_rbf.forecasting.timeline import Timeline
from feeder_rbf.model.model import FeederModel
from feeder_rbf.model.size_effects import RECORDED_AS, Customers, SizeEffects, fit_size_effects
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.roles import INTERRUPTIONS, SERVED, SYSTEM_CUSTOMERS

# A year's outages count as at most this many times the system's, or the feeder's next worst.
_CAP = 4.0
# Where the record cannot tell settings apart, the first of each stands.
_POWERS = (1.0, 0.5, 0.0)  # of a feeder's customers, to which its outages are taken to grow
_STRENGTHS = (16, 32, 8, 64, 4, 128, 2, 256, 1, 1024)  # the failures that the system counts for
_ROWS_AT_ONCE = 30_000  # the inputs of years of days would take much memory


def customers_of(timeline: Timeline, model: FeederModel) -> Customers | None:
    """Estimate outages' sizes from customers served and past outages; None with neither."""
    panel = timeline.panel
    notes: list[Note] = []
    served, system = map(panel.amounts, (SERVED, SYSTEM_CUSTOMERS))
    customers = None if served is None else timeline.last_known(served)
    if customers is not None and not (customers > 0).any():
        customers = None
    total = None
    if system is not None and (system > 0).any():
        total = float(system[system > 0][np.argmax(panel.periods[system > 0])])
    elif customers is not None and (unknown := int(np.isnan(customers).sum())):
        notes.append(
            Note.info(
                "customers_unknown",
                f"Feeders with no count of customers, left out of SAIFI and SAIDI: {unknown:,}.",
            )
        )
    scale = np.ones(timeline.n_feeders) if customers is None else customers
    scale = np.where(np.isnan(scale), np.nanmean(scale), scale)
    found = {name: _sizes(timeline, column, scale) for name, column in RECORDED_AS.items()}
    recorded = {name: size for name, size in found.items() if size is not None}
    if found["customer_interruptions"] is None and customers is not None:
        found["customer_interruptions"] = scale
        notes.append(
            Note.info(
                "no_outage_sizes",
                f"The table has no past outage sizes (see {setting('interruptions')}), so each"
                " failure is taken to interrupt its whole feeder. Interruptions and SAIFI are upper"
                " bounds.",
            )
        )
    sizes = {name: size for name, size in found.items() if size is not None}
    if not sizes:
        return None
    rates, excess = _usual_failures(timeline)
    effects = _effects(timeline, model, recorded, excess) if recorded else {}
    return Customers(sizes, customers, total, notes, effects, rates)


def _usual_failures(timeline: Timeline) -> tuple[np.ndarray, pd.DataFrame]:
    """Return each feeder's past rate, and by each period's time its excess over those.

    The excess has two columns: its log, and the variance that a Poisson count gives that log.
    """
    panel = timeline.panel
    counts, exposure = (
        np.where(panel.recorded, values, 0) * timeline.past
        for values in (panel.counts, panel.exposure)
    )
    failures, lengths = timeline.past_sums(counts), timeline.past_sums(exposure)
    rates = (failures + 1) / (lengths + (lengths.sum() + 1) / (failures.sum() + 1))
    times, periods = np.unique(panel.times, return_inverse=True)
    usual = np.bincount(periods, rates[timeline.feeders] * exposure)
    came = np.bincount(periods, counts)
    excess = np.log((came + 1) / (usual + 1))
    if panel.calendar.per_year <= 1 and np.count_nonzero(usual) > 1:
        # A lasting rise in failures is no storm.
        excess -= np.polynomial.Polynomial.fit(times[usual > 0], excess[usual > 0], 1)(times)
    return rates, pd.DataFrame({"log": excess, "chance": came / (came + 1) ** 2}, times)


def severity_of(model: FeederModel, panel: Panel, wanted: np.ndarray) -> np.ndarray:
    """Return the severity of the weather in the `wanted` rows, and 0 in the rest."""
    found, rows = np.zeros(len(panel)), np.flatnonzero(wanted)
    if panel.calendar.per_year > 1 and model.roles.weather:
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            batch = rows[start : start + _ROWS_AT_ONCE]
            own = panel.take(batch)
            found[batch] = model.severity(own, model.feature_rates(own))
    return found


def _effects(
    timeline: Timeline, model: FeederModel, sizes: dict[str, np.ndarray], excess: pd.DataFrame
) -> dict[str, SizeEffects]:
    """Fit interruptions given the failures, and then minutes given the interruptions."""
    panel, found = timeline.panel, {}
    areas = [division.codes(panel, model.groups) for division in model.areas]
    severity = severity_of(model, panel, timeline.past & (panel.counts > 0))
    usual_outages = n_outages = panel.counts
    for name, by_feeder in sizes.items():
        totals, own = np.asarray(panel.amounts(RECORDED_AS[name])), by_feeder[timeline.feeders]
        rows = timeline.past & (usual_outages * own > 0) & (panel.counts > 0) & ~np.isnan(totals)
        fitted = None
        if totals[rows].any():
            fitted = fit_size_effects(
                panel.times[rows],
                totals[rows],
                (usual_outages * own)[rows],
                n_outages[rows],
                np.column_stack([excess.reindex(panel.times[rows]), severity[rows]]),
                [codes[rows] for codes in areas],
            )
        if fitted is not None:
            found[name], variance = fitted, fitted.outage_variance
            n_outages = (n_outages + variance) / (1 + variance)
        usual_outages = totals / np.where(own > 0, own, np.nan)
    return found


def _sizes(timeline: Timeline, column: str, customers: np.ndarray) -> np.ndarray | None:
    panel = timeline.panel
    if (totals := panel.amounts(column)) is None:
        return None
    if column == INTERRUPTIONS and np.isnan(panel.counts).all() and not np.isnan(totals).all():
        raise InputError(
            f"{panel.source} has customer interruptions but no {panel.roles.target!r}, and outage"
            " sizes need both. Give the table that the model was trained on."
        )
    rows = timeline.past & (panel.counts > 0) & ~np.isnan(totals)
    feeders, failures = timeline.feeders[rows], panel.counts[rows]
    if not failures @ customers[feeders] > 0:
        return None
    return pooled_sizes(feeders, np.floor(panel.times[rows]), failures, totals[rows], customers)


def pooled_sizes(
    feeders: np.ndarray,
    years: np.ndarray,
    failures: np.ndarray,
    totals: np.ndarray,
    customers: np.ndarray,
) -> np.ndarray:
    """Return each feeder's size of outage. All but `customers` have an entry for each record.

    Sizes have heavy tails, so a feeder's record is judged against the rest of the system in the
    same year, capped, and drawn towards what its customers suggest. How far is settled
    by how well a feeder's other years then predict each one of them.
    """
    if not totals.sum() > 0:
        return np.zeros(len(customers))
    cells = pd.DataFrame({"n": failures, "total": totals}).groupby([feeders, years]).sum()
    cells = cells[cells["total"].groupby(level=1).transform("sum") > 0]
    owners, when = cells.index.get_level_values(0).to_numpy(), cells.index.codes[1]
    n, total = cells["n"].to_numpy(float), cells["total"].to_numpy(float)
    seen = np.bincount(owners, n, len(customers))

    def scaled_to_year(expected: np.ndarray) -> np.ndarray:
        return expected * np.bincount(when, total)[when] / np.bincount(when, expected)[when]

    flat = scaled_to_year(n)
    excess = pd.Series(total / flat).sort_values()
    next_worst = excess.groupby(owners[excess.index]).shift().groupby(owners[excess.index]).max()
    total = np.minimum(total, _CAP * flat * np.fmax(next_worst[owners].to_numpy(), 1))
    best, least = customers, np.inf
    for power in _POWERS:
        prior = np.maximum(customers, 1) ** power
        usual = scaled_to_year(n * prior[owners])
        ratios = total / usual / np.average(total / usual, weights=n)
        own = np.bincount(owners, n * ratios, len(customers))
        for strength in _STRENGTHS:
            left_out = (own[owners] - n * ratios + strength) / (seen[owners] - n + strength)
            loss = -(total @ np.log(scaled_to_year(usual * left_out))) / total.sum()
            if loss < least - 1e-9:
                best, least = prior * (own + strength) / (seen + strength), loss
    return best * totals.sum() / (failures @ best[feeders])
