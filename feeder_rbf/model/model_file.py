"""The model file: versioned JSON, checked as it is read. docs/model-file.md gives the format."""

import json
import os
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field, TypeAdapter, ValidationError
from pydantic_core import from_json, to_json

from feeder_rbf import __version__
from feeder_rbf._errors import InputError
from feeder_rbf._files import atomic_write
from feeder_rbf.model.coefficient_error import CoefficientError
from feeder_rbf.model.features import LabelFeature
from feeder_rbf.model.history import History
from feeder_rbf.model.intervals import Residuals
from feeder_rbf.model.migration import FORMAT_VERSION, migrate, read
from feeder_rbf.model.model import FeederModel
from feeder_rbf.model.period_effect import PeriodEffect
from feeder_rbf.panel.roles import Roles
from feeder_rbf.rbf.plain_data import fault, require, require_shape

_FORMAT = "feeder-rbf model"
_MOST_BYTES = 1_000_000_000
_WAY_OUT = "Restore it from a copy, or make it again with `feeder-rbf train`."
_ADAPTER = TypeAdapter(FeederModel)
_NOT_SAVED = "held_out"
# A variance may be this far below zero by rounding.
_ROUNDING = 1e-9


class TrainedModel(FeederModel):
    """What `train` and `load_model` return: a model that can be saved."""

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the file that `load_model` reads, whole or not at all."""
        write_model(self, path)


Model = FeederModel | str | os.PathLike[str]
"""A model as the user gives it."""


def load_model(path: str | os.PathLike[str]) -> TrainedModel:
    """Read a file written by `train`, in this release or an earlier one.

    A file that is damaged, or in a newer format, raises a ValueError that says so.
    """
    return TrainedModel(**vars(_read_model(path)))


def as_model(model: Model) -> FeederModel:
    if isinstance(model, pd.DataFrame):
        raise InputError("The model comes first, and the table second.")
    return model if isinstance(model, FeederModel) else load_model(model)


def write_model(model: FeederModel, path: str | os.PathLike[str]) -> None:
    """Write the model whole or not at all, with one top-level field on each line."""
    document = {
        "format": _FORMAT,
        "format_version": FORMAT_VERSION,
        "written_by": f"feeder-rbf {__version__}",
        **_ADAPTER.dump_python(model, mode="json", exclude={_NOT_SAVED}),
    }
    lines = [f'"{name}": {to_json(value).decode()}' for name, value in document.items()]
    text = "{\n" + ",\n".join(lines) + "\n}\n"
    try:
        _validated(text)
    except ValueError as error:
        raise InputError(f"The model is not saved, as it would not load: {error}.") from None
    with atomic_write(path) as stream:
        stream.write(text)


def _read_model(path: str | os.PathLike[str]) -> FeederModel:
    document = _read_json(Path(path))
    if "format_version" not in document:
        raise _not_a_model(path)
    try:
        version = read(document, "format_version", Annotated[int, Field(ge=1)])
        if version <= FORMAT_VERSION:
            require(read(document, "format") == _FORMAT, "format", f"is not {_FORMAT!r}")
            return _model_in(migrate(document, version))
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
        return from_json(content.decode(json.detect_encoding(content)))
    except ValueError as error:
        raise InputError(
            f"The model file {path} is damaged: it is not complete JSON ({error}). {_WAY_OUT}"
        ) from None


def _not_a_model(path: str | os.PathLike[str]) -> InputError:
    return InputError(
        f"{path} is not a model file. Give the JSON file that `feeder-rbf train` wrote;"
        " on the command line, it comes before the table."
    )


def _validated(text: str | bytes) -> FeederModel:
    """Check each field alone. Only from JSON does strict pydantic make tuples and dataclasses."""
    try:
        return _ADAPTER.validate_json(text, strict=True)
    except ValidationError as error:
        raise fault(error) from None


def _model_in(document: dict[str, Any]) -> FeederModel:
    document = document | {_NOT_SAVED: None}
    model = _validated(to_json(document))
    _refuse_defaults(model, document)
    _check_columns(model)
    _check_groups(model)
    roles, n_inputs = model.roles, len(model.terms.names(model.encoder))
    fits = (model.regressor.n_features_in_, model.regressor.loss) == (n_inputs, roles.loss)
    require(fits, "regressor", "does not match the features and columns")
    of_rates = isinstance(model.scatter, Residuals)
    require(of_rates == (roles.exposure is None), "scatter", "does not match roles.exposure")
    require(model.remedies.columns == roles.treated, "remedies", "are not those of roles.treated")
    require_shape((len(roles.treated),), "remedies", model.remedies, "logs", "errors")
    if model.history is not None:
        _check_history(model.history, roles)
    if model.error is not None:
        _check_error(model.error, n_inputs)
    return model


def _refuse_defaults(loaded: object, saved: Any, place: str = "") -> None:
    """A field that the file has lost must not take its default, which would be a wrong number."""
    if is_dataclass(loaded):
        for field in fields(loaded):
            require(field.name in saved, place + field.name, "is missing")
            _refuse_defaults(
                getattr(loaded, field.name), saved[field.name], f"{place}{field.name}."
            )
    elif isinstance(loaded, tuple) and loaded and is_dataclass(loaded[0]):
        for position, item in enumerate(loaded):
            _refuse_defaults(item, saved[position], f"{place}{position}.")


def _check_columns(model: FeederModel) -> None:
    roles, features = model.roles, model.encoder.features
    require(len(model.encoder.spans) == len(features), "encoder.features", "repeat a name")
    labels = {feature.name for feature in features if isinstance(feature, LabelFeature)}
    agree = (set(roles.features), set(roles.labels)) == (set(model.encoder.spans), labels)
    require(agree, "roles.features", "and roles.labels are not those of the encoder")
    for role in ("ageing", "weather", "raises", "lowers"):
        known = set(getattr(roles, role)) <= set(roles.numbers)
        require(known, f"roles.{role}", "names a column that is no feature of numbers")
    require(min(roles.ageing.values(), default=0) >= 0, "roles.ageing", "is out of range")
    require(0 < roles.exposure_factor < np.inf, "roles.exposure_factor", "is out of range")
    require(
        set(model.terms.gaps) <= set(roles.numbers), "terms.gaps", "names no feature of numbers"
    )
    for position, feature in enumerate(features):
        place = f"encoder.features.{position}"
        if isinstance(feature, LabelFeature):
            require_shape((len(feature.labels),), place, feature, "shares")
            require(np.isclose(sum(feature.shares), 1), f"{place}.shares", "do not add up to 1")
        else:
            in_order = feature.low <= feature.median <= feature.upper_decile <= feature.high
            require(in_order, place, "has its low, median, upper_decile and high out of order")
            above_low = feature.oldest is None or feature.oldest >= feature.low
            require(above_low, f"{place}.oldest", "is below low")


def _check_groups(model: FeederModel) -> None:
    names = tuple(group.name for group in model.groups.columns)
    require(names == model.roles.groups, "groups", "are not those of the roles")
    for position, group in enumerate(model.groups.columns):
        place = f"groups.columns.{position}"
        require_shape((len(group.labels),), place, group, "effects")
        require_shape((len(model.groups.feeders),), place, group, "homes")
        require((group.homes < len(group.labels)).all(), f"{place}.homes", "are out of range")


def _check_history(history: History, roles: Roles) -> None:
    usable = None not in (roles.exposure, roles.id, roles.time)
    require(usable, "history", "lacks its exposure, id or time column")
    records, place, n_feeders = history.records, "history.records", len(history.names)
    require_shape(records.feeders.shape, place, records, "periods", "counts", "expected")
    firsts = records.feeders[np.diff(records.feeders, prepend=-2) != 0]
    each_in_turn = np.array_equal(firsts, np.arange(n_feeders))
    require(each_in_turn, f"{place}.feeders", "do not number each of history.names in turn")
    rising = np.diff(records.periods)[records.follows_own()[1:]] > 0
    require(rising.all(), f"{place}.periods", "are out of order")
    require(len(history.echoes) in (0, n_feeders), "history.echoes", "do not match the names")
    for position, areas in enumerate(history.areas):
        if areas.column is None:
            known = len(roles.place) == 2 and len(areas.cuts) == 4
        else:
            known = areas.column in (*roles.labels, *roles.groups) and not areas.cuts
        require(known, f"history.areas.{position}", "is neither a column of labels nor a grid")
    _check_period(history.period)


def _check_period(period: PeriodEffect) -> None:
    require(len(period.knots) > 0, "history.period.knots", "is empty")
    require_shape(period.knots.shape, "history.period", period, "variances")
    require_shape(period.level.ends.shape, "history.period.level", period.level, "levels", "slopes")
    posterior, place = period.level.posterior, "history.period.level.posterior"
    n_points = len(posterior.log_weights)
    require_shape((n_points, 3), place, posterior, "variances")
    require_shape((n_points, 2), place, posterior, "means")
    require_shape((n_points, 2, 2), place, posterior, "covariances")
    _check_variances(posterior.covariances, f"{place}.covariances")


def _check_error(error: CoefficientError, n_inputs: int) -> None:
    basis = error.basis
    require(len(basis.knots) == n_inputs, "error.basis.knots", "do not match the inputs")
    require_shape((n_inputs,), "error.basis", basis, "middles")
    known = set(basis.ages + basis.varying) <= set(range(n_inputs))
    require(known, "error.basis", "has a position in ages or varying that is no input's")
    n_terms = len(basis.terms)
    require_shape((n_terms,), "error", error, "centres")
    require_shape((n_terms, n_terms), "error", error, "covariance")
    _check_variances(error.covariance, "error.covariance")


def _check_variances(covariances: np.ndarray, place: str) -> None:
    variances = np.diagonal(covariances, 0, -1, -2)
    require((variances > -_ROUNDING).all(), place, "has a negative variance")
