"""The results in plain words."""

from dataclasses import dataclass

import numpy as np

from feeder_rbf.comparison.models import FLAT
from feeder_rbf.comparison.ranking import DECIDING_SCORE
from feeder_rbf.comparison.results import Description, Effect, Ranking, Result
from feeder_rbf.comparison.splits import (
    LATER_YEARS,
    RANDOM_ROWS,
    UNSEEN_FEEDERS,
    WITH_HISTORY,
)
from feeder_rbf.comparison.wording import capitalised, extent_of, joined, lesson
from feeder_rbf.panel.roles import Roles

_OCCASIONS = {
    UNSEEN_FEEDERS: "on unseen feeders",
    RANDOM_ROWS: "on held-out rows",
    LATER_YEARS: "in later years",
    WITH_HISTORY: "in later years with each feeder's history",
}
# A bootstrap needs feeders with failures: this many to be sound, and this many to mean anything.
_AMPLE_UNITS, _FEWEST_UNITS = 30, 10
_TOLERATED_BIAS = 0.1


def _contends(result: Result | None) -> bool:
    return result is not None and result.standing in ("best", "tied")


@dataclass(frozen=True)
class Verdict:
    tests: list[Ranking]
    models: dict[str, Description]
    columns: Roles
    effects: list[Effect]

    def paragraphs(self) -> list[str]:
        """Return a headline, a paragraph for each test, what was learned, and any warnings."""
        scored = [test for test in self.tests if self._is_scored(test)]
        if not scored:
            return ["No model could be scored against a flat rate.", *self._warnings()]
        tests = map(self._test, scored)
        if not (telling := [test for test in scored if test.n_failing >= _FEWEST_UNITS]):
            return ["There is too little data to choose a model.", *tests, *self._warnings()]
        return [self._headline(telling), *tests, *self._lesson(telling), *self._warnings()]

    @property
    def _score(self) -> str:
        return DECIDING_SCORE[self.columns.loss]

    def _is_scored(self, test: Ranking) -> bool:
        return test.is_contested and np.isfinite(test.results[0].scores[self._score].value)

    def _name(self, model: str) -> str:
        return self.models[model].phrase

    def _names(self, models: list[str], conjunction: str, most: int) -> str:
        names = list(map(self._name, models))
        if len(names) > most:
            names[most - 1 :] = [f"{len(names) - most + 1} others"]
        return joined(names, conjunction)

    def _sound(self, tests: list[Ranking]) -> list[str]:
        """Return the models that are best or tied in every test, highest mean score first."""
        means = {
            model: np.mean([own.scores[self._score].value for own in results if own])
            for model in self.models
            if all(map(_contends, results := [test.of(model) for test in tests]))
        }
        return sorted(means, key=lambda model: -means[model])

    def _headline(self, tests: list[Ranking]) -> str:
        if not (sound := self._sound(tests)):
            winners = [f"{self._name(t.results[0].model)} {_OCCASIONS[t.name]}" for t in tests]
            return f"No one model holds up in every test. Use {joined(winners)}."
        if FLAT in sound:
            gain = (flat := tests[-1].of(FLAT)) and flat.history_gain
            but = ", but each feeder's own history helps" if gain and gain.sign > 0 else ""
            return f"No model clearly beats one flat rate on this data{but}."
        if len(sound) == 1:
            where = " in at least one test" if len(tests) > 1 else ""
            return f"Trust {self._name(sound[0])}: every other model falls behind{where}."
        how = "best or tied with the best in every test" if len(tests) > 1 else "tied"
        return f"The data cannot pick one winner: {self._names(sound, 'and', most=5)} are {how}."

    def _test(self, test: Ranking) -> str:
        best = test.results[0]
        occasion = capitalised(_OCCASIONS[test.name])
        score = best.scores[self._score]
        if score.value <= 0 or (best.model == FLAT and test.name != WITH_HISTORY):
            return f"{occasion}, no model scores above a flat rate."
        loss = "deviance" if self._score == "d2" else "squared error"
        sentences = [
            f"{occasion}, {self._name(best.model)} leads. It explains {score.value:.1%} of a flat"
            f" rate's {loss} (95% interval {score.low:.1%} to {score.high:.1%}).",
            self._history(best),
            self._rivals(test),
            self._network(test),
            self._capture(best),
            self._bias(best),
            self._coverage(best) if test is self.tests[-1] else "",
        ]
        return " ".join(filter(None, sentences))

    def _history(self, best: Result) -> str:
        if (gain := best.history_gain) is None:
            return ""
        if gain.sign == 0:
            return "History makes no clear difference to it."
        verb = "adds" if gain.sign > 0 else "costs it"
        return f"History {verb} {abs(100 * gain.value):.1f} points."

    def _rivals(self, test: Ranking) -> str:
        if tied := [result.model for result in test.results if result.standing == "tied"]:
            tied.sort(key=lambda model: model != FLAT)  # that tie must not hide among "others"
            return f"The data cannot tell it apart from {self._names(tied, 'or', most=3)}."
        second = test.results[1]
        if second.standing == "erratic":
            return f"The next, {self._name(second.model)}, is far behind and erratic."
        return f"It is clearly ahead of the next, {self._name(second.model)}, {self._by(second)}."

    def _network(self, test: Ranking) -> str:
        """Say so when the model that `train` fits loses, unless `_rivals` has."""
        result = test.of("rbf")
        if result is None or _contends(result):
            return ""
        if result is test.results[1] and not any(map(_contends, test.results[1:])):
            return ""
        if result.standing == "erratic":
            return "The RBF network is far behind and erratic."
        return f"The RBF network is clearly behind, {self._by(result)}."

    def _by(self, result: Result) -> str:
        gap = result.from_best[self._score]
        figures = (f"{-100 * figure:.2f}" for figure in (gap.value, gap.high, gap.low))
        return "by {} points ({} to {})".format(*figures)

    def _capture(self, best: Result) -> str:
        if "capture_10" not in best.scores or np.isnan(share := best.scores["capture_10"].value):
            return ""
        extent = extent_of(self.columns.exposure)
        total = "target's total" if self.columns.exposure is None else "failures"
        return f"The 10% of {extent} that it ranks riskiest had {share:.0%} of the {total}."

    def _bias(self, best: Result) -> str:
        ratio = best.scores.get("calibration")
        if (
            ratio is None
            or not abs(ratio.value - 1) > _TOLERATED_BIAS
            or ratio.low < 1 < ratio.high
        ):
            return ""
        side = "high" if ratio.value > 1 else "low"
        return f"Its total was {abs(ratio.value - 1):.0%} too {side}."

    def _coverage(self, best: Result) -> str:
        if "coverage" not in best.scores:
            return ""
        return f"Its 90% intervals held {best.scores['coverage'].value:.0%} of the outcomes."

    def _lesson(self, scored: list[Ranking]) -> list[str]:
        """Say what the soundest model relies on, if it clearly beats a flat rate."""
        model = next(iter(self._sound(scored)), scored[0].results[0].model)
        result = self.tests[0].of(model)
        if result is None or result.scores[self._score].sign <= 0:
            return []
        sentences = lesson(model, self.effects)
        return [f"{capitalised(self._name(model))} {sentences}"] if sentences else []

    def _warnings(self) -> list[str]:
        warnings = []
        failed = {r.model for test in self.tests for r in test.results if r.standing == "failed"}
        if failed:
            names = joined(self._name(model) for model in self.models if model in failed)
            warnings.append(f"Failed in at least one test, and not ranked there: {names}.")
        fewest = min(self.tests, key=lambda test: test.n_failing)
        if fewest.n_failing < _AMPLE_UNITS:
            warnings.append(
                f"With failures in only {fewest.n_failing} of the {fewest.unit} tested, the 95%"
                " intervals are rough and probably too narrow."
            )
        return warnings
