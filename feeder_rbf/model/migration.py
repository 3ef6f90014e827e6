"""Bringing a model file of an earlier format up to the present one, as it is loaded."""

import json
from dataclasses import asdict, replace

import numpy as np

from feeder_rbf.model.feeder_effect import FeederPrior
from feeder_rbf.model.format_2_history import level_of
from feeder_rbf.model.history import USUAL_SHOCK
from feeder_rbf.model.json_fields import LEAST, Fields
from feeder_rbf.model.period_effect import PeriodEffect
from feeder_rbf.panel.calendar import from_years
from feeder_rbf.panel.periods import calendar_of
from feeder_rbf.panel.roles import TRIM_AGE, USUAL_WEATHER
from feeder_rbf.tables.names import matching

# What format 2 calls each of `FeederPrior`'s fields.
_PRIOR = (
    *("lasting_wide", "lasting_local", "luck_wide", "luck_local"),
    *("fading", "kept", "stray_odds", "stray_count"),
)


def from_format_2(old: Fields) -> Fields:
    """Format 2 had no coefficients' error, areas or remedies, and did not score its intervals."""
    changes: dict[str, object] = {
        "training": old.part("training").values | {"format": old.get("format_version", int)},
        "error": None,
        "roles": old.part("roles").values | {"treated": []},
        "remedies": {"logs": [], "errors": []},
        "history": None if old.is_null("history") else _effects(old.part("history")),
    }
    if not old.is_null("track_record"):
        changes["track_record"] = old.part("track_record").values | {"intervals": []}
    return Fields(old.values | changes)


def _effects(old: Fields) -> dict[str, object]:
    drift, variance = old.part("drift"), old.number("system_variance", least=0)
    ends, least = drift.rising("ends"), {"ratios": 0, "noise": 0, "levels": LEAST}
    ratios, noise, levels = (drift.numbers(name, it, len(ends)) for name, it in least.items())
    period = PeriodEffect.prior(old.numbers("periods"), USUAL_SHOCK)
    period = replace(
        period,
        level=level_of(period.level, ends, ratios, noise, levels),
        variances=np.log1p([variance * (period.step < 0.9)]),
    )
    prior = FeederPrior(*(old.part("variation").number(it, least=0) for it in _PRIOR))
    earlier = {"echoes": old.get("echoes", list), "system_variance": variance}
    return old.values | {
        "prior": prior._asdict(),
        "calibration": old.number("widening", least=0),
        "areas": [],
        "period": json.loads(json.dumps(asdict(period), default=np.ndarray.tolist)),
        "format_2": earlier | {"ratios": ratios.tolist(), "noise": noise.tolist()},
    }


def from_format_1(old: Fields) -> Fields:
    """Format 1 knew roles only by the names that `prepare` writes, and had no calendar."""
    features, columns = old.parts("features"), old.part("columns")
    numbers = [it.get("name", str) for it in features if it.get("kind", str) == "number"]

    def found(*names: str) -> list[str]:
        return [match for name in names for match in matching(name, numbers)[:1]]

    ageing = found(TRIM_AGE) + [name for name in numbers if name == columns.optional("time", str)]
    roles = {
        **columns.values,
        **{kind: [] for kind in ("groups", "place", "outcomes", "raises", "lowers")},
        "ageing": dict.fromkeys(ageing, 1.0),
        "weather": found(*USUAL_WEATHER),
        "exact_times": True,
    }
    calendar, last_time = _timing(old)
    changes: dict[str, object] = {
        "roles": roles,
        "calendar": calendar,
        "warnings": [],
        "terms": {"gaps": [], "harmonics": 0, "log_length": None},
        "groups": {"feeders": [], "columns": []},
        "track_record": None,
        "history": None if old.is_null("history") else _history(old.part("history")),
        "features": [it.values | {"gap_share": 0.0, "oldest": None} for it in features],
        "training": old.part("training").values | {"last_time": last_time},
    }
    return Fields(old.values | changes)


def _history(old: Fields) -> dict[str, object]:
    """Format 1 had no discount floor, change points or groups, and kept only levels."""
    drift = old.part("drift")
    years = drift.rising("years")
    levels = drift.numbers("levels", least=LEAST, length=len(years)).tolist()
    return old.values | {
        "variation": old.part("variation").values | {"kept": 0, "stray_odds": 0, "stray_count": 1},
        "echoes": [1] * len(old.get("feeders", list)),
        "widening": 1,
        "shocks": {"periods": [], "factors": []},
        "drift": {
            # A year's level held from the next new year on, whatever the periods' length.
            "ends": np.nextafter(years + 1, years).tolist(),
            "ratios": levels,
            "noise": [old.number("system_variance", least=0)] * len(years),
            "levels": levels,
        },
    }


def _timing(old: Fields) -> tuple[dict[str, object] | None, float | None]:
    """Return the calendar that the history's records show, and the latest of their times."""
    if old.is_null("history") or not len(times := old.part("history").numbers("periods")):
        return None, None
    lengths = old.part("history").numbers("n_records", least=1)
    whole = lengths.sum() == len(times) and not (lengths % 1).any()
    old.require(whole, "history.n_records", "does not add up to the number of periods")
    # Larger times were dates such as 20231231, which format 1 took for years.
    if not np.abs(times).max() < 3000:
        return None, None
    calendar = calendar_of(
        from_years(times), np.repeat(np.arange(len(lengths)), lengths.astype(int))
    )
    return None if calendar is None else asdict(calendar), float(times.max())


MIGRATIONS = from_format_1, from_format_2
