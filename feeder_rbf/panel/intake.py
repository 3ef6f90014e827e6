"""A table to learn from: read it, settle its columns' roles, and say what was found."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from feeder_rbf._doubts import Doubt, stop
from feeder_rbf._errors import InputError, setting
from feeder_rbf._formatting import listing, rows, whole
from feeder_rbf._results import Note, as_notes
from feeder_rbf.panel import words
from feeder_rbf.panel.discovery import Evidence, is_row_number
from feeder_rbf.panel.finder import find_id_and_time, no_failures
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.parsing import FeederTable, Needs, without_false_places
from feeder_rbf.panel.profiles import is_personal
from feeder_rbf.panel.roles import TREATED, Names, Roles, factor_to_miles, listed, refuse_both
from feeder_rbf.panel.units import LENGTH
from feeder_rbf.panel.values import Column, Labels, gaps_in
from feeder_rbf.settings.reading import Reading, SheetReading
from feeder_rbf.tables import Source, Table, find_column, name_key
from feeder_rbf.tables.names import matching

MOST_LABELS = 30
_FEWEST_ROWS = 2
_VALUES_SEEN = 200
_MOST_CELLS = 0.9
_MOST_MILES = 1000  # of the usual feeder
_OBSERVED = re.compile(r"observed[_ ]", re.IGNORECASE)
_MOST_DEGREES = (90, 180)  # of a latitude and a longitude


@dataclass(frozen=True)
class Stated:
    """What the user said of the columns. Where a role is None, it is found from the table."""

    target: str
    exposure: str | None = None
    id: str | None = None
    time: str | None = None
    features: Names = None
    target_is_rate: bool = False
    group: Names = None
    outcomes: Names = None
    ageing: Names = None
    weather: Names = None
    raises: Names = None
    lowers: Names = None
    place: Names = None
    treated: Names = ()

    @classmethod
    def among(cls, target: str, options: Mapping[str, Any]) -> Self:
        """Pick the roles out of a command's options."""
        names = options.keys() & {role.name for role in fields(cls)} - {"target"}
        return cls(target, **{name: options[name] for name in names})

    @property
    def columns(self) -> list[str]:
        """Those that the table must have."""
        keys = filter(None, [self.target, self.exposure, self.id, self.time])
        lists = (self.features, self.group, self.treated)
        return [*keys, *(name for names in lists for name in listed(names) or ())]


def learning_panel(
    source: Source, stated: Stated, sheet: str | None = None, reading: Reading | None = None
) -> Panel:
    reading = SheetReading.among(reading or Reading(), SheetReading.of({"sheet": sheet}))
    return panel_to_learn(FeederTable.open(source, reading, stated.columns), stated)


def panel_to_learn(table: FeederTable, stated: Stated) -> Panel:
    """Return every row, with the roles settled. Its `recorded` rows are those to learn from."""
    stated = _with_id_and_time(table.cells, stated)
    names = [*table.cells]
    if stated.features is not None:
        names = [*stated.columns, *(listed(stated.outcomes) or [])]
    converted = table.converted(names, stated.id, listed(stated.group) or [])
    panel = table.panel_for(Needs(_named_roles(converted, stated), causes=False))
    _refuse_unclear_length(panel)
    notes = [*panel.notes, *_row_notes(panel)]
    panel = _with_text_settled(_without_personal(panel, stated, notes), stated, notes)
    roles = _with_numbers_settled(panel, stated, notes)
    features = {name: panel.features[name] for name in roles.features}
    what = f" of {listing(roles.features, 30)}" if roles.features else ""
    each = f", each for one {panel.calendar.noun}" if panel.dated.any() else ""
    notes += [
        Note.info(
            "learning",
            f"Learning {roles.target!r} from {rows(int(panel.recorded.sum()))}{what}{each}.",
        )
    ]
    if roles.id:
        when = f", and periods by {roles.time!r}" if roles.time else ""
        notes.append(Note.info("keys", f"Feeders go by {roles.id!r}{when}."))
    if described := roles.describe():
        notes.append(Note.info("roles", described))
    return without_false_places(
        replace(panel, roles=roles, features=features, notes=as_notes(notes))
    )


def _refuse_unclear_length(panel: Panel) -> None:
    """Prices are by the mile, so feet or metres must not pass for miles."""
    header, lengths = panel.roles.exposure or "", panel.exposure[panel.exposure > 0]
    is_bare_length = words.says(header, words.LENGTH) and LENGTH.unit_in(header) is None
    if is_bare_length and len(lengths) and (usual := np.median(lengths)) > _MOST_MILES:
        cause = f"{panel.source}: {header!r} has no unit, and is usually {whole(usual)}."
        readings = {
            f"If it is in {unit}": f"head it '{header} ({unit})'"
            for unit in ("feet", "metres", "miles")
        }
        raise stop(Doubt("unit_unknown", cause, 1, "miles", readings))


def left_out(panel: Panel) -> dict[str, int]:
    """Count the rows that cannot be learned from, by reason."""
    unknown = np.isnan(panel.counts)
    reasons = {
        f"no {panel.roles.target!r}": unknown,
        f"no {panel.roles.exposure!r} (empty or zero)": ~unknown & ~panel.recorded,
    }
    return {reason: int(which.sum()) for reason, which in reasons.items() if which.any()}


