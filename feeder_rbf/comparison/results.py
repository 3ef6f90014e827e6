"""What a comparison finds. These classes are also the layout of results.json."""

import math
from dataclasses import asdict, dataclass, field, fields
from typing import Any, Literal

import numpy as np
import pandas as pd

from feeder_rbf._results import Note, Result, as_html

FORMAT_VERSION = 1

Standing = Literal["best", "tied", "erratic", "worse", "failed"]


@dataclass(frozen=True)
class Estimate:
    """A figure and its 95% bootstrap interval."""

    value: float
    low: float
    high: float

    @property
    def sign(self) -> int:
        """Return 1 or -1 where the whole interval is on that side of zero, and else 0."""
        return (self.low > 0) - (self.high < 0)


@dataclass(frozen=True)
class Curve:
    x: list[float]
    y: list[float]


@dataclass(frozen=True)
class Description:
    """A model, and how it was fitted."""

    title: str
    phrase: str  # its name within a sentence
    loss: str
    weighted: bool  # by exposure


@dataclass(frozen=True)
class Entry:
    """One model in one test. Scores pool the folds, and are then averaged over the trials."""

    model: str
    standing: Standing
    error: str | None = None
    history_added: bool = False  # each feeder's own record, on top of the model's rates
    scores: dict[str, Estimate] = field(default_factory=dict)
    from_best: dict[str, Estimate] = field(default_factory=dict)
    history_gain: Estimate | None = None  # in the deciding score
    by_trial: list[float] = field(default_factory=list)  # the deciding score
    by_origin: list[float] = field(default_factory=list)  # the same, for each of the test's spans
    fit_seconds: float = math.nan
    size: float = math.nan
    size_unit: str = ""
    nonpositive_share: float = math.nan  # of the rates that it predicted
    calibration_curve: Curve | None = None
    capture_curve: Curve | None = None

    def label(self, name: str) -> str:
        """Return a row's heading. With history added, a flat rate is no longer flat."""
        return f"{name} + history" if self.history_added else name


@dataclass(frozen=True)
class Ranking:
    """The models' results in one test, best first."""

    name: str
    title: str
    occasion: str  # its name within a sentence
    method: str
    spans: list[str]  # the periods predicted from each origin; none if the test is not in time
    n_rows: int
    n_units: int  # what the bootstrap draws
    unit: str
    n_failing: int  # the units whose target is ever other than zero
    results: list[Entry]

    @property
    def finished(self) -> list[Entry]:
        return [result for result in self.results if result.standing != "failed"]

    @property
    def is_contested(self) -> bool:
        return len(self.finished) > 1

    def of(self, model: str) -> Entry | None:
        """Return a model's result, if it ran and finished."""
        return next((result for result in self.finished if result.model == model), None)


@dataclass(frozen=True)
class Search:
    """One RBF fit's `pareto_front_` and `history_`, as lists by column.

    The front adds each finished network's loss on a split's two sides: `train_mean` and
    `test_mean` for a row, and `train_error` and `test_error` as shares of a flat rate's.
    """

    model: str
    loss: str
    front: dict[str, list[Any]]
    history: dict[str, list[Any]]

    @property
    def chosen_size(self) -> int:
        return self.front["n_kernels"][self.front["selected"].index(True)]


@dataclass(frozen=True)
class Effect:
    """What each model makes of one feature."""

    feature: str
    values: list[float] | list[str]
    deciles: list[float]  # of the feature; empty for labels
    importance: dict[str, float]  # the deciding score lost when the feature is shuffled
    rates: dict[str, list[float]]  # the mean rate with every row set to each of `values`


@dataclass(frozen=True)
class FuzzyRules:
    """One fuzzy fit's `rules_` and `sets_`."""

    sentences: list[str]
    sets: dict[str, list[float]]


@dataclass(frozen=True)
class PaperRow:
    """A row in the layout of the paper's Table 1: the RMSE of rates, with no weights."""

    model: str
    title: str
    train_rmse: float = math.nan
    test_rmse: float = math.nan
    n_kernels: float = math.nan
    error: str | None = None


