"""Getting weights and groups to every part of a scikit-learn estimator that takes them.

Only metadata routing reaches all the parts of a wrapper, such as a search's scorer. So a wrapper is
fitted with routing on, whatever the user's setting, and asks for whatever it has not declined.
"""

from collections.abc import Iterator
from contextlib import suppress
from inspect import getfullargspec, unwrap
from typing import Any

from sklearn import clone, config_context
from sklearn.metrics import get_scorer
from sklearn.pipeline import Pipeline
from sklearn.utils.metadata_routing import MetadataRouter, get_routing_for_object
from sklearn.utils.validation import has_fit_parameter

_OFFERED = ("sample_weight", "groups")


def takes_weights(estimator: Any) -> bool:
    """Tell whether weights reach a part that predicts, and not only a scaler or a scorer."""
    with config_context(enable_metadata_routing=True):
        if routed := _routed(estimator):
            return "sample_weight" in routed[1] and any(
                _requests(part, "fit").get("sample_weight") and not hasattr(part, "transform")
                for part in _parts(routed[0])
            )
    return _keyword(estimator, "sample_weight") is not None


def fit_with(estimator: Any, X: Any, y: Any, offered: dict[str, Any]) -> Any:
    """Return a fitted clone, given those of the `offered` arguments that it takes."""
    keywords = {name: _keyword(estimator, name) for name in offered}
    with config_context(enable_metadata_routing=True):
        fitted, taken = _routed(estimator) or (None, set())
        try:
            if fitted is not None:
                fitted.fit(X, y, **{name: offered[name] for name in taken & set(offered)})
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


def _routed(estimator: Any) -> tuple[Any, set[str]] | None:
    """Return a wrapper's clone with requests set, and what it takes; None if it cannot route."""
    estimator = clone(estimator)
    with suppress(NotImplementedError):
        for part in _parts(estimator):
            if getattr(part, "scoring", None) and hasattr(part, "cv"):
                part.scoring = _weighing(part.scoring)
            _request(part)
        if isinstance(router := get_routing_for_object(estimator), MetadataRouter):
            return estimator, router.consumes("fit", _OFFERED)
    return None


def _parts(value: Any) -> Iterator[Any]:
    """Yield an estimator and all those in its parameters, such as a grid's candidates."""
    if hasattr(value, "get_params") and not isinstance(value, type):
        yield value
        value = value.get_params(deep=False)
    if isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _parts(item)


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
        return {name: _weighing(one) for name, one in scoring.items()}
    _request(scorer := get_scorer(scoring))
    return scorer


def _keyword(estimator: Any, wanted: str) -> str | None:
    """Return the keyword by which `fit` takes an argument with routing off, if it does."""
    if isinstance(estimator, Pipeline):
        step, last = estimator.steps[-1]
        inner = _keyword(last, wanted)
        return inner and f"{step}__{inner}"
    if has_fit_parameter(estimator, wanted) or (wanted == "groups" and _is_search(estimator)):
        return wanted
    inner = getattr(estimator, "estimator", getattr(estimator, "regressor", None))
    passes_on = inner is not None and getfullargspec(unwrap(estimator.fit)).varkw
    return _keyword(inner, wanted) if passes_on else None


def _is_search(estimator: Any) -> bool:
    return hasattr(estimator, "cv") and hasattr(estimator, "refit")
