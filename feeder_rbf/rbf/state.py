"""A fitted estimator as plain JSON values, and back. What format 1 lacks has a neutral default."""

from collections.abc import Mapping
from dataclasses import fields
from numbers import Integral
from typing import Any

import numpy as np

from feeder_rbf.rbf.checks import check_settings
from feeder_rbf.rbf.encoding import Category, Feature, Number
from feeder_rbf.rbf.front import Front, front_table
from feeder_rbf.rbf.network import Monotone, Network
from feeder_rbf.rbf.regressor import RBFRegressor
from feeder_rbf.rbf.scaling import Scaling

_SETTINGS = [
    "archive_size",
    "loss",
    "max_iter",
    "max_kernels",
    "method",
    "min_kernels",
    "random_state",
    "selection",
    "validation_fraction",
]
_SCALING_ARRAYS = [field.name for field in fields(Scaling)]
_NETWORK_ARRAYS = ["centres", "sharpness", "weights", "trend", "directions"]
_LATER_FIELDS = ["encoding", "signs", "companions"]
# No fit comes near this, and below it no sum or product in a prediction can overflow.
_LARGEST_PARAMETER = 1e30


def to_state(model: RBFRegressor) -> dict[str, Any]:
    """Return the settings and the whole front. What describes the training rows is left out."""
    front, names = model._front, getattr(model, "feature_names_in_", None)
    settings = {name: np.asarray(getattr(model, name)).item() for name in _SETTINGS}
    if not isinstance(model.random_state, Integral):
        settings["random_state"] = None
    return {
        "settings": settings | {"loss": front.loss, "monotonic_cst": _plain(model.monotonic_cst)},
        "feature_names": None if names is None else names.tolist(),
        "n_iter": model.n_iter_,
        "selected": model.n_kernels_,
        "encoding": [_feature_state(feature) for feature in front.features],
        "inputs": _lists(front.scaling, _SCALING_ARRAYS),
        "signs": front.networks[0].signs[:-1].astype(int).tolist(),
        "target": {"offset": front.offset, "unit": front.unit},
        "networks": [
            {
                "train_loss": row.train_loss,
                "validation_loss": None if np.isnan(row.validation_loss) else row.validation_loss,
                **_lists(network, _NETWORK_ARRAYS),
            }
            for network, row in zip(front.networks, model.pareto_front_.itertuples(), strict=True)
        ],
        "companions": [_lists(network, _NETWORK_ARRAYS) for network in front.companions],
    }


def from_state(state: dict[str, Any]) -> RBFRegressor:
    """Rebuild the estimator, or raise a ValueError that says what is damaged."""
    try:
        return _rebuild(state if any(name in state for name in _LATER_FIELDS) else _upgraded(state))
    except KeyError as error:
        raise ValueError(f"{error} is missing") from None
    except (TypeError, OverflowError) as error:
        raise ValueError(f"a value is of the wrong kind ({error})") from None


def _upgraded(state: dict[str, Any]) -> dict[str, Any]:
    """Write out what format 1 implies."""
    inputs, d = state["inputs"], len(state["inputs"]["origin"])
    return state | {
        "settings": {"monotonic_cst": None} | state["settings"],
        "encoding": [_feature_state(Number())] * d,
        "inputs": inputs | {"compress": [inputs["compress"]] * d},
        "signs": [0] * d,
        "networks": [{"directions": []} | member for member in state["networks"]],
        "companions": [],
    }


