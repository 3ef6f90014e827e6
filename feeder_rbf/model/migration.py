"""Converting a model file of an earlier format, once, as it is loaded.

Each step takes the JSON of one format to that of the next, and nothing outside this module knows
an earlier one. A step checks only the values that it computes with: the rest pass through, to be
checked as the present format.
"""

from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd
from pydantic import TypeAdapter, ValidationError
from pydantic_core import to_json

from feeder_rbf.model.history import USUAL_SHOCK
from feeder_rbf.model.period_effect import PeriodEffect
from feeder_rbf.model.saved_types import SavedCalendar
from feeder_rbf.model.track_record import TrackRecord
from feeder_rbf.panel.calendar import Calendar, from_years
from feeder_rbf.panel.periods import calendar_of
from feeder_rbf.panel.roles import TRIM_AGE, USUAL_WEATHER
from feeder_rbf.rbf.plain_data import (
    NonNegative,
    NonNegatives,
    Positions,
    Positives,
    Real,
    Reals,
    Rising,
    fault,
    require,
)
from feeder_rbf.tables.names import matching

Document = dict[str, Any]

FORMAT_VERSION = 4

# Larger times were dates such as 20231231, which format 1 took for years.
_LAST_YEAR = 3000
# In years: far less than a day, and far more than rounding.
_INSTANT = 1e-9
_LEAST_NOISE = 1e-9
_PRIOR_IN_FORMAT_2 = {
    "feeder_nb2": "lasting_wide",
    "feeder_nb1": "lasting_local",
    "row_nb2": "luck_wide",
    "row_nb1": "luck_local",
    "discount": "fading",
    "discount_floor": "kept",
    "change_odds": "stray_odds",
    "changed_mean": "stray_count",
}


def migrate(document: Document, version: int) -> Document:
    """Return the document in the present format, or raise a ValueError that names a fault."""
    for step in (_from_format_1, _from_format_2, _from_format_3)[version - 1 :]:
        document = step(document)
    return document


def read(document: Document, place: str, kind: Any = Any) -> Any:
    """Return the value at a place such as `history.drift`, checked and made into a `kind`."""
    value: Any = document
    for key in place.split("."):
        require(isinstance(value, dict) and key in value, place, "is missing")
        value = value[key]
    if kind is Any:
        return value
    if kind in (dict, list):
        require(isinstance(value, kind), place, f"is not a {kind.__name__}")
        return value
    try:
        return TypeAdapter(kind).validate_json(to_json(value), strict=True)
    except ValidationError as error:
        raise fault(error, place) from None


def _from_format_1(old: Document) -> Document:
    """Format 1 knew roles only by the names that `prepare` writes, and had no calendar."""
    features = read(old, "features", list[dict])
    numbers = [str(feature.get("name")) for feature in features if feature.get("kind") == "number"]
    time = read(old, "columns.time", str | None)

    def among_numbers(*names: str) -> list[str]:
        return [match for name in names for match in matching(name, numbers)[:1]]

    ageing = among_numbers(TRIM_AGE) + [name for name in numbers if name == time]
    roles = old["columns"] | {
        **{role: [] for role in ("groups", "place", "outcomes", "raises", "lowers")},
        "ageing": dict.fromkeys(ageing, 1.0),
        "weather": among_numbers(*USUAL_WEATHER),
        "exact_times": True,
    }
    calendar, last_time = _timing_of_format_1(old)
    return old | {
        "roles": roles,
        "calendar": None if calendar is None else asdict(calendar),
        "warnings": [],
        "terms": {"gaps": [], "harmonics": 0, "log_length": None},
        "groups": {"feeders": [], "columns": []},
        "track_record": None,
        "regressor": _regressor_of_format_1(old),
        "history": None if old["history"] is None else _history_of_format_1(old),
        "features": [feature | {"gap_share": 0.0, "oldest": None} for feature in features],
        "training": read(old, "training", dict) | {"last_time": last_time},
    }


def _timing_of_format_1(old: Document) -> tuple[Calendar | None, float | None]:
    """Return the calendar that the history's records show, and the latest of their times."""
    if read(old, "history") is None:
        return None, None
    times = read(old, "history.periods", Reals)
    feeders = _feeders_of_records(old)
    if not len(times) or np.abs(times).max() >= _LAST_YEAR:
        return None, None
    return calendar_of(from_years(times), feeders), float(times.max())


