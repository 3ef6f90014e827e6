"""The first screen's sentence and figures, for each area and year that can be selected."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from feeder_rbf._formatting import chance, exact, figure, rounded, short_money, whole, with_noun
from feeder_rbf.planning.cases import SYSTEM, Cases
from feeder_rbf.report.words import case_in_words, plain

Row = Mapping[str, Any]

MOST_AREAS = 500  # of one column
_NO_FAILURES = 0.005  # fewer than this are shown as 0
_MEASURES = {
    "cost": ("Spending", ""),
    "failures": ("Failures", ""),
    "saidi": ("SAIDI", "minutes off supply, for each customer"),
    "saifi": ("SAIFI", "interruptions for each customer"),
}


@dataclass(frozen=True)
class Headline:
    cases: Cases
    currency: str

    @property
    def measures(self) -> list[tuple[str, str, str]]:
        """Give each line's key, title and meaning."""
        lines, totals = [], self.cases.totals
        for key, (title, meaning) in _MEASURES.items():
            if key == "failures" and plain(self.cases.counted).lower() != key:
                meaning = f"“{plain(self.cases.counted)}” in the table"
            if key == "failures" or key in totals:
                lines.append((key, title, meaning))
            if key in self.cases.limits:
                limit = exact(self.cases.limits[key])
                what = (
                    f"over {with_noun(limit, 'failure')}"
                    if key == "failures"
                    else f"{title} over {limit}"
                )
                lines.append((f"{key}_chance", f"Chance of {what}", ""))
        return lines

    def views(self) -> dict[str, dict[str, list[Any]]]:
        """Give, by column and area, each year's sentence and cells: [measure][case][line]."""
        totals, keys = self.cases.totals, [key for key, *_ in self.measures]
        sizes = totals.groupby(["by", "area"])["expected_failures"].sum()
        kept = sizes.sort_values(ascending=False, kind="stable").groupby("by").head(MOST_AREAS)
        rows: dict[tuple[str, str, int], list[Row]] = {}
        for row in totals.to_dict("records"):
            rows.setdefault((row["by"], row["area"], row["year"]), []).append(row)
        views: dict[str, dict[str, list[Any]]] = {}
        for by, area in kept.index:
            years = [rows.get((by, area, year)) for year in range(len(self.cases.years))]
            views.setdefault(by, {})[area] = [
                self._view(own, years[-1] or own, keys) if own else None for own in years
            ]
        return views

    def _view(self, rows: list[Row], average: list[Row], keys: list[str]) -> list[Any]:
        cells = [[self._cell(row, key) for row in rows] for key in keys]
        said = [self._sentence(rows), *(self._other_budget(rows, average) if rows[2:] else [])]
        return [" ".join(said), cells]

    def sentences(self) -> list[str]:
        """State each case for the system's first year, for the terminal."""
        totals, said = self.cases.totals, []
        for row in totals[(totals["by"] == SYSTEM) & (totals["year"] == 0)].to_dict("records"):
            cost = f" ({self._cell(row, 'cost')[0]})" if row.get("cost") else ""
            figures = ["{} failures ({})".format(*self._cell(row, "failures"))]
            if pd.notna(row.get("saidi")):
                figures.append("a SAIDI of {} minutes ({})".format(*self._cell(row, "saidi")))
            chances = "".join(
                f" {title}: {chance(row[key])}."
                for key, title, _ in self.measures
                if key.endswith("_chance")
            )
            when = f"{self.cases.whens[0]}, with {case_in_words(row['assumes'])}{cost}"
            said.append(f"Expect {' and '.join(figures)} {when}.{chances}")
        return said

    def _cell(self, row: Row, key: str) -> list[str]:
        if pd.isna(value := row["expected_failures" if key == "failures" else key]):
            return []
        if key == "cost":
            return [short_money(value, self.currency)]
        if key.endswith("_chance"):
            return [chance(value)]
        shown = _failures(value) if key == "failures" else figure(value)
        spell, prefix = (whole, "") if key == "failures" else (figure, f"{key}_")
        if pd.isna(row[prefix + "lower"]):
            return [shown]
        return [shown, f"{spell(row[prefix + 'lower'])} to {spell(row[prefix + 'upper'])}"]

    def _sentence(self, rows: Sequence[Row]) -> str:
        none, when = rows[0], self.cases.whens[rows[0]["year"]]
        if len(rows) == 1:
            work, expected = case_in_words(none["assumes"]), _failures(none["expected_failures"])
            return f"With {work}, expect {expected} failures {when}."
        planned = rows[1]["expected_failures"]
        gain, beside = _gap(none["expected_failures"], planned, _failures), "about the same as"
        if gain:
            ends = _ends(none, "failures", gain, planned)
            beside = f"{_few(gain)} {'fewer' if gain > 0 else 'more'}{ends} than"
        assumed = ", by an assumed effect" if self._rests_on_assumption else ""
        said = f"With the plan, expect {_failures(planned)} failures {when}"
        return f"{said}: {beside} with no work{assumed}."

    @cached_property
    def _rests_on_assumption(self) -> bool:
        schedule = self.cases.schedule
        return schedule is not None and bool(schedule["remedy"].isin(self.cases.assumed).any())

    def _other_budget(self, now: Sequence[Row], average: Sequence[Row]) -> list[str]:
        """Money and harm are both for an average year, as one year alone would flatter a cut."""
        _, plan, other = average
        changes = []
        for key, name, spell, noun, of_what in (
            ("expected_failures", "failures", _failures, "failure", ""),
            ("saidi", "saidi", figure, "minute", " of SAIDI"),
        ):
            if key in plan and abs(change := _gap(other[key], plan[key], spell)) > 0:
                size = with_noun(_few(change), f"{'more' if change > 0 else 'fewer'} {noun}")
                changes.append(size + of_what + _ends(other, name, change, plan[key]))
        money = ""
        saved = rounded(plan["cost"]) - rounded(other["cost"])
        if abs(saved) > 0:
            amount = short_money(abs(saved), self.currency)
            money = f" {'saves' if saved > 0 else 'adds'} {amount}, and"
        case = case_in_words(other["assumes"]).capitalize()
        harm = " and ".join(changes) or "next to no change"
        when = f", in an average year of {self.cases.years[-1]}" if self.cases.years[1:] else ""
        said = [f"{case}{money} brings {harm}{when}."]
        if other["by"] == SYSTEM:
            is_cut = other["assumes"].endswith("cut")
            if is_cut and rounded(now[2]["cost"]) > rounded(now[1]["cost"]):
                year = self.cases.years[now[2]["year"]]
                said.append(f"In {year} it spends more than the plan, on work that it put off.")
            if self.cases.caveat:
                said.append(self.cases.caveat)
        return said


def _failures(expected: float) -> str:
    return figure(0 if expected < _NO_FAILURES else expected)


def _gap(one: float, other: float, spell: Callable[[float], str]) -> float:
    """Subtract the figures as they are shown, for a reader will."""
    if pd.isna(one - other):
        return 0
    return float(spell(one).replace(",", "")) - float(spell(other).replace(",", ""))


def _ends(row: Row, name: str, gap: float, total: float) -> str:
    """Give a gap's interval in the total's digits, rounded outwards so that it holds the gap."""
    lower, upper = sorted(
        math.copysign(1, gap) * row[f"{name}_change_{end}"] for end in ("lower", "upper")
    )
    if not lower < upper:
        return ""
    scale = 10 ** len(figure(total).partition(".")[2])
    lower, upper = math.floor(lower * scale) / scale, math.ceil(upper * scale) / scale
    return f" ({exact(lower)} to {exact(upper)})"


def _few(change: float) -> str:
    return exact(rounded(abs(change), 6))
