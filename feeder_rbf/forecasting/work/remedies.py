"""Remedies as the user's table states them: price, life, causes, and perhaps an effect."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from feeder_rbf.panel.small_tables import Holds, SmallTable
from feeder_rbf.panel.work_kinds import TRIM, is_trim
from feeder_rbf.settings.kinds import split_names
from feeder_rbf.tables.names import column_key

# What a table of remedies and a table of jobs may both say of a remedy.
REMEDY_COLUMNS = {
    "remedy": Holds.TEXT,
    **dict.fromkeys(["effect", "effect_lower", "effect_upper"], Holds.RATIOS),
    "life": Holds.NUMBERS,
    "causes": Holds.TEXT,
    "ends_trims": Holds.TEXT,
}
USUAL_LIFE = 30
_LONGEST_LIFE = 100
_BURIED = re.compile(r"(?i)under[ _-]?ground|\bbur(y|ied|ial)|^ug$")
_YES, _NO = ("yes", "y", "true", "1", "x"), ("no", "n", "false", "0")


@dataclass(frozen=True)
class Remedy:
    """`effect` is a treated mile's rate over an untreated one's, in the failures of `causes`."""

    name: str
    place: str  # its row, for messages
    effect: float = np.nan
    lower: float = np.nan  # with `upper`, a 90% interval
    upper: float = np.nan
    causes: tuple[str, ...] = ()  # none means all
    life: int = USUAL_LIFE
    ends_trims: bool = False
    source: str = "assumed"

    def effects_at(self, normals: np.ndarray) -> np.ndarray:
        """Turn standard normals, in units of the interval's reach, into draws of the effect."""
        reach = np.where(normals > 0, self.upper - self.effect, self.effect - self.lower)
        return np.maximum(self.effect + normals * np.nan_to_num(reach), 0)


def remedies_in(table: SmallTable) -> list[Remedy]:
    """Return the remedy that each row states. Without a column `remedy`, each is a trim."""
    names = table.texts("remedy") if "remedy" in table.headers else [TRIM] * len(table)
    table.refuse("remedy", pd.isna(np.array(names)), "is no remedy. Name one.")
    effect, lower, upper = (table.amounts(f"effect{end}") for end in ("", "_lower", "_upper"))
    lives, ends = table.amounts("life"), _yes_or_no(table, "ends_trims")
    ratio = "Give a treated mile's rate over an untreated one's, such as 0.4."
    incomplete = "needs the other two. Give effect, effect_lower and effect_upper."
    for name, wrong, problem in (
        ("effect", effect > 2, f"is no effect. {ratio}"),
        ("effect_lower", lower > effect, "is above the effect."),
        ("effect_upper", upper < effect, "is below the effect."),
        ("effect_lower", ~np.isnan(lower) & np.isnan(effect + upper), incomplete),
        ("effect_upper", ~np.isnan(upper) & np.isnan(effect + lower), incomplete),
        ("life", (lives < 1) | (lives > _LONGEST_LIFE), f"is not 1 to {_LONGEST_LIFE} years."),
    ):
        table.refuse(name, wrong, problem)
    causes = [re.sub("[;+|]", ",", text or "") for text in table.texts("causes")]
    return [
        Remedy(
            name=TRIM if is_trim(name) else name,
            place=f"{table.cells.source}, row {table.cells.index[at]}",
            effect=float(effect[at]),
            lower=float(lower[at]),
            upper=float(upper[at]),
            causes=() if column_key(causes[at]) == "all" else tuple(split_names(causes[at])),
            life=round(np.nan_to_num(lives[at], nan=USUAL_LIFE)),
            ends_trims=bool(_BURIED.search(name)) if ends[at] is None else bool(ends[at]),
        )
        for at, name in enumerate(names)
    ]


def _yes_or_no(table: SmallTable, name: str) -> list[bool | None]:
    words = [None if text is None else column_key(text) for text in table.texts(name)]
    wrong = np.array([word not in (None, *_YES, *_NO) for word in words], bool)
    table.refuse(name, wrong, "is neither yes nor no.")
    return [None if word is None else word in _YES for word in words]
