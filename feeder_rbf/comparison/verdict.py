"""The results in plain words."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from feeder_rbf._formatting import joined
from feeder_rbf._results import warning
from feeder_rbf.comparison.models import AVERAGE, FLAT, PRODUCT
from feeder_rbf.comparison.results import Description, Effect, Entry, Ranking
from feeder_rbf.comparison.splits import AMPLE_UNITS, FEWEST_UNITS
from feeder_rbf.comparison.wording import capitalised, lesson

_TOLERATED_BIAS = 0.1
_SLIGHT_GAIN = 0.005  # history also moves the overall level, which can gain this much by luck


def _contends(result: Entry) -> bool:
    return result.standing in ("best", "tied")


@dataclass(frozen=True)
class Verdict:
    tests: list[Ranking]
    models: dict[str, Description]
    score: str  # the deciding one
    effects: list[Effect]

    def paragraphs(self) -> list[str]:
        """Return a headline, a paragraph for each test, what was learned, and any warnings."""
        contested = (test for test in self.tests if test.is_contested)
        scored = [it for it in contested if np.isfinite(it.results[0].scores[self.score].value)]
        if not scored:
            return ["No model could be scored against a flat rate.", *self._warnings()]
        tests = map(self._test, scored)
        if not (telling := [test for test in scored if test.n_failing >= FEWEST_UNITS]):
            return ["There is too little data to choose a model.", *tests, *self._warnings()]
        return [self._headline(telling), *tests, *self._lesson(telling), *self._warnings()]

    def _name(self, model: str) -> str:
        return self.models[model].phrase

    def _names(self, models: list[str], conjunction: str, most: int) -> str:
        names = list(map(self._name, models))
        if len(names) > most:
            names[most - 1 :] = [f"{len(names) - most + 1} others"]
        return joined(names, conjunction)

    def _sound(self, tests: list[Ranking]) -> list[str]:
        """Return the models that are best or tied in all their tests, nearest the best first."""
        means = {}
        for model in self.models:
            # Without history, the average is the flat rate.
            results = [it.of(model) or (model == AVERAGE and it.of(FLAT)) for it in tests]
            entered = [result for result in results if result]
            if entered and all(map(_contends, entered)) and model not in self._failed():
                means[model] = np.mean([it.from_best[self.score].value for it in entered])
        return sorted(means, key=lambda model: -means[model])

    def _headline(self, tests: list[Ranking]) -> str:
        if not (sound := self._sound(tests)):
            winners = [f"{self._name(t.results[0].model)} {t.occasion}" for t in tests]
            return f"No one model holds up in every test. Use {joined(winners)}."
        if FLAT in sound:
            gains = [flat.history_gain for test in tests if (flat := test.of(FLAT))]
            helps = any(gain and gain.low > _SLIGHT_GAIN for gain in gains)
            but = ", but each feeder's own history helps" if helps else ""
            return f"No model clearly beats one flat rate on this data{but}."
        if len(sound) == 1:
            where = " in at least one test" if len(tests) > 1 else ""
            return f"Trust {self._name(sound[0])}: every other model falls behind{where}."
        how = "best or tied with the best in every test" if len(tests) > 1 else "tied"
        return f"The data cannot pick one winner: {self._names(sound, 'and', most=5)} are {how}."

    def _test(self, test: Ranking) -> str:
        best = test.results[0]
        occasion = capitalised(test.occasion)
        score = best.scores[self.score]
        if score.value <= 0:
            return f"{occasion}, no model scores above a flat rate."
        loss = "deviance" if self.score == "d2" else "squared error"
        sentences = [
            f"{occasion}, {self._name(best.model)} leads. It explains {score.value:.1%} of a flat"
            f" rate's {loss} (95% interval {score.low:.1%} to {score.high:.1%})."
        ]
        if (gain := best.history_gain) and gain.sign:
            verb = "adds" if gain.sign > 0 else "costs it"
            sentences.append(f"History {verb} {abs(100 * gain.value):.1f} points.")
        if tied := [result.model for result in test.results if result.standing == "tied"]:
            tied.sort(key=lambda model: model != FLAT)  # that tie must not hide among "others"
            sentences.append(f"The data cannot tell it apart from {self._names(tied, 'or', 3)}.")
        for result in test.finished:
            is_next = result is test.results[1] and not tied
            if not _contends(result) and (is_next or result.model == PRODUCT):
                sentences.append(self._behind(result))
        return " ".join([*sentences, *(self._in_use(test) if test is self.tests[-1] else ())])

    def _behind(self, result: Entry) -> str:
        name, gap = capitalised(self._name(result.model)), result.from_best[self.score]
        if result.standing == "erratic":
            return f"{name} is far behind and erratic."
        by, least, most = (f"{-100 * it:.2f}" for it in (gap.value, gap.high, gap.low))
        return f"{name} is clearly behind, by {by} points ({least} to {most})."

    def _in_use(self, test: Ranking) -> Iterator[str]:
        """Say how the model that `train` fits, or else the best, would have served."""
        result = test.of(PRODUCT) or test.results[0]
        name, scores = self._name(result.model), result.scores
        ratio = scores.get("calibration")
        if ratio and abs(ratio.value - 1) > _TOLERATED_BIAS and not ratio.low < 1 < ratio.high:
            side = "high" if ratio.value > 1 else "low"
            yield f"The total from {name} was {abs(ratio.value - 1):.0%} too {side}."
        if held := scores.get("coverage"):
            yield f"The 90% intervals of {name} held {held.value:.0%} of the outcomes."

    def _lesson(self, scored: list[Ranking]) -> list[str]:
        """Say what the soundest model relies on, if it clearly beats a flat rate."""
        sound = (model for model in self._sound(scored) if model != AVERAGE)
        model = next(sound, scored[0].results[0].model)
        result = self.tests[0].of(model)
        if result is None or result.scores[self.score].sign <= 0:
            return []
        sentences = lesson(model, self.effects)
        return [f"{capitalised(self._name(model))} {sentences}"] if sentences else []

    def _failed(self) -> list[str]:
        failed = {it.model for test in self.tests for it in test.results if it.error}
        return [model for model in self.models if model in failed]

    def _warnings(self) -> list[str]:
        warnings = []
        if names := list(map(self._name, self._failed())):
            warnings.append(f"Failed in at least one test, and not ranked there: {joined(names)}.")
        fewest = min(self.tests, key=lambda test: test.n_failing)
        if fewest.n_failing < AMPLE_UNITS:
            warnings.append(
                f"With failures in only {fewest.n_failing} of the {fewest.unit} tested, the 95%"
                " intervals are rough and probably too narrow."
            )
        return list(map(warning, warnings))