def _with_id_and_time(cells: Table, stated: Stated) -> Stated:
    """Look among the columns that have no other role."""
    id, time = (name and find_column(cells, name) for name in (stated.id, stated.time))
    if id is None or time is None:
        inputs = (stated.outcomes, stated.ageing, stated.weather, stated.raises, stated.lowers)
        taken = [*stated.columns, *(name for names in inputs for name in listed(names) or ())]
        free = [name for name in cells if name in (id, time) or not matching(name, taken)]
        id, time = find_id_and_time(cells.only(*free), id, time) if len(cells) else (id, time)
    return replace(stated, id=id or None, time=time or None)


def _named_roles(table: Table, stated: Stated) -> Roles:
    def find(names: Names) -> tuple[str, ...]:
        return tuple(dict.fromkeys(find_column(table, name) for name in listed(names) or ()))

    asked = {role: getattr(stated, role) for role in ("target", "exposure", "id", "time")}
    keys = {role: find_column(table, name) for role, name in asked.items() if name is not None}
    role_of: dict[str, str] = {}
    for role, name in keys.items():
        if role_of.setdefault(name, role) != role:
            raise InputError(
                f"The column {name!r} is given as both {setting(role_of[name])} and"
                f" {setting(role)}. Give each its own column."
            )
    features, groups, outcomes = map(find, (stated.features, stated.group, stated.outcomes))
    refuse_both("target", [keys["target"]], "features", features)
    refuse_both("outcomes", outcomes, "features", features)
    refuse_both("target", [keys["target"]], "group", groups)
    if stated.features is None:
        others = (name for name in table if name not in {*role_of, *groups, *outcomes})
        # Sorted, so that moving a column in a spreadsheet does not change the model.
        features = tuple(
            sorted((name for name in others if not _OBSERVED.match(name)), key=name_key)
        )
    treated = find(stated.treated)
    if treated and stated.exposure is None:
        raise InputError(f"{setting('treated')} needs the miles. Give {setting('exposure')}.")
    if stated.treated is None and stated.exposure is not None:
        inputs = (stated.raises, stated.lowers, stated.ageing, stated.weather)
        named = [name for names in inputs for name in listed(names) or ()]
        shares = (name for name in features if TREATED.fullmatch(name) and _is_share(table[name]))
        treated = tuple(name for name in shares if not matching(name, named))
    features = tuple(name for name in features if name not in treated)
    return Roles(
        features=features,
        treated=treated,
        target_is_rate=stated.target_is_rate,
        labels=tuple(name for name in features if table[name].dtype.kind in "OU"),
        groups=groups,
        outcomes=outcomes,
        exposure_factor=factor_to_miles(keys.get("exposure")),
        **keys,  # type: ignore[arg-type]
    )


def _is_share(column: pd.Series) -> bool:
    return column.dtype.kind in "iuf" and column.dropna().between(0, 1 + 1e-6).all()


def _row_notes(panel: Panel) -> list[Note]:
    """Say which rows are left out, and what else looks like a mistake."""
    lacking, used, roles = left_out(panel), panel.recorded, panel.roles
    if used.sum() < _FEWEST_ROWS:
        reasons = "".join(f"; {n:,} with {reason}" for reason, n in lacking.items())
        raise InputError(
            f"{panel.source} has {rows(int(used.sum()))} to learn from{reasons}."
            f" A model needs at least {_FEWEST_ROWS}, and some hundreds to be of use."
        )
    notes = [
        Note.info("rows_left_out", f"Left out {rows(n)} with {reason}.")
        for reason, n in lacking.items()
    ]
    counts = panel.counts[used]
    if negative := int((counts < 0).sum()):
        notes.append(
            Note.info(
                "negative_target",
                f"The target is negative in {rows(negative)}, which a failure rate cannot be."
                f" If such a value stands for a gap, give it with {setting('missing')}.",
            )
        )
    pairs = pd.DataFrame({"feeder": panel.feeders.codes, "period": panel.periods})
    if repeated := int(pairs[used & panel.dated & (panel.feeders.codes >= 0)].duplicated().sum()):
        notes.append(
            Note.info(
                "repeated_rows",
                f"A feeder and period come again in {rows(repeated)}. Each row counts as a"
                " further part of the feeder, so delete any that are copies.",
            )
        )
    named = used & panel.dated & (panel.feeders.codes >= 0)
    if roles.id and roles.time and not named.any():
        raise InputError(
            f"{panel.source}: no row has both {roles.id!r} and {roles.time!r}. Fill them in, or"
            f" name other columns with {setting('id')} and {setting('time')}."
        )
    if not counts.any():
        raise no_failures(panel.source, roles.target)
    if roles.exposure_factor != 1:
        text = f"{roles.exposure!r} was converted to miles, so rates and prices are a mile."
        notes.append(Note.info("unit_converted", text))
    if roles.exposure is None and not (counts % 1).any():
        notes.append(
            Note.info(
                "target_as_rate",
                f"Without {setting('exposure')}, {roles.target!r} is taken as a rate. If it counts"
                " failures, name the column of miles as the exposure, which suits counts much"
                " better.",
            )
        )
    return notes


