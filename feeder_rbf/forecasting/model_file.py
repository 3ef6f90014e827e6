"""The model file: versioned JSON, checked as it is read. docs/model-file.md gives the format."""

import json
import os
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from feeder_rbf import __version__
from feeder_rbf._errors import InputError
from feeder_rbf._files import atomic_write
from feeder_rbf._results import warning
from feeder_rbf.forecasting.drift import Drift
from feeder_rbf.forecasting.features import Encoder, Feature, LabelFeature, NumberFeature
from feeder_rbf.forecasting.history import History, Records, Variation
from feeder_rbf.forecasting.intervals import Residuals
from feeder_rbf.forecasting.json_fields import Fields
from feeder_rbf.forecasting.migration import from_format_1
from feeder_rbf.forecasting.summary import Training
from feeder_rbf.panel.calendar import UNITS, Calendar
from feeder_rbf.panel.roles import Roles
from feeder_rbf.rbf import RBFRegressor
from feeder_rbf.rbf.state import from_state, to_state
from feeder_rbf.tables import name_key

if TYPE_CHECKING:
    from feeder_rbf.forecasting.model import FeederModel

FORMAT_VERSION = 2
_FORMAT = "feeder-rbf model"
_MOST_BYTES = 1_000_000_000
_WAY_OUT = "Restore it from a copy, or make it again with `feeder-rbf train`."


def write_model(model: "FeederModel", path: str | os.PathLike[str]) -> None:
    """Write the model whole or not at all, with one top-level field on each line."""
    scatter = model.scatter
    document = {
        "format": _FORMAT,
        "format_version": FORMAT_VERSION,
        "written_by": f"feeder-rbf {__version__}",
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
        "training": asdict(model.training),
        "scatter": (
            {"residuals": scatter.values}
            if isinstance(scatter, Residuals)
            else {"dispersion": scatter}
        ),
        "regressor": to_state(model.regressor),
        "history": None if model.history is None else _history_fields(model.history),
    }
    lines = [f'"{name}": {json.dumps(value, allow_nan=False)}' for name, value in document.items()]
    with atomic_write(path) as stream:
        stream.write("{\n" + ",\n".join(lines) + "\n}\n")


def _history_fields(history: History) -> dict[str, Any]:
    records = history.records
    return {
        "variation": history.variation._asdict(),
        "system_variance": history.system_variance,
        "drift": {"years": history.drift.years.tolist(), "levels": history.drift.levels.tolist()},
        "feeders": history.names,
        "n_records": np.bincount(records.feeders).tolist(),
        "periods": records.periods.tolist(),
        "counts": records.counts.tolist(),
        "expected": records.expected.tolist(),
    }


def read_model(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Return the fields of a `FeederModel`, from a file of any format so far."""
    document = _read_json(Path(path))
    if "format_version" not in document:
        raise _not_a_model(path)
    try:
        fields = Fields(document)
        version = fields.get("format_version", int)
        fields.require(version >= 1, "format_version", "is out of range")
        if version <= FORMAT_VERSION:
            return _model(from_format_1(fields) if version == 1 else fields)
    except ValueError as error:
        raise InputError(f"The model file {path} is damaged: {error}. {_WAY_OUT}") from None
    raise InputError(
        f"The model file {path} has format_version {version}, which is newer than this feeder-rbf"
        f" ({__version__}) can read. Upgrade feeder-rbf, or train the model again with this one."
    )


def _read_json(path: Path) -> dict[str, Any]:
    with path.open("rb") as stream:
        start = stream.read(256)
        if not start.strip():
            raise InputError(f"The model file {path} is empty. {_WAY_OUT}")
        # An editor may have added a byte-order mark, or saved the file as UTF-16.
        if not start.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{"):
            raise _not_a_model(path)
        if path.stat().st_size > _MOST_BYTES:
            raise InputError(f"{path} is over 1 GB, the most that a model file can be.")
        content = start + stream.read()
    try:
        return json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"The model file {path} is damaged: it is not complete JSON ({error}). {_WAY_OUT}"
        ) from None


def _not_a_model(path: str | os.PathLike[str]) -> InputError:
    return InputError(
        f"{path} is not a model file. Give the JSON file that `feeder-rbf train` wrote;"
        " on the command line, it comes before the table."
    )


def _model(fields: Fields) -> dict[str, Any]:
    fields.require(fields.get("format", str) == _FORMAT, "format", f"is not {_FORMAT!r}")
    encoder = Encoder(tuple(map(_feature, fields.parts("features"))))
    fields.require(len(encoder.spans) == len(encoder.features), "features", "repeats a name")
    roles, training = _roles(fields.part("roles"), encoder), fields.part("training")
    history = None if fields.is_null("history") else _history(fields.part("history"))
    usable = history is None or None not in (roles.exposure, roles.id, roles.time)
    fields.require(usable, "history", "lacks its exposure, id or time column")
    return {
        "roles": roles,
        "calendar": None if fields.is_null("calendar") else _calendar(fields.part("calendar")),
        "encoder": encoder,
        "regressor": _regressor(fields, roles, encoder),
        "scatter": _scatter(fields.part("scatter"), roles),
        "history": history,
        "training": Training(
            rows=training.get("rows", int),
            target_total=training.number("target_total"),
            negative_targets=training.get("negative_targets", bool),
            last_time=None if training.is_null("last_time") else training.number("last_time"),
        ),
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
        return NumberFeature(name, median, low, high, upper_decile, fields.number("gap_share", 0))
    fields.require(kind == "label", "kind", "is neither 'number' nor 'label'")
    labels = _distinct_names(fields, "labels")
    shares = fields.numbers("shares", least=0, length=len(labels))
    fields.require(np.isclose(shares.sum(), 1), "shares", "do not add up to 1")
    return LabelFeature(name, labels, tuple(shares.tolist()))


def _distinct_names(fields: Fields, name: str) -> tuple[str, ...]:
    names = tuple(fields.listed(name, str))
    fields.require(len(set(map(name_key, names))) == len(names), name, "repeats a name")
    return names


def _regressor(fields: Fields, roles: Roles, encoder: Encoder) -> RBFRegressor:
    state = fields.get("regressor", dict)
    try:
        regressor = from_state(state)
    except ValueError as error:
        raise ValueError(f"in regressor, {str(error).rstrip('.')}") from None
    fits = (regressor.n_features_in_, regressor.loss) == (len(encoder.inputs), roles.loss)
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
        expected=fields.numbers("expected", least=1e-250, length=len(periods)),
    )
    rising = np.diff(periods)[records.follows_own()[1:]] > 0
    fields.require(rising.all(), "periods", "are out of order")
    settings = fields.part("variation")
    variation = Variation(*(settings.number(name, least=0) for name in Variation._fields))
    system_variance = fields.number("system_variance", least=0)
    return History(names, records, variation, system_variance, _drift(fields.part("drift")))


def _drift(fields: Fields) -> Drift:
    years = fields.numbers("years")
    fields.require((np.diff(years) > 0).all(), "years", "are out of order")
    return Drift(years, fields.numbers("levels", least=1e-250, length=len(years)))