def _rebuild(state: dict[str, Any]) -> RBFRegressor:
    settings = {name: state["settings"][name] for name in [*_SETTINGS, "monotonic_cst"]}
    model = RBFRegressor(**settings)
    check_settings(model.get_params())
    features = [_feature(part) for part in state["encoding"]]
    model.n_features_in_, d = len(features), sum(map(len, features))
    if (names := state["feature_names"]) is not None:
        if not (isinstance(names, list) and [*map(type, names)] == [str] * len(features)):
            raise ValueError(f"'feature_names' is not a list of {len(features)} names")
        model.feature_names_in_ = np.array(names, dtype=object)

    monotone, members = model._monotone(features), state["networks"]
    networks = [_network(member, d, monotone) for member in members]
    sizes = [len(network) for network in networks]
    if sizes != sorted(set(sizes)) or state["selected"] not in sizes:
        raise ValueError("the networks' sizes do not form a front that holds the selected one")
    if (_array(state, "signs", (d,)) != networks[0].signs[:-1]).any():
        raise ValueError("'signs' does not agree with 'monotonic_cst'")
    if not isinstance(state["companions"], list):
        raise ValueError("'companions' is not a list")
    companions = [_network(member, d, monotone) for member in state["companions"]]
    offset, unit = (float(_array(state["target"], name, ())) for name in ("offset", "unit"))
    if unit < 0 or (model.loss == "poisson" and not (offset == 0 and 1e-290 < unit < 1e290)):
        raise ValueError("the target's scale is impossible")
    scaling = _scaling(state["inputs"], d)
    model._front = Front(features, scaling, offset, unit, model.loss, networks, companions)
    model.n_kernels_, model.n_iter_ = int(state["selected"]), int(state["n_iter"])
    losses = ([member[name] for member in members] for name in ("train_loss", "validation_loss"))
    model.pareto_front_ = front_table(sizes, next(losses), next(losses), model.n_kernels_)
    return model


def _feature_state(feature: Feature) -> dict[str, Any]:
    if isinstance(feature, Number):
        return {"gaps": feature.gaps}
    return {"labels": list(feature.labels), "shares": list(feature.shares)}


def _feature(part: dict[str, Any]) -> Feature:
    if "labels" not in part:
        if not isinstance(part["gaps"], bool):
            raise ValueError("'gaps' is neither true nor false")
        return Number(part["gaps"])
    labels = part["labels"]
    texts = isinstance(labels, list) and all(isinstance(label, str | None) for label in labels)
    if not (texts and len(set(labels)) == len(labels) > 0):
        raise ValueError("'labels' is not a list of different names")
    shares = _array(part, "shares", (len(labels),))
    if (shares < 0).any() or not np.isclose(shares.sum(), 1):
        raise ValueError("'shares' do not add up to 1")
    return Category(tuple(labels), tuple(shares.tolist()))


def _scaling(part: dict[str, Any], d: int) -> Scaling:
    arrays = {name: _array(part, name, (d,)) for name in ("origin", "unit", "shift", "gain")}
    arrays |= {name: _array(part, name, (d,), _LARGEST_PARAMETER) for name in ("lower", "upper")}
    ordered = (arrays["unit"] > 0) & (arrays["gain"] > 0) & (arrays["lower"] <= arrays["upper"])
    if not (ordered.all() and [*map(type, part["compress"])] == [bool] * d):
        raise ValueError("the scaling of the inputs is impossible")
    return Scaling(compress=np.array(part["compress"]), **arrays)


def _network(part: dict[str, Any], d: int, monotone: Monotone) -> Network:
    k, r = len(part["weights"]), len(part["directions"])
    shapes = (k, d + r), (k, d + r), (k,), (d + 1,), (r, d) if r else (0,)
    centres, sharpness, weights, trend, directions = (
        _array(part, name, shape, _LARGEST_PARAMETER)
        for name, shape in zip(_NETWORK_ARRAYS, shapes, strict=True)
    )
    network = Network(centres, sharpness, weights, trend, directions.reshape(r, d), monotone)
    if (trend * network.signs < 0).any() or (network.directions * network.signs[:-1]).any():
        raise ValueError("a network goes against 'monotonic_cst'")
    return network


def _array(
    part: dict[str, Any], name: str, shape: tuple[int, ...], limit: float = np.inf
) -> np.ndarray:
    values = np.array(part[name], dtype=float)
    if values.shape != shape:
        raise ValueError(f"{name!r} has shape {values.shape}, not {shape}")
    if not (np.abs(values) < limit).all():
        raise ValueError(f"{name!r} holds a value that is missing or too large")
    return values


def _plain(constraints: Any) -> Any:
    if isinstance(constraints, Mapping):
        return {name: int(sign) for name, sign in constraints.items()}
    return None if constraints is None else [int(sign) for sign in constraints]


def _lists(holder: object, names: list[str]) -> dict[str, Any]:
    return {name: getattr(holder, name).tolist() for name in names}