def _regressor_of_format_1(old: Document) -> Document:
    """It had no categories, gaps, known directions or companions, and one `compress` for all."""
    n_inputs = len(read(old, "regressor.inputs.origin", list))
    compress = read(old, "regressor.inputs.compress")
    networks = read(old, "regressor.networks", list[dict])
    return old["regressor"] | {
        "settings": read(old, "regressor.settings", dict) | {"monotonic_cst": None},
        "encoding": [{"gaps": False}] * n_inputs,
        "inputs": old["regressor"]["inputs"] | {"compress": [compress] * n_inputs},
        "signs": [0] * n_inputs,
        "networks": [network | {"directions": []} for network in networks],
        "companions": [],
    }


def _history_of_format_1(old: Document) -> Document:
    """It had no discount floor, change points or groups, and kept only levels."""
    years, levels = read(old, "history.drift.years", Rising), read(old, "history.drift.levels")
    never_changed = {"kept": 0, "stray_odds": 0, "stray_count": 1}
    return old["history"] | {
        "variation": read(old, "history.variation", dict) | never_changed,
        "echoes": [],
        "widening": 1,
        "shocks": {"periods": [], "factors": []},
        "drift": {
            # A year's level held from the next new year on, whatever the periods' length.
            "ends": np.nextafter(years + 1, years).tolist(),
            "ratios": levels,
            "noise": [read(old, "history.system_variance")] * len(years),
            "levels": levels,
        },
    }


def _from_format_2(old: Document) -> Document:
    """Format 2 had no coefficients' error, areas or remedies, and did not score its intervals."""
    record = read(old, "track_record", dict | None)
    return old | {
        "error": None,
        "roles": read(old, "roles", dict) | {"treated": []},
        "remedies": {"logs": [], "errors": []},
        "history": None if read(old, "history") is None else _history_of_format_2(old),
        "track_record": None if record is None else record | {"intervals": []},
    }


def _history_of_format_2(old: Document) -> Document:
    """Keep its levels, and run the present filter over the same years for their uncertainty."""
    ends = read(old, "history.drift.ends", Rising)
    levels = read(old, "history.drift.levels", Positives)
    ratios = read(old, "history.drift.ratios", NonNegatives)
    noise = np.maximum(read(old, "history.drift.noise", NonNegatives), _LEAST_NOISE)
    alike = len(ends) == len(levels) == len(ratios) == len(noise)
    require(alike, "history.drift", "has lists of different lengths")
    period = PeriodEffect.prior(read(old, "history.periods", Reals), USUAL_SHOCK)
    level = period.level.followed_by(ends, ratios + noise / 2, noise)
    variance = read(old, "history.system_variance", NonNegative)
    period = replace(
        period,
        level=replace(level, levels=levels, slopes=np.zeros(len(levels))),
        variances=np.log1p([variance if period.is_short else 0.0]),
    )
    prior = {new: read(old, f"history.variation.{was}") for new, was in _PRIOR_IN_FORMAT_2.items()}
    return old["history"] | {
        "prior": prior,
        "calibration": read(old, "history.widening"),
        "areas": [],
        "period": TypeAdapter(PeriodEffect).dump_python(period, mode="json"),
        "format_2": {"echoes": read(old, "history.echoes")},
    }


def _from_format_3(old: Document) -> Document:
    """Format 3 was laid out by hand, and kept only the words of warnings."""
    features = read(old, "features", list[dict])
    roles = read(old, "roles", dict) | {
        "features": [feature.get("name") for feature in features],
        "labels": [feature.get("name") for feature in features if feature.get("kind") == "label"],
        "exposure_factor": 1,  # its rates are in the table's own unit
    }
    if read(old, "roles.exposure") is None:
        scatter = {"values": read(old, "scatter.residuals")}
    else:
        scatter = read(old, "scatter.dispersion")
    new = old | {
        "roles": roles,
        "regressor": _regressor_of_format_3(old),
        "encoder": {"features": [*map(_feature_of_format_3, features)]},
        "scatter": scatter,
        "remedies": read(old, "remedies", dict) | {"columns": read(old, "roles.treated")},
        "history": None if read(old, "history") is None else _history_of_format_3(old),
        "notes": _warnings_of_format_3(old),
    }
    # This marks a model that was trained in format 1, though it may have been saved again since.
    dated = read(old, "roles.exact_times", bool) and read(old, "calendar") is not None
    del roles["exact_times"]
    return _at_period_starts(new) if dated and new["history"] is not None else new


