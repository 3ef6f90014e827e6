"""A fitted estimator as plain JSON values, and back."""

from collections.abc import Mapping
from dataclasses import fields, replace
from numbers import Integral
from typing import Any

import numpy as np

from feeder_rbf.rbf.checks import check_settings
from feeder_rbf.rbf.front import Front, front_table
from feeder_rbf.rbf.network import Network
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
_SCALING_ARRAYS = [field.name for field in fields(Scaling) if field.name != "compress"]
_NETWORK_ARRAYS = ["centres", "sharpness", "weights", "trend"]
# No fit comes near this, and below it no sum or product in a prediction can overflow.
_LARGEST_PARAMETER = 1e30


def to_state(model: RBFRegressor) -> dict[str, Any]:
    """Return the settings and the whole front. What describes the training rows is left out."""
    front, names = model._front, getattr(model, "feature_names_in_", None)
    settings = {name: np.asarray(getattr(model, name)).item() for name in _SETTINGS}
    if not isinstance(model.random_state, Integral):
        settings["random_state"] = None
    settings["monotonic_cst"] = _plain(model.monotonic_cst)
    return {
        "settings": settings | {"loss": front.loss},
        "feature_names": None if names is None else names.tolist(),
        "n_iter": model.n_iter_,
        "selected": model.n_kernels_,
        "inputs": {"compress": front.scaling.compress} | _lists(front.scaling, _SCALING_ARRAYS),
        "target": {"offset": front.offset, "unit": front.unit},
        "networks": [
            {
                "train_loss": row.train_loss,
                "validation_loss": None if np.isnan(row.validation_loss) else row.validation_loss,
                **_lists(network, _NETWORK_ARRAYS),
            }
            for network, row in zip(front.networks, model.pareto_front_.itertuples(), strict=True)
        ],
    }


def from_state(state: dict[str, Any]) -> RBFRegressor:
    """Rebuild the estimator, or raise a ValueError that says what is damaged."""
    try:
        return _rebuild(state)
    except KeyError as error:
        raise ValueError(f"{error} is missing") from None
    except (TypeError, OverflowError) as error:
        raise ValueError(f"a value is of the wrong kind ({error})") from None


def _rebuild(state: dict[str, Any]) -> RBFRegressor:
    model = RBFRegressor(**{name: state["settings"][name] for name in _SETTINGS})
    check_settings(model.get_params())
    d, members = len(state["inputs"]["origin"]), state["networks"]
    model.n_features_in_ = d
    if (names := state["feature_names"]) is not None:
        if not (isinstance(names, list) and [*map(type, names)] == [str] * d):
            raise ValueError(f"'feature_names' is not a list of {d} names")
        model.feature_names_in_ = np.array(names, dtype=object)
    model.monotonic_cst = state["settings"].get("monotonic_cst")
    networks = [replace(_network(member, d), monotone=model._monotone()) for member in members]
    sizes = [len(network) for network in networks]
    if sizes != sorted(set(sizes)) or state["selected"] not in sizes:
        raise ValueError("the networks' sizes do not form a front that holds the selected one")
    offset, unit = (float(_array(state["target"], name, ())) for name in ("offset", "unit"))
    if model.loss == "poisson" and not (offset == 0 and 1e-290 < unit < 1e290):
        raise ValueError("the target's scale would give rates that are not positive and finite")
    model._front = Front(_scaling(state["inputs"], d), offset, unit, model.loss, networks)
    model.n_kernels_, model.n_iter_ = int(state["selected"]), int(state["n_iter"])
    losses = ([member[name] for member in members] for name in ("train_loss", "validation_loss"))
    model.pareto_front_ = front_table(sizes, next(losses), next(losses), model.n_kernels_)
    return model


def _scaling(part: dict[str, Any], d: int) -> Scaling:
    arrays = {name: _array(part, name, (d,)) for name in ("origin", "unit", "shift", "gain")}
    arrays |= {name: _array(part, name, (d,), _LARGEST_PARAMETER) for name in ("lower", "upper")}
    ordered = (arrays["unit"] > 0) & (arrays["gain"] > 0) & (arrays["lower"] <= arrays["upper"])
    if not (ordered.all() and isinstance(part["compress"], bool)):
        raise ValueError("the scaling of the inputs is impossible")
    return Scaling(compress=part["compress"], **arrays)


def _network(part: dict[str, Any], d: int) -> Network:
    k = len(part["weights"])
    shapes = {"centres": (k, d), "sharpness": (k, d), "weights": (k,), "trend": (d + 1,)}
    centres, sharpness, weights, trend = (
        _array(part, name, shapes[name], _LARGEST_PARAMETER) for name in shapes
    )
    return Network(centres, sharpness, weights, trend)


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