@dataclass(frozen=True)
class Ordering:
    """Whether an RBF, an MLP and a fuzzy system come in that order, as in the paper."""

    setting: str
    models: list[str]
    score: str
    values: list[float]
    leads: list[Estimate]  # of RBF over MLP, MLP over fuzzy, and RBF over fuzzy
    finding: str


@dataclass(frozen=True)
class Data:
    source: str | None
    file_sha256: str | None
    values_sha256: str
    n_rows: int
    n_feeders: int | None
    n_periods: int | None
    period: str  # such as "year" or "week"
    target_total: float
    exposure_total: float
    left_out: dict[str, int]
    filled: dict[str, int]
    notes: list[Note]


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Result):
    """What `compare` returns. `table` has a row for each test and model, best first within a test.

    Its other public parts are `notes`, `fit_to_use`, `verdict`, `scores` and `to_dict`.
    """

    fit_to_use: bool | None  # of the model that `train` fits; None if this run cannot tell
    verdict: list[Note]  # its paragraphs
    deciding_score: str
    models: dict[str, Description]
    tests: list[Ranking]
    paper_method: str | None
    paper_table: list[PaperRow]
    orderings: list[Ordering]
    searches: list[Search]
    effects: list[Effect]
    rules: FuzzyRules | None
    data: Data
    options: dict[str, Any]
    seed: int
    versions: dict[str, str]

    @property
    def scores(self) -> pd.DataFrame:
        """Return `table`, indexed by test and model."""
        return self.table.set_index(["test", "model"])

    @property
    def other_notes(self) -> list[Note]:
        return [note for note in self.notes if note not in self.verdict]

    def summary(self) -> list[str]:
        return list(self.verdict)

    def overview(self) -> pd.DataFrame:
        """Return each model's deciding score and standing, with a column for each test."""
        columns: dict[str, dict[str, str]] = {}
        for test in self.tests:
            cells = columns[f"{test.title} ({self.deciding_score.upper()})"] = {}
            for result in test.results:
                score = "" if result.error else f"{result.scores[self.deciding_score].value:z.3f} "
                cells[result.label(result.model)] = score + result.standing
        order = list(dict.fromkeys(row for cells in reversed(columns.values()) for row in cells))
        return pd.DataFrame(columns, order).fillna("").reset_index(names="model")

    def to_dict(self) -> dict[str, Any]:
        """Return what results.json holds. A figure that is not defined is None."""
        parts = {
            part.name: getattr(self, part.name) for part in fields(self) if part.name != "table"
        }
        parts["verdict"] = [paragraph.text for paragraph in self.verdict]
        parts["notes"] = [
            {"code": note.code, "level": note.level, "text": note.text} for note in self.notes
        ]
        return _for_json({"format_version": FORMAT_VERSION, **parts})

    def __repr__(self) -> str:
        notes = (note.shown for note in self.other_notes)
        return "\n".join([*self.verdict, self.overview().to_string(index=False), *notes])

    def _repr_html_(self) -> str:
        return as_html(self.verdict, self.overview(), self.other_notes)


def score_table(tests: list[Ranking], deciding_score: str) -> pd.DataFrame:
    rows = []
    for test in tests:
        for result in test.results:
            gap = result.from_best.get(deciding_score, Estimate(math.nan, math.nan, math.nan))
            rows.append(
                {"test": test.name, "model": result.model, "standing": result.standing}
                | {name: score.value for name, score in result.scores.items()}
                | {"from_best": gap.value, "from_best_low": gap.low, "from_best_high": gap.high}
                | {
                    name: getattr(result, name)
                    for name in ("fit_seconds", "size", "size_unit", "error", "history_added")
                }
            )
    return pd.DataFrame(rows)


def _for_json(value: Any) -> Any:
    if hasattr(value, "__dataclass_fields__"):
        value = asdict(value)
    if isinstance(value, dict):
        return {key: _for_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_for_json(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
