"""Getting weights and groups to every part of a scikit-learn estimator that takes them.

Only metadata routing reaches all the parts of a wrapper, such as a search's scorer. So a wrapper is
fitted with routing on, whatever the user's setting, and asks for whatever it has not declined.
"""

from collections.abc import Iterator
from contextlib import suppress
from inspect import getfullargspec, unwrap
from typing import Any

from sklearn import clone, config_context
from sklearn.compose import TransformedTargetRegressor
from sklearn.ensemble import BaggingRegressor, StackingRegressor
from sklearn.feature_selection import RFECV
from sklearn.linear_model import LinearRegression, RANSACRegressor, RidgeCV
from sklearn.metrics import get_scorer
from sklearn.pipeline import Pipeline
from sklearn.tree import DecisionTreeRegressor
from sklearn.utils.metadata_routing import MetadataRouter, get_routing_for_object
from sklearn.utils.validation import has_fit_parameter

_OFFERED = ("sample_weight", "groups")
# What None stands for in a wrapper. It makes that part as it fits, too late to ask for weights.
_DEFAULT_PARTS: list[tuple[type, str, Any]] = [
    (BaggingRegressor, "estimator", DecisionTreeRegressor()),
    (RANSACRegressor, "estimator", LinearRegression()),
    (RFECV, "scoring", "r2"),
    (StackingRegressor, "final_estimator", RidgeCV()),
    (TransformedTargetRegressor, "regressor", LinearRegression()),
]


def takes_weights(estimator: Any) -> bool:
    """Tell whether weights reach a part that predicts, and not only a scaler or a scorer."""
    with config_context(enable_metadata_routing=True):
        if (routed := _routed(estimator)) is not None:
            return _reaches_predictor(routed)
    return _keyword(estimator, "sample_weight") is not None


def fit_with(estimator: Any, X: Any, y: Any, offered: dict[str, Any]) -> Any:
    """Return a fitted clone, given those of the `offered` arguments that it takes."""
    keywords = {name: _keyword(estimator, name) for name in offered}
    with config_context(enable_metadata_routing=True):
        try:
            if (fitted := _routed(estimator)) is not None:
                fitted.fit(X, y, **{name: offered[name] for name in _taken(fitted) & set(offered)})
                return fitted
        except Exception:
            # A part may have been written for routing off. Try that, unless it loses the weights.
            if not keywords.get("sample_weight", True) and takes_weights(estimator):
                raise
    fitted = clone(estimator)
    is_wrapper = any(hasattr(part, "fit") for part in _parts(fitted) if part is not fitted)
    with config_context(enable_metadata_routing=False if is_wrapper else None):
        fitted.fit(X, y, **{key: offered[name] for name, key in keywords.items() if key})
    return fitted


def _routed(estimator: Any) -> Any:
    """Return a wrapper's clone with requests set, or None if routing off serves it better."""
    asking = clone(estimator)
    with suppress(NotImplementedError):
        for part in _parts(asking):
            _spell_out_defaults(part)
            if getattr(part, "scoring", None) and hasattr(part, "cv"):
                part.scoring = _weighing(part.scoring)
            _request(part)
        for part in _parts(asking):
            if isinstance(part, StackingRegressor):
                _spare_final_estimator(part)
        declined = any(
            _requests(part, "fit").get("sample_weight") is False for part in _parts(asking)
        )
        # Bagging draws rows by weight even for a part that takes none, which its router hides.
        hidden = not (declined or _reaches_predictor(asking)) and _keyword(asking, "sample_weight")
        if isinstance(get_routing_for_object(asking), MetadataRouter) and not hidden:
            return asking
    return None


def _taken(part: Any) -> set[str]:
    taken = get_routing_for_object(part).consumes("fit", _OFFERED)
    # A pipeline passes on what a selector's `fit` takes, but does not say so.
    if isinstance(part, Pipeline):
        return taken.union(*map(_taken, _estimators_in(part.steps)))
    return taken


def _spare_final_estimator(stack: StackingRegressor) -> None:
    """A stack hands its final estimator all that it gets, so it may get only what that takes."""
    for name in set(_OFFERED) - _taken(stack.final_estimator):
        for part in _parts(stack):
            if _requests(part, "fit").get(name):
                part.set_fit_request(**{name: False})


def _reaches_predictor(part: Any) -> bool:
    if isinstance(part, Pipeline):
        return _reaches_predictor(part.steps[-1][1])
    if "sample_weight" not in _taken(part):
        return False
    if _requests(part, "fit").get("sample_weight") and not hasattr(part, "transform"):
        return True
    return any(map(_reaches_predictor, _estimators_in(part.get_params(deep=False))))


def _spell_out_defaults(part: Any) -> None:
    for kind, name, default in _DEFAULT_PARTS:
        if isinstance(part, kind) and getattr(part, name) is None:
            setattr(part, name, clone(default, safe=False))


def _parts(estimator: Any) -> Iterator[Any]:
    """Yield an estimator and all those inside it, such as a grid's candidates."""
    yield estimator
    for inner in _estimators_in(estimator.get_params(deep=False)):
        yield from _parts(inner)


def _estimators_in(value: Any) -> Iterator[Any]:
    if hasattr(value, "get_params") and not isinstance(value, type):
        yield value
    elif isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _estimators_in(item)


def _requests(part: Any, method: str) -> dict[str, Any]:
    """Return what one of a part's own methods asks for; None where the user has not said."""
    routing = get_routing_for_object(part)
    own = routing._self_request if isinstance(routing, MetadataRouter) else routing
    return {} if own is None else getattr(own, method).requests


def _request(part: Any) -> None:
    for method in ("fit", "score"):
        unset = [name for name in _OFFERED if _requests(part, method).get(name, False) is None]
        if unset and (setter := getattr(part, f"set_{method}_request", None)):
            setter(**dict.fromkeys(unset, True))


def _weighing(scoring: Any) -> Any:
    if isinstance(scoring, list | tuple | set):
        scoring = {name: name for name in scoring}
    if isinstance(scoring, dict):
        return {name: _weighing(metric) for name, metric in scoring.items()}
    _request(scorer := get_scorer(scoring))
    return scorer


def _keyword(estimator: Any, wanted: str) -> str | None:
    """Return the keyword by which `fit` takes an argument with routing off, if it does."""
    if isinstance(estimator, Pipeline):
        step, last = estimator.steps[-1]
        inner = _keyword(last, wanted)
        return f"{step}__{inner}" if inner else None
    if has_fit_parameter(estimator, wanted) or (wanted == "groups" and _is_search(estimator)):
        return wanted
    inner = getattr(estimator, "estimator", getattr(estimator, "regressor", None))
    passes_on = inner is not None and getfullargspec(unwrap(estimator.fit)).varkw
    return _keyword(inner, wanted) if passes_on else None


def _is_search(estimator: Any) -> bool:
    return hasattr(estimator, "cv") and hasattr(estimator, "refit")
