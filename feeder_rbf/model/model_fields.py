"""A model as the fields of the present format, and back. Each is checked as it is read."""

from dataclasses import asdict
from typing import Any

import numpy as np

from feeder_rbf._results import warning
from feeder_rbf.model.effect_fields import error_in, history_fields, history_in
from feeder_rbf.model.features import Encoder, Feature, LabelFeature, NumberFeature
from feeder_rbf.model.groups import Group, Groups
from feeder_rbf.model.intervals import Residuals
from feeder_rbf.model.json_fields import LEAST, Fields
from feeder_rbf.model.model import FeederModel
from feeder_rbf.model.remedy_effects import RemedyEffects
from feeder_rbf.model.summary import Training
from feeder_rbf.model.terms import Terms
from feeder_rbf.model.track_record import IntervalScore, TrackRecord
from feeder_rbf.panel.calendar import UNITS, Calendar
from feeder_rbf.panel.roles import Roles
from feeder_rbf.rbf import RBFRegressor
from feeder_rbf.rbf.state import from_state, to_state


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
        "remedies": {"logs": model.remedies.logs, "errors": model.remedies.errors},
        "history": None if model.history is None else history_fields(model.history),
        "error": None if model.error is None else asdict(model.error),
    }


def model_parts(fields: Fields) -> dict[str, Any]:
    """Return the arguments of a `FeederModel`."""
    encoder = Encoder(tuple(map(_feature, fields.parts("features"))))
    fields.require(len(encoder.spans) == len(encoder.features), "features", "repeats a name")
    roles, training = _roles(fields.part("roles"), encoder), fields.part("training")
    history = None if fields.is_null("history") else history_in(fields.part("history"), roles)
    usable = history is None or None not in (roles.exposure, roles.id, roles.time)
    fields.require(usable, "history", "lacks its exposure, id or time column")
    terms, groups = _terms(fields.part("terms"), roles), _groups(fields.part("groups"))
    fields.require(
        tuple(it.name for it in groups.columns) == roles.groups,
        "groups",
        "are not those of the roles",
    )
    n_inputs = len(terms.names(encoder))
    return {
        "roles": roles,
        "calendar": None if fields.is_null("calendar") else _calendar(fields.part("calendar")),
        "encoder": encoder,
        "regressor": _regressor(fields, roles, n_inputs),
        "error": None if fields.is_null("error") else error_in(fields.part("error"), n_inputs),
        "scatter": _scatter(fields.part("scatter"), roles),
        "history": history,
        "training": Training(
            rows=training.get("rows", int),
            target_total=training.number("target_total"),
            negative_targets=training.get("negative_targets", bool),
            last_time=training.optional_number("last_time"),
            format=training.get("format", int),
        ),
        "terms": terms,
        "groups": groups,
        "remedies": _remedies(fields.part("remedies"), roles),
        **_record_and_warnings(fields),
    }


def _record_and_warnings(fields: Fields) -> dict[str, Any]:
    """The file keeps only the words of warnings. The track record gives its own their sizes."""
    record = None if fields.is_null("track_record") else _track_record(fields.part("track_record"))
    own = [*record.warnings(), *record.distribution_warnings()] if record else []
    shares = {it.text: it.size for it in own}
    notes = tuple(warning(it, shares.get(it)) for it in fields.listed("warnings", str))
    return {"track_record": record, "notes": notes}


def _roles(fields: Fields, encoder: Encoder) -> Roles:
    kinds = ("weather", "groups", "place", "outcomes", "raises", "lowers", "treated")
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
    labels = fields.names("labels")
    shares = fields.numbers("shares", least=0, length=len(labels))
    fields.require(np.isclose(shares.sum(), 1), "shares", "do not add up to 1")
    return LabelFeature(name, labels, tuple(shares.tolist()))


def _terms(fields: Fields, roles: Roles) -> Terms:
    gaps, harmonics = tuple(fields.listed("gaps", str)), fields.get("harmonics", int)
    fields.require(set(gaps) <= set(roles.numbers), "gaps", "names no feature of numbers")
    fields.require(0 <= harmonics <= 366, "harmonics", "is out of range")
    return Terms(gaps, harmonics, fields.optional_number("log_length"))


def _groups(fields: Fields) -> Groups:
    feeders, columns = fields.names("feeders"), []
    for part in fields.parts("columns"):
        labels, homes = part.names("labels"), part.numbers("homes", -1, len(feeders))
        part.require((homes < len(labels)).all(), "homes", "holds a number out of range")
        effects = part.numbers("effects", least=LEAST, length=len(labels))
        columns.append(Group(part.get("name", str), labels, effects, homes.astype(int)))
    return Groups(tuple(columns), feeders)


def _remedies(fields: Fields, roles: Roles) -> RemedyEffects:
    shape = (len(roles.treated),)
    logs, errors = fields.array("logs", shape, -20, 20), fields.array("errors", shape, LEAST, 20)
    return RemedyEffects(roles.treated, logs, errors)


def _track_record(fields: Fields) -> TrackRecord:
    return TrackRecord(
        periods=fields.get("periods", str),
        rows=fields.get("rows", int),
        average_error=fields.number("average_error", least=LEAST),
        caught=fields.optional_number("caught"),
        average_caught=fields.optional_number("average_caught"),
        knew_weather=fields.get("knew_weather", bool),
        intervals=tuple(
            IntervalScore(
                it.get("name", str), it.get("count", int), it.number("coverage"), it.number("score")
            )
            for it in fields.parts("intervals")
        ),
        **{
            it: fields.number(it)
            for it in ("observed", "expected", "error", "flat_error", "coverage")
        },
    )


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