def _without_personal(panel: Panel, stated: Stated, notes: list[Note]) -> Panel:
    """Leave out people's names, numbers and remarks, unless the user named them as features."""

    def values_of(column: Column) -> Sequence[str]:
        if isinstance(column, Labels):
            return column.names
        return [f"{value:.0f}" for value in column[~np.isnan(column)][:_VALUES_SEEN]]

    features = {
        name: column
        for name, column in panel.features.items()
        if stated.features is not None or not is_personal(name, values_of(column))
    }
    if personal := [name for name in panel.features if name not in features]:
        text = f"Not using {listing(personal, 30)}, being about people or free remarks."
        notes.append(Note.info("personal_text", text))
    return replace(panel, roles=panel.roles.keeping(features), features=features)


def _with_text_settled(panel: Panel, stated: Stated, notes: list[Note]) -> Panel:
    """Drop empty columns. Text with too many values to encode is a group, if feeders share it."""
    used, roles, groups = panel.recorded, panel.roles, dict(panel.groups)
    units = np.arange(len(panel)) if panel.units is None else panel.units
    kept = []
    for name, column in panel.features.items():
        present = used & ~gaps_in(column)
        n_labels = len(np.unique(column.codes[present])) if isinstance(column, Labels) else 0
        if not present.any():
            notes.append(Note.info("empty_column", f"Not using {name!r}: it is empty."))
        elif n_labels <= MOST_LABELS or not isinstance(column, Labels):
            kept.append(name)
        elif stated.group is None and _is_shared(column.codes[present], units[present]):
            groups[name] = column
        elif name not in groups:
            notes.append(
                Note.info(
                    "too_many_labels",
                    f"Not using {name!r}: it is text with {n_labels:,} different values,"
                    f" and at most {MOST_LABELS} can be encoded.",
                )
            )
    return replace(panel, roles=replace(roles.keeping(kept), groups=tuple(groups)), groups=groups)


def _is_shared(codes: np.ndarray, units: np.ndarray) -> bool:
    """Tell a substation from a feeder's second name, and from remarks that change every row."""
    n_units, n_pairs = len(np.unique(units)), len(np.unique(units * (codes.max() + 1) + codes))
    return len(np.unique(codes)) < 0.95 * n_units and n_pairs < 1.5 * n_units


def _with_numbers_settled(panel: Panel, stated: Stated, notes: list[Note]) -> Roles:
    evidence, roles = Evidence(panel.take(panel.recorded)), panel.roles
    ageing = {name: pace for name in roles.numbers if (pace := evidence.pace(name))}
    weather = tuple(
        name for name in roles.numbers if name not in ageing and evidence.is_weather(name)
    )
    raises = roles.find_numbers("raises", stated.raises)
    lowers = roles.find_numbers("lowers", stated.lowers)
    refuse_both("raises", raises, "lowers", lowers)
    roles = replace(roles, ageing=ageing, weather=weather, raises=raises, lowers=lowers)
    roles = roles.stated(stated.ageing, stated.weather)

    vouched = [
        name
        for kind in (stated.features, stated.ageing, stated.weather)
        for name in listed(kind) or ()
    ]
    outcomes = list(roles.outcomes)
    for name in roles.numbers:
        reason = evidence.giveaway(name, moves_by_itself=name not in roles.fixed)
        if is_row_number(panel.numbers(name)):
            reason = "it only numbers the rows, whose order may follow the target"
        if reason and (matching(name, vouched) or name in raises + lowers):
            notes.append(
                Note.warning(
                    "feature_leaks",
                    f"The feature {name!r} seems to give the target away: {reason}. If it is not"
                    " known beforehand, the model will look good and forecast nothing.",
                )
            )
        elif reason:
            outcomes.append(name)
            notes.append(
                Note.info(
                    "leak_left_out",
                    f"Left out {name!r}, which gives the target away: {reason}."
                    f" If it is known beforehand, name it in {setting('features')}.",
                )
            )
    roles = roles.keeping(name for name in roles.features if name not in outcomes)
    return replace(roles, outcomes=tuple(outcomes), place=_place(panel, roles, stated.place))


def _place(panel: Panel, roles: Roles, stated: Names) -> tuple[str, ...]:
    def in_range(name: str, most: float) -> bool:
        # One mistyped value does not make a column any less of a place.
        return np.nanquantile(np.abs(panel.numbers(name)), _MOST_CELLS) <= most

    if stated is None:
        candidates = [
            [name for name in names if in_range(name, most)]
            for names, most in zip(roles.named_like_coordinates(), _MOST_DEGREES, strict=True)
        ]
        return tuple(names[0] for names in candidates) if all(candidates) else ()
    place = roles.find_numbers("place", stated)
    if place and not (len(place) == 2 and all(map(in_range, place, _MOST_DEGREES))):
        raise InputError(
            f"{setting('place')} must name a latitude and then a longitude, in degrees."
        )
    return place
