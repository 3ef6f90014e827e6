"""The results in plain words: whether the model that `train` fits is fit to use, and who leads."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from feeder_rbf._formatting import capitalised, joined, measurement
from feeder_rbf._results import Note
from feeder_rbf.comparison.models import AVERAGE, FLAT, PRODUCT
from feeder_rbf.comparison.ranking import Judged
from feeder_rbf.comparison.results import Description, Effect, Entry, Ranking
from feeder_rbf.comparison.splits import (
    AMPLE_UNITS,
    FEWEST_UNITS,
    LATER,
    ROLLING,
    UNSEEN_FEEDERS,
    WITH_HISTORY,
)
from feeder_rbf.model.track_record import NOTABLE_BIAS

_SUBJECT = "the RBF network from `train`"
_LEADS = {
    1: "clearly beats the five-year average",
    0: "clearly beats one flat rate, though not the five-year average",
    None: "clearly beats one flat rate",
}

_SLIGHT_GAIN = 0.005  # history also moves the overall level, which can gain this much by luck

_MOST_FEATURES_NAMED = 3
_MINOR_IMPORTANCE = 0.2  # as a share of the strongest feature's


def fitness(judged: dict[str, Judged], score: str) -> tuple[bool | None, Note]:
    """Return the answer, or None if the data cannot give one, and a paragraph that says it.

    The model must clearly beat a flat rate, and not clearly lose to the five-year average. It is
    judged as it would be used: on later periods with history, where there are such tests.
    """
    later = WITH_HISTORY if WITH_HISTORY in judged else LATER
    ahead = [judged[name] for name in (later, ROLLING) if name in judged]
    for judgement in ahead or judged.values():
        test, occasion = judgement.ranking, judgement.ranking.occasion
        unfit = f"Do not use {_SUBJECT} on this table: {occasion},"
        if not (own := test.of(PRODUCT)):
            return False, Note.warning("fit_failed", f"{unfit} it failed.")
        if test.n_failing < FEWEST_UNITS:
            text = f"There is too little data to tell if {_SUBJECT} is fit to use."
            return None, Note.warning("too_little_data_to_judge", text)
        average = test.of(AVERAGE)
        figures = _figures(own, average, score)
        lead = judgement.difference(score, PRODUCT, AVERAGE).sign if average else None
        if lead == -1 or own.scores[score].sign < 0:
            better = "the five-year average" if lead == -1 else "one flat rate"
            return False, Note.warning("unfit", f"{unfit} {better} is clearly better. {figures}")
    if own is None or own.scores[score].sign == 0:
        doubt = f"is not shown to be fit to use: {occasion}, it does not clearly beat one flat rate"
        return None, Note.warning("not_shown_fit", f"{capitalised(_SUBJECT)} {doubt}. {figures}")
    said = f"{capitalised(_SUBJECT)} is fit to use: {occasion}, it {_LEADS[lead]}. {figures}"
    unseen = UNSEEN_FEEDERS in judged and judged[UNSEEN_FEEDERS].ranking.of(PRODUCT)
    if not ahead:
        said += " It was not tested on later periods."
    elif unseen and unseen.scores[score].sign <= 0:
        said += " Do not rely on it for a feeder with no record."
    return True, Note.info("fit_to_use", said)


def _figures(own: Entry, average: Entry | None, score: str) -> str:
    said = f"Its {score.upper()} is {own.scores[score].value:z.3f}"
    if average is not None:
        said += f" against the average's {average.scores[score].value:z.3f}"
        if len(wins := np.greater(own.by_origin, average.by_origin)) > 1:
            said += f", and is the higher from {wins.sum()} of {len(wins)} origins"
    return f"{said}."


def _contends(result: Entry) -> bool:
    return result.standing in ("best", "tied")


def _some_of(names: list[str], conjunction: str, most: int) -> str:
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1} others"]
    return joined(names, conjunction)


@dataclass(frozen=True)
class Verdict:
    tests: list[Ranking]
    models: dict[str, Description]
    score: str  # the deciding one
    effects: list[Effect]

    def paragraphs(self) -> list[Note]:
        """Return a headline, a paragraph for each test, what was learned, and any warnings.

        A test's paragraph has the test's name for its code, and starts with its occasion.
        """
        contested = (test for test in self.tests if test.is_contested)
        scored = [
            test for test in contested if np.isfinite(test.results[0].scores[self.score].value)
        ]
        if not scored:
            headline = Note.info("nothing_scored", "No model could be scored against a flat rate.")
            return [headline, *self._warnings()]
        tests = [Note.info(test.name, self._test(test)) for test in scored]
        if not (telling := [test for test in scored if test.n_failing >= FEWEST_UNITS]):
            headline = Note.info("too_little_data", "There is too little data to choose a model.")
            return [headline, *tests, *self._warnings()]
        return [self._headline(telling), *tests, *self._lesson(telling), *self._warnings()]

    def _name(self, model: str) -> str:
        return self.models[model].phrase

    def _name_in_test(self, result: Entry) -> str:
        """Elsewhere "a flat rate" is the yardstick, which has no history."""
        name = self._name(result.model)
        return f"{name} with history" if result.model == FLAT and result.history_added else name

    def _sound(self, tests: list[Ranking]) -> list[str]:
        """Return the models that are best or tied in all their tests, nearest the best first."""
        means = {}
        for model in self.models:
            results = [test.of(model) for test in tests]
            if model == AVERAGE:  # without history, it is the flat rate
                results = [test.of(AVERAGE) or test.of(FLAT) for test in tests]
            entered = [result for result in results if result]
            if entered and all(map(_contends, entered)) and model not in self._failed():
                means[model] = np.mean([result.from_best[self.score].value for result in entered])
        return sorted(means, key=lambda model: -means[model])

    def _headline(self, tests: list[Ranking]) -> Note:
        if not (sound := self._sound(tests)):
            winners = [f"{self._name_in_test(test.results[0])} {test.occasion}" for test in tests]
            text = f"No one model holds up in every test. Use {joined(winners)}."
            return Note.info("winner_varies", text)
        if FLAT in sound:
            gains = [flat.history_gain for test in tests if (flat := test.of(FLAT))]
            helps = any(gain and gain.low > _SLIGHT_GAIN for gain in gains)
            text = "No model clearly beats one flat rate on this data"
            if helps:
                return Note.info(
                    "only_history_helps", f"{text}, but each feeder's own history helps."
                )
            return Note.info("flat_rate_unbeaten", f"{text}.")
        if len(sound) == 1:
            where = " in at least one test" if len(tests) > 1 else ""
            text = f"Trust {self._name(sound[0])}: every other model falls behind{where}."
            return Note.info("one_winner", text)
        how = "best or tied with the best in every test" if len(tests) > 1 else "tied"
        names = _some_of(list(map(self._name, sound)), "and", most=5)
        text = f"The data cannot pick one winner: {names} are {how}."
        return Note.info("winners_tied", text)

    def _test(self, test: Ranking) -> str:
        best = test.results[0]
        occasion = capitalised(test.occasion)
        score = best.scores[self.score]
        if score.value <= 0:
            return f"{occasion}, no model scores above a flat rate."
        loss = "deviance" if self.score == "d2" else "squared error"
        sentences = [
            f"{occasion}, {self._name_in_test(best)} leads. It explains {score.value:.1%} of a"
            f" flat rate's {loss} (95% interval {score.low:.1%} to {score.high:.1%})."
        ]
        if (gain := best.history_gain) and gain.sign:
            verb = "adds" if gain.sign > 0 else "costs it"
            sentences.append(f"History {verb} {abs(100 * gain.value):.1f} points.")
        if tied := [result for result in test.results if result.standing == "tied"]:
            tied.sort(key=lambda result: result.model != FLAT)  # it must not hide among "others"
            names = _some_of(list(map(self._name_in_test, tied)), "or", most=3)
            sentences.append(f"The data cannot tell it apart from {names}.")
        for result in test.finished:
            is_next = result is test.results[1] and not tied
            if not _contends(result) and (is_next or result.model == PRODUCT):
                sentences.append(self._behind(result))
        if test is self.tests[-1]:
            sentences.extend(self._in_use(test))
        return " ".join(sentences)

    def _behind(self, result: Entry) -> str:
        name = capitalised(self._name_in_test(result))
        gap = result.from_best[self.score]
        if result.standing == "erratic":
            return f"{name} is far behind and erratic."
        by, least, most = (f"{-100 * end:.2f}" for end in (gap.value, gap.high, gap.low))
        return f"{name} is clearly behind, by {by} points ({least} to {most})."

    def _in_use(self, test: Ranking) -> Iterator[str]:
        """Say how the model that `train` fits, or else the best, would have served."""
        result = test.of(PRODUCT) or test.results[0]
        name = self._name_in_test(result)
        scores = result.scores
        ratio = scores.get("calibration")
        if ratio and abs(ratio.value - 1) > NOTABLE_BIAS and not ratio.low < 1 < ratio.high:
            side = "high" if ratio.value > 1 else "low"
            yield f"The total from {name} was {abs(ratio.value - 1):.0%} too {side}."
        if held := scores.get("coverage"):
            yield f"The 90% intervals of {name} held {held.value:.0%} of the outcomes."

    def _lesson(self, scored: list[Ranking]) -> list[Note]:
        """Say what the soundest model relies on, if it clearly beats a flat rate."""
        sound = (model for model in self._sound(scored) if model != AVERAGE)
        model = next(sound, scored[0].results[0].model)
        result = self.tests[0].of(model)
        if result is None or result.scores[self.score].sign <= 0:
            return []
        if not (reliance := _reliance(model, self.effects)):
            return []
        return [Note.info("main_features", f"{capitalised(self._name(model))} {reliance}")]

    def _failed(self) -> list[str]:
        failed = {result.model for test in self.tests for result in test.results if result.error}
        return [model for model in self.models if model in failed]

    def _warnings(self) -> list[Note]:
        warnings = []
        if names := list(map(self._name, self._failed())):
            text = f"Failed in at least one test, and not ranked there: {joined(names)}."
            warnings.append(Note.warning("models_failed", text))
        fewest = min(self.tests, key=lambda test: test.n_failing)
        if fewest.n_failing < AMPLE_UNITS:
            text = (
                f"With failures in only {fewest.n_failing} of the {fewest.unit} tested, the 95%"
                " intervals are rough and probably too narrow."
            )
            warnings.append(Note.warning("rough_intervals", text))
        return warnings


def _reliance(model: str, effects: list[Effect]) -> str:
    """Return what follows a model's name to say what it has learned; "" if nothing."""
    useful = [effect for effect in effects if effect.importance.get(model, 0) > 0]
    if not useful:
        return ""
    useful.sort(key=lambda effect: -effect.importance[model])
    strongest = useful[0]
    least = _MINOR_IMPORTANCE * strongest.importance[model]
    names = [repr(effect.feature) for effect in useful if effect.importance[model] > least]
    rates = strongest.rates[model]
    values = strongest.values
    low, high = int(np.argmin(rates)), int(np.argmax(rates))
    return (
        f"relies most on {joined(names[:_MOST_FEATURES_NAMED])}. Its mean rate is"
        f" {_value(rates[low])} where {strongest.feature!r} is {_value(values[low])},"
        f" and {_value(rates[high])} where that is {_value(values[high])}."
    )


def _value(value: float | str) -> str:
    return repr(value) if isinstance(value, str) else measurement(value)
