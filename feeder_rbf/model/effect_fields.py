"""The random effects and the coefficients' error as fields of a model file, and back."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from feeder_rbf.model.areas import Areas
from feeder_rbf.model.coefficient_error import Basis, CoefficientError
from feeder_rbf.model.feeder_effect import FeederPrior, Records
from feeder_rbf.model.format_2_history import Format2History
from feeder_rbf.model.history import History
from feeder_rbf.model.json_fields import LEAST, Fields
from feeder_rbf.model.level import Level, Posterior
from feeder_rbf.model.period_effect import PeriodEffect
from feeder_rbf.panel.roles import Roles
from feeder_rbf.tables import name_key

# Of a logarithm or its variance. More would overflow.
_MOST = 100


def history_fields(history: History) -> dict[str, Any]:
    records, earlier = history.records, ("echoes", "system_variance", "ratios", "noise")
    return {
        "prior": history.prior._asdict(),
        "calibration": history.calibration,
        "areas": [*map(asdict, history.areas)],
        "period": asdict(history.period),
        "shocks": {"periods": history.shocks.index, "factors": history.shocks},
        "format_2": (
            {it: getattr(history, it) for it in earlier}
            if isinstance(history, Format2History)
            else None
        ),
        "feeders": history.names,
        "n_records": np.bincount(records.feeders),
        "periods": records.periods,
        "counts": records.counts,
        "expected": records.expected,
    }


def history_in(fields: Fields, roles: Roles) -> History:
    names = tuple(map(name_key, fields.names("feeders")))
    settings, shocks = fields.part("prior"), fields.part("shocks")
    prior = FeederPrior(*(settings.number(name, least=0) for name in FeederPrior._fields))
    settings.require(prior.discount_floor <= 1, "discount_floor", "is out of range")
    settings.require(prior.changed_mean > 0, "changed_mean", "is out of range")
    periods = shocks.rising("periods")
    history = History(
        prior=prior,
        period=_period(fields.part("period")),
        areas=tuple(_areas(it, roles) for it in fields.parts("areas")),
        calibration=fields.number("calibration", least=0),
        names=names,
        records=_records(fields, len(names)),
        shocks=pd.Series(shocks.numbers("factors", LEAST, len(periods)), periods),
    )
    if fields.is_null("format_2"):
        return history
    earlier, n_years = fields.part("format_2"), len(history.period.level.ends)
    return Format2History(
        **vars(history),
        echoes=earlier.numbers("echoes", LEAST, len(names)),
        system_variance=earlier.number("system_variance", least=0),
        ratios=earlier.numbers("ratios", 0, n_years),
        noise=earlier.numbers("noise", 0, n_years),
    )


def _records(fields: Fields, n_feeders: int) -> Records:
    periods, lengths = fields.numbers("periods"), fields.numbers("n_records", 1, n_feeders)
    whole = lengths.sum() == len(periods) and not (lengths % 1).any()
    fields.require(whole, "n_records", "does not add up to the number of periods")
    records = Records(
        feeders=np.repeat(np.arange(n_feeders), lengths.astype(int)),
        periods=periods,
        counts=fields.numbers("counts", 0, len(periods)),
        expected=fields.numbers("expected", LEAST, len(periods)),
    )
    rising = np.diff(periods)[records.follows_own()[1:]] > 0
    fields.require(rising.all(), "periods", "are out of order")
    return records


def _areas(fields: Fields, roles: Roles) -> Areas:
    column = fields.optional("column", str)
    known = len(roles.place) == 2 if column is None else column in (*roles.labels, *roles.groups)
    fields.require(known, "column", "is no column of the model's")
    cuts = fields.numbers("cuts", length=4 * (column is None))
    return Areas(column, tuple(cuts.tolist()), fields.number("variance", least=0))


def _period(fields: Fields) -> PeriodEffect:
    knots, correlation = fields.rising("knots"), fields.number("correlation", least=0)
    fields.require(len(knots) > 0, "knots", "is empty")
    fields.require(correlation < 1, "correlation", "is out of range")
    variances = fields.array("variances", knots.shape, 0, _MOST)
    level = _level(fields.part("level"))
    return PeriodEffect(level, fields.number("step", least=LEAST), knots, variances, correlation)


def _level(fields: Fields) -> Level:
    ends, mixture = fields.rising("ends"), fields.part("posterior")
    n = len(log_weights := mixture.numbers("log_weights"))
    mixture.require(n > 0, "log_weights", "is empty")
    posterior = Posterior(
        log_weights,
        mixture.array("variances", (n, 3), 0, _MOST),
        mixture.array("means", (n, 2), -_MOST, _MOST),
        mixture.covariances("covariances", (n, 2, 2), _MOST),
    )
    levels = fields.numbers("levels", LEAST, len(ends))
    return Level(posterior, ends, levels, fields.array("slopes", ends.shape, -_MOST, _MOST))


def error_in(fields: Fields, n_inputs: int) -> CoefficientError:
    own = fields.part("basis")
    each = Fields(
        dict(zip(map(str, range(n_inputs)), own.get("knots", list), strict=False)), "knots."
    )
    ages, varying = (tuple(own.listed(it, int)) for it in ("ages", "varying"))
    own.require(set(ages + varying) <= set(range(n_inputs)), "varying", "names no input")
    knots = tuple(each.rising(str(at)) for at in range(n_inputs))
    basis = Basis(knots, own.array("middles", (n_inputs,), 0, 1.001), ages, varying)
    n = len(basis.terms)
    covariance = fields.covariances("covariance", (n, n), 1e6)
    return CoefficientError(basis, fields.array("centres", (n,), -_MOST, _MOST), covariance)
