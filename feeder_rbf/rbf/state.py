"""A fitted estimator as plain data, and back. The record of its search is left out."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from numbers import Integral
from typing import Annotated, Any

import numpy as np
from pydantic import Discriminator, Field, Tag

from feeder_rbf.rbf.front import Front, front_table
from feeder_rbf.rbf.inputs import Category, Number, Scaling
from feeder_rbf.rbf.losses import LOSSES, LogLink, Loss
from feeder_rbf.rbf.metric import Metric
from feeder_rbf.rbf.network import Monotone, Network
from feeder_rbf.rbf.plain_data import (
    Count,
    Positions,
    SavedAs,
    Share,
    array,
    require,
    require_shape,
)
from feeder_rbf.rbf.regressor import RBFRegressor, check_settings
from feeder_rbf.rbf.rough import SOLVED_CENTRES, Layer, Member, RoughNetwork, smooth_parts

# No fit comes near this, and below it no sum or product in a prediction can overflow.
_LARGEST_PARAMETER = 1e30
# The same for the unit of a target that is the exponential of the network's output.
_LARGEST_LOG_UNIT = 1e290
_FLOATS = np.finfo(float)

_Finite = Annotated[float, Field(allow_inf_nan=False)]
_Noise = Annotated[float, Field(ge=0, le=_LARGEST_PARAMETER)]
_Sign = Annotated[int, Field(ge=-1, le=1)]
_Vector = Annotated[np.ndarray, array(1, -_LARGEST_PARAMETER, _LARGEST_PARAMETER)]
_Matrix = Annotated[np.ndarray, array(2, -_LARGEST_PARAMETER, _LARGEST_PARAMETER)]
_Offsets = Annotated[np.ndarray, array(1, _FLOATS.min, _FLOATS.max)]
_Scales = Annotated[np.ndarray, array(1, float(_FLOATS.smallest_subnormal), _FLOATS.max)]


@dataclass
class _Settings:
    archive_size: Count
    loss: str
    max_iter: Count
    max_kernels: Count | None
    method: str
    min_kernels: Count
    random_state: int | None
    rough_kernels: bool
    selection: str
    validation_fraction: float
    monotonic_cst: list[_Sign] | dict[str, _Sign] | None


@dataclass
class _Scaling:
    origin: _Offsets
    unit: _Scales
    compress: Annotated[np.ndarray, SavedAs(list[bool], np.array, np.ndarray.tolist)]
    shift: _Offsets
    gain: _Scales
    lower: _Vector
    upper: _Vector


@dataclass
class _Target:
    offset: _Finite
    unit: Annotated[_Finite, Field(ge=0)]


@dataclass
class _Network:
    centres: _Matrix
    sharpness: _Matrix
    weights: _Vector
    trend: _Vector
    directions: _Matrix


@dataclass
class _Member(_Network):
    train_loss: _Finite
    validation_loss: _Finite | None


@dataclass
class _Layer:
    inputs: Positions
    knots: _Matrix
    heights: _Matrix
    mixing: _Matrix | None
    ridge: _Noise
    alone: bool
    share: Share
    centres: _Matrix
    values: _Vector
    noises: Annotated[np.ndarray, array(1, 0, _LARGEST_PARAMETER)] | None


@dataclass
class _RoughMember:
    smooth: Annotated[list[_Network], Field(min_length=1)]
    layers: Annotated[list[_Layer], Field(min_length=1)]
    train_loss: _Finite
    validation_loss: _Finite


def _kind(feature: object) -> str:
    is_number = "gaps" in feature if isinstance(feature, dict) else isinstance(feature, Number)
    return "number" if is_number else "category"


_Feature = Annotated[
    Annotated[Number, Tag("number")] | Annotated[Category, Tag("category")], Discriminator(_kind)
]


@dataclass
class _State:
    settings: _Settings
    feature_names: list[str] | None
    n_iter: Count
    selected: Count
    encoding: list[_Feature]
    inputs: _Scaling
    signs: list[_Sign]
    target: _Target
    networks: list[_Member]
    rough_networks: list[_RoughMember]
    companions: list[_Network]
    scatter: _Network | None


def _state_of(model: RBFRegressor) -> _State:
    front, names = model._front, getattr(model, "feature_names_in_", None)
    settings = {field.name: _plain(getattr(model, field.name)) for field in fields(_Settings)}
    settings["loss"] = front.loss
    settings["monotonic_cst"] = _plain_signs(model.monotonic_cst)
    if not isinstance(model.random_state, Integral):
        settings["random_state"] = None
    members, rough_members = [], []
    for member, row in zip(front.networks, model.pareto_front_.itertuples(), strict=True):
        losses: Any = row.train_loss, None if np.isnan(row.validation_loss) else row.validation_loss
        if isinstance(member, RoughNetwork):
            parts = list(map(_saved, member.smooth)), list(map(_saved_layer, member.layers))
            rough_members.append(_RoughMember(*parts, *losses))
        else:
            members.append(_Member(*_fields_of(_Network, member).values(), *losses))
    return _State(
        settings=_Settings(**settings),
        feature_names=None if names is None else names.tolist(),
        n_iter=int(model.n_iter_),
        selected=int(model.n_kernels_),
        encoding=list(front.features),
        inputs=_Scaling(**_fields_of(_Scaling, front.scaling)),
        signs=smooth_parts(front.networks[0])[0].signs[:-1].astype(int).tolist(),
        target=_Target(float(front.offset), float(front.unit)),
        networks=members,
        rough_networks=rough_members,
        companions=[_saved(network) for network in front.companions],
        scatter=None if front.scatter is None else _saved(front.scatter),
    )


def _saved(network: Network) -> _Network:
    return _Network(**_fields_of(_Network, network))


def _saved_layer(layer: Layer) -> _Layer:
    own = {name: value for name, value in vars(layer).items() if name in _Layer.__annotations__}
    return _Layer(**vars(layer.metric), **own)


def _fields_of(kind: type, holder: object) -> dict[str, Any]:
    return {field.name: getattr(holder, field.name) for field in fields(kind)}


def _plain(setting: Any) -> Any:
    return setting.item() if isinstance(setting, np.generic) else setting


def _plain_signs(constraints: Any) -> list[int] | dict[str, int] | None:
    if isinstance(constraints, Mapping):
        return {name: int(sign) for name, sign in constraints.items()}
    return None if constraints is None else [int(sign) for sign in constraints]


def _regressor_of(state: _State) -> RBFRegressor:
    """Check the fields against each other, and rebuild the estimator."""
    model = RBFRegressor(**vars(state.settings))
    check_settings(model.get_params())
    features, n_inputs = state.encoding, sum(map(len, state.encoding))
    for feature in features:
        if isinstance(feature, Category):
            _check_category(feature)
    model.n_features_in_ = len(features)
    if state.feature_names is not None:
        require(len(state.feature_names) == len(features), "feature_names", "do not match encoding")
        model.feature_names_in_ = np.array(state.feature_names, dtype=object)

    monotone = model._monotone(features)
    networks = [_network(saved, "networks", n_inputs, monotone) for saved in state.networks]
    companions = [_network(saved, "companions", n_inputs, monotone) for saved in state.companions]
    loss = LOSSES[model.loss]
    rough = [_rough_network(saved, n_inputs, monotone, loss) for saved in state.rough_networks]
    members: list[Member] = [*networks, *rough]
    sizes = [len(member) for member in members]
    require(sizes == sorted(set(sizes)), "networks", "are not in order of size")
    require(state.selected in sizes, "selected", "is the size of no network")
    require(
        bool(networks) and state.signs == networks[0].signs[:-1].tolist(),
        "signs",
        "differ from monotonic_cst",
    )

    inputs, offset, unit = state.inputs, state.target.offset, state.target.unit
    require_shape((n_inputs,), "inputs", inputs, *vars(inputs))
    require((inputs.lower <= inputs.upper).all(), "inputs.lower", "is above upper")
    if isinstance(loss, LogLink):
        usable = offset == 0 and 1 / _LARGEST_LOG_UNIT < unit < _LARGEST_LOG_UNIT
        require(usable, "target", "has an impossible scale")
    scaling = Scaling(**vars(inputs))
    scatter = None if state.scatter is None else _network(state.scatter, "scatter", n_inputs, ())
    model._front = Front(features, scaling, offset, unit, model.loss, members, companions, scatter)
    model.n_kernels_, model.n_iter_ = state.selected, state.n_iter
    judged: list[Any] = [*state.networks, *state.rough_networks]
    train_losses = [member.train_loss for member in judged]
    held_losses = [member.validation_loss for member in judged]
    model.pareto_front_ = front_table(sizes, train_losses, held_losses, state.selected)
    return model


def _check_category(category: Category) -> None:
    labels, shares = category.labels, np.array(category.shares)
    require(len(set(labels)) == len(labels), "encoding.labels", "repeat a name")
    require_shape((len(labels),), "encoding", category, "shares")
    whole = (shares >= 0).all() and np.isclose(shares.sum(), 1)
    require(whole, "encoding.shares", "do not add up to 1")


def _network(saved: _Network, place: str, n_inputs: int, monotone: Monotone) -> Network:
    n_kernels, n_mixtures = len(saved.weights), len(saved.directions)
    require_shape((n_kernels, n_inputs + n_mixtures), place, saved, "centres", "sharpness")
    require_shape((n_inputs + 1,), place, saved, "trend")
    if n_mixtures:
        require_shape((n_mixtures, n_inputs), place, saved, "directions")
    directions = saved.directions.reshape(n_mixtures, n_inputs)
    network = Network(
        saved.centres, saved.sharpness, saved.weights, saved.trend, directions, monotone
    )
    against = (saved.trend * network.signs < 0).any() or (directions * network.signs[:-1]).any()
    require(not against, f"one of the {place}", "goes against monotonic_cst")
    return network


def _rough_network(
    saved: _RoughMember, n_inputs: int, monotone: Monotone, loss: Loss
) -> RoughNetwork:
    smooth = tuple(_network(one, "smooth networks", n_inputs, monotone) for one in saved.smooth)
    free = np.flatnonzero(smooth[0].signs[:-1] == 0)
    layers = tuple(_layer(one, free) for one in saved.layers)
    require(round(sum(layer.share for layer in layers), 9) <= 1, "layers", "have shares above 1")
    return RoughNetwork(smooth, layers, loss)


def _layer(saved: _Layer, free: np.ndarray) -> Layer:
    d, m = len(saved.inputs), len(saved.values)
    require(d > 0 and np.isin(saved.inputs, free).all(), "layers.inputs", "are not free inputs")
    require_shape((d, max(saved.knots.shape[1], 1)), "layers", saved, "knots", "heights")
    require_shape((m, d), "layers", saved, "centres")
    if saved.mixing is not None:
        require_shape((d, d), "layers", saved, "mixing")
    if saved.noises is not None:
        require(
            len(saved.noises) == m > SOLVED_CENTRES, "layers.noises", "do not match the centres"
        )
    metric = Metric(**_fields_of(Metric, saved))
    return Layer(metric, saved.alone, saved.share, saved.centres, saved.values, saved.noises)


SavedRegressor = Annotated[RBFRegressor, SavedAs(_State, _regressor_of, _state_of)]