def _regressor_of_format_3(old: Document) -> Document:
    """It had only Gaussian kernels, and no network for the scatter."""
    settings = read(old, "regressor.settings", dict) | {"rough_kernels": False}
    return old["regressor"] | {"settings": settings, "rough_networks": [], "scatter": None}


def _feature_of_format_3(old: Document) -> Document:
    """An age was level past `oldest`. It stays so for every age that was in the training rows."""
    if old.get("kind") != "number":
        return old
    return old | {"rises_past": None if old.get("oldest") is None else old.get("high")}


def _history_of_format_3(old: Document) -> Document:
    records = {name: read(old, f"history.{name}") for name in ("periods", "counts", "expected")}
    has_echoes = read(old, "history.format_2") is not None
    return old["history"] | {
        "names": read(old, "history.feeders"),
        "records": records | {"feeders": _feeders_of_records(old).tolist()},
        "echoes": read(old, "history.format_2.echoes") if has_echoes else [],
    }


def _feeders_of_records(old: Document) -> np.ndarray:
    """Number each record's feeder, from how many records each feeder has."""
    lengths = read(old, "history.n_records", Positives)
    whole = lengths.sum() == len(read(old, "history.periods", list)) and not (lengths % 1).any()
    require(whole, "history.n_records", "does not add up to the number of periods")
    return np.repeat(np.arange(len(lengths)), lengths.astype(int))


def _warnings_of_format_3(old: Document) -> list[Document]:
    """Those that the track record gave get their codes and sizes back from it."""
    record = read(old, "track_record", TrackRecord | None)
    own = [*record.warnings(), *record.distribution_warnings()] if record else []
    known = {note.text: {"code": note.code, "size": note.size} for note in own}
    unknown = {"code": "saved_warning", "size": None}
    return [{"text": text} | known.get(text, unknown) for text in read(old, "warnings", list[str])]


def _at_period_starts(model: Document) -> Document:
    """Move format 1's times, such as 31 December, to the starts of their periods.

    Rows now stand there. The records move with them, so the same ones are earlier than a row, by
    the same number of periods, and each year's level holds from the same period on.
    """
    calendar = read(model, "calendar", SavedCalendar)

    def starts(times: np.ndarray) -> np.ndarray:
        require((np.abs(times) < _LAST_YEAR).all(), "history.periods", "are out of range")
        return calendar.times(calendar.periods_of(from_years(times)))

    kinds = {"feeders": Positions, "periods": Reals, "counts": NonNegatives, "expected": Positives}
    columns = {name: read(model, f"history.records.{name}", kind) for name, kind in kinds.items()}
    alike = len(set(map(len, columns.values()))) == 1
    require(alike, "history", "has lists of records of different lengths")
    times = columns["periods"]
    in_order = (np.diff(times) > 0) | (np.diff(columns["feeders"]) > 0)
    require(in_order.all(), "history.periods", "are out of order")
    # Irregular dates can put two of a feeder's records in one period.
    records = pd.DataFrame(columns | {"periods": starts(times)})
    records = records.groupby(["feeders", "periods"], as_index=False).sum()

    ends = []
    for end in read(model, "history.period.level.ends", Rising):
        latest = times[times <= end].max(initial=np.floor(end))
        periods_left = np.floor((end - latest) * calendar.per_year - _INSTANT).clip(0)
        ends.append(starts(np.array([latest]))[0] + periods_left / calendar.per_year + _INSTANT)

    last_time = read(model, "training.last_time", Real)
    model["training"]["last_time"] = float(starts(np.array([last_time]))[0])
    model["history"]["records"] = records.to_dict("list")
    model["history"]["period"]["level"]["ends"] = np.array(ends).tolist()
    return model
