"""A model as the fields of the present format, and back. Each is checked as it is read."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from feeder_rbf._results import warning
from feeder_rbf.model.features import Encoder, Feature, LabelFeature, NumberFeature
from feeder_rbf.model.feeder_effect import Records, Variation
from feeder_rbf.model.groups import Group, Groups
from feeder_rbf.model.history import History
from feeder_rbf.model.intervals import Residuals
from feeder_rbf.model.level import Drift
from feeder_rbf.model.model import FeederModel
from feeder_rbf.model.summary import Training
from feeder_rbf.model.terms import Terms
from feeder_rbf.model.track_record import TrackRecord
from feeder_rbf.panel.calendar import UNITS, Calendar
from feeder_rbf.panel.roles import Roles
from feeder_rbf.rbf import RBFRegressor
from feeder_rbf.rbf.state import from_state, to_state
from feeder_rbf.storage.json_fields import Fields
from feeder_rbf.tables import name_key

_LEAST = 1e-250


def fields_of(model: FeederModel) -> dict[str, Any]:
    scatter = model.scatter
    return {
        "roles": {
            role: names
            for role, names in asdict(model.roles).items()
            if role not in ("features", "labels")
        },
        "calendar": None if model.calendar is None else asdict(model.calendar),
        "warnings": [note for note in model.notes if note.level == "warning"],
        "features": [
            {"kind": "number" if isinstance(feature, NumberFeature) else "label", **asdict(feature)}
            for feature in model.encoder.features
        ],
        "terms": asdict(model.terms),
        "training": asdict(model.training),
        "track_record": None if model.track_record is None else asdict(model.track_record),
        "scatter": (
            {"residuals": scatter.values}
            if isinstance(scatter, Residuals)
            else {"dispersion": scatter}
        ),
        "regressor": to_state(model.regressor),
        "groups": asdict(model.groups),
        "history": None if model.history is None else _history_fields(model.history),
    }


def _history_fields(history: History) -> dict[str, Any]:
    records = history.records
    return {
        "variation": history.variation._asdict(),
        "system_variance": history.system_variance,
        "widening": history.widening,
        "drift": asdict(history.drift),
        "shocks": {"periods": history.shocks.index, "factors": history.shocks},
        "feeders": history.names,
        "echoes": history.echoes,
        "n_records": np.bincount(records.feeders),
        "periods": records.periods,
        "counts": records.counts,
        "expected": records.expected,
    }


def model_parts(fields: Fields) -> dict[str, Any]:
    """Return the arguments of a `FeederModel`."""
    encoder = Encoder(tuple(map(_feature, fields.parts("features"))))
    fields.require(len(encoder.spans) == len(encoder.features), "features", "repeats a name")
    roles, training = _roles(fields.part("roles"), encoder), fields.part("training")
    history = None if fields.is_null("history") else _history(fields.part("history"))
    usable = history is None or None not in (roles.exposure, roles.id, roles.time)
    fields.require(usable, "history", "lacks its exposure, id or time column")
    terms, groups = _terms(fields.part("terms"), roles), _groups(fields.part("groups"))
    fields.require(
        tuple(it.name for it in groups.columns) == roles.groups,
        "groups",
        "are not those of the roles",
    )
    return {
        "roles": roles,
        "calendar": None if fields.is_null("calendar") else _calendar(fields.part("calendar")),
        "encoder": encoder,
        "regressor": _regressor(fields, roles, len(terms.names(encoder))),
        "scatter": _scatter(fields.part("scatter"), roles),
        "history": history,
        "training": Training(
            rows=training.get("rows", int),
            target_total=training.number("target_total"),
            negative_targets=training.get("negative_targets", bool),
            last_time=training.optional_number("last_time"),
        ),
        "terms": terms,
        "groups": groups,
        "track_record": None
        if fields.is_null("track_record")
        else _track_record(fields.part("track_record")),
        "notes": tuple(map(warning, fields.listed("warnings", str))),
    }


def _roles(fields: Fields, encoder: Encoder) -> Roles:
    kinds = ("weather", "groups", "place", "outcomes", "raises", "lowers")
    lists: dict[str, Any] = {kind: tuple(fields.listed(kind, str)) for kind in kinds}
    paces = fields.part("ageing")
    roles = Roles(
        target=fields.get("target", str),
        features=tuple(encoder.spans),
        exposure=fields.optional("exposure", str),
        id=fields.optional("id", str),
        time=fields.optional("time", str),
        target_is_rate=fields.get("target_is_rate", bool),
        labels=tuple(it.name for it in encoder.features if isinstance(it, LabelFeature)),
        ageing={name: paces.number(name, least=0) for name in paces.values},
        exact_times=fields.get("exact_times", bool),
        **lists,
    )
    for kind in ("ageing", "weather", "raises", "lowers"):
        known = set(getattr(roles, kind)) <= set(roles.numbers)
        fields.require(known, kind, "names a column that is no feature of numbers")
    return roles


def _calendar(fields: Fields) -> Calendar:
    unit, month, step = (
        fields.get("unit", str),
        fields.get("first_month", int),
        fields.get("step", int),
    )
    fields.require(unit in UNITS, "unit", f"is none of {', '.join(UNITS)}")
    fields.require(1 <= month <= 12, "first_month", "is out of range")
    fields.require(1 <= step <= 366, "step", "is out of range")
    return Calendar(unit, month, step)


def _feature(fields: Fields) -> Feature:
    name, kind = fields.get("name", str), fields.get("kind", str)
    if kind == "number":
        low = fields.number("low")
        median = fields.number("median", least=low)
        upper_decile = fields.number("upper_decile", least=median)
        high = fields.number("high", least=upper_decile)
        oldest = None if fields.is_null("oldest") else fields.number("oldest", least=low)
        gap_share = fields.number("gap_share", least=0)
        return NumberFeature(name, median, low, high, upper_decile, gap_share, oldest)
    fields.require(kind == "label", "kind", "is neither 'number' nor 'label'")
    labels = _distinct_names(fields, "labels")
    shares = fields.numbers("shares", least=0, length=len(labels))
    fields.require(np.isclose(shares.sum(), 1), "shares", "do not add up to 1")
    return LabelFeature(name, labels, tuple(shares.tolist()))


def _terms(fields: Fields, roles: Roles) -> Terms:
    gaps, harmonics = tuple(fields.listed("gaps", str)), fields.get("harmonics", int)
    fields.require(set(gaps) <= set(roles.numbers), "gaps", "names no feature of numbers")
    fields.require(0 <= harmonics <= 366, "harmonics", "is out of range")
    return Terms(gaps, harmonics, fields.optional_number("log_length"))


def _groups(fields: Fields) -> Groups:
    feeders, columns = _distinct_names(fields, "feeders"), []
    for part in fields.parts("columns"):
        labels, homes = _distinct_names(part, "labels"), part.numbers("homes", -1, len(feeders))
        part.require((homes < len(labels)).all(), "homes", "holds a number out of range")
        effects = part.numbers("effects", least=_LEAST, length=len(labels))
        columns.append(Group(part.get("name", str), labels, effects, homes.astype(int)))
    return Groups(tuple(columns), feeders)


def _track_record(fields: Fields) -> TrackRecord:
    return TrackRecord(
        periods=fields.get("periods", str),
        rows=fields.get("rows", int),
        average_error=fields.number("average_error", least=_LEAST),
        caught=fields.optional_number("caught"),
        average_caught=fields.optional_number("average_caught"),
        knew_weather=fields.get("knew_weather", bool),
        **{
            it: fields.number(it)
            for it in ("observed", "expected", "error", "flat_error", "coverage")
        },
    )


def _distinct_names(fields: Fields, name: str) -> tuple[str, ...]:
    names = tuple(fields.listed(name, str))
    fields.require(len(set(map(name_key, names))) == len(names), name, "repeats a name")
    return names


def _regressor(fields: Fields, roles: Roles, n_inputs: int) -> RBFRegressor:
    state = fields.get("regressor", dict)
    try:
        regressor = from_state(state)
    except ValueError as error:
        raise ValueError(f"in regressor, {str(error).rstrip('.')}") from None
    fits = (regressor.n_features_in_, regressor.loss) == (n_inputs, roles.loss)
    fields.require(fits, "regressor", "does not match the features and columns")
    return regressor


def _scatter(fields: Fields, roles: Roles) -> float | Residuals:
    if roles.exposure is not None:
        return fields.number("dispersion", least=0)
    residuals = fields.numbers("residuals")
    fields.require(len(residuals) > 0, "residuals", "is empty")
    return Residuals(tuple(residuals.tolist()))


def _history(fields: Fields) -> History:
    names = tuple(map(name_key, _distinct_names(fields, "feeders")))
    periods = fields.numbers("periods")
    lengths = fields.numbers("n_records", least=1, length=len(names))
    whole = lengths.sum() == len(periods) and not (lengths % 1).any()
    fields.require(whole, "n_records", "does not add up to the number of periods")
    records = Records(
        feeders=np.repeat(np.arange(len(names)), lengths.astype(int)),
        periods=periods,
        counts=fields.numbers("counts", least=0, length=len(periods)),
        expected=fields.numbers("expected", least=_LEAST, length=len(periods)),
    )
    rising = np.diff(periods)[records.follows_own()[1:]] > 0
    fields.require(rising.all(), "periods", "are out of order")
    settings = fields.part("variation")
    variation = Variation(*(settings.number(name, least=0) for name in Variation._fields))
    settings.require(variation.kept <= 1, "kept", "is out of range")
    settings.require(variation.stray_count > 0, "stray_count", "is out of range")
    return History(
        names=names,
        records=records,
        echoes=fields.numbers("echoes", least=_LEAST, length=len(names)),
        variation=variation,
        system_variance=fields.number("system_variance", least=0),
        widening=fields.number("widening", least=0),
        drift=_drift(fields.part("drift")),
        shocks=_shocks(fields.part("shocks")),
    )


def _shocks(fields: Fields) -> pd.Series:
    periods = fields.numbers("periods")
    fields.require((np.diff(periods) > 0).all(), "periods", "are out of order")
    return pd.Series(fields.numbers("factors", least=_LEAST, length=len(periods)), periods)


def _drift(fields: Fields) -> Drift:
    ends = fields.numbers("ends")
    fields.require((np.diff(ends) > 0).all(), "ends", "are out of order")
    least = {"ratios": 0, "noise": 0, "levels": _LEAST}
    return Drift(ends, *(fields.numbers(name, it, len(ends)) for name, it in least.items()))
