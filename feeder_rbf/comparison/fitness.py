"""Whether the model that `train` fits is fit to use: the first thing that a comparison says."""

import numpy as np

from feeder_rbf._results import warning
from feeder_rbf.comparison.models import AVERAGE, PRODUCT
from feeder_rbf.comparison.ranking import Judged
from feeder_rbf.comparison.results import Entry
from feeder_rbf.comparison.splits import FEWEST_UNITS, LATER, ROLLING, UNSEEN_FEEDERS, WITH_HISTORY
from feeder_rbf.comparison.wording import capitalised

_SUBJECT = "the RBF network from `train`"
_LEADS = {
    1: "clearly beats the five-year average",
    0: "clearly beats one flat rate, though not the five-year average",
    None: "clearly beats one flat rate",
}


def fitness(judged: dict[str, Judged], score: str) -> tuple[bool | None, str]:
    """Return the answer, or None if the data cannot give one, and a paragraph that says it.

    The model must clearly beat a flat rate, and not clearly lose to the five-year average. It is
    judged as it would be used: on later periods with history, where there are such tests.
    """
    later = WITH_HISTORY if WITH_HISTORY in judged else LATER
    ahead = [judged[name] for name in (later, ROLLING) if name in judged]
    for one in ahead or judged.values():
        test, occasion = one.ranking, one.ranking.occasion
        unfit = f"Do not use {_SUBJECT} on this table: {occasion},"
        if not (own := test.of(PRODUCT)):
            return False, warning(f"{unfit} it failed.")
        if test.n_failing < FEWEST_UNITS:
            return None, warning(f"There is too little data to tell if {_SUBJECT} is fit to use.")
        figures = _figures(own, average := test.of(AVERAGE), score)
        lead = one.difference(score, PRODUCT, AVERAGE).sign if average else None
        if lead == -1 or own.scores[score].sign < 0:
            better = "the five-year average" if lead == -1 else "one flat rate"
            return False, warning(f"{unfit} {better} is clearly better. {figures}")
    if own is None or own.scores[score].sign == 0:
        doubt = f"is not shown to be fit to use: {occasion}, it does not clearly beat one flat rate"
        return None, warning(f"{capitalised(_SUBJECT)} {doubt}. {figures}")
    said = f"{capitalised(_SUBJECT)} is fit to use: {occasion}, it {_LEADS[lead]}. {figures}"
    unseen = UNSEEN_FEEDERS in judged and judged[UNSEEN_FEEDERS].ranking.of(PRODUCT)
    if not ahead:
        said += " It was not tested on later periods."
    elif unseen and unseen.scores[score].sign <= 0:
        said += " Do not rely on it for a feeder with no record."
    return True, said


def _figures(own: Entry, average: Entry | None, score: str) -> str:
    said = f"Its {score.upper()} is {own.scores[score].value:z.3f}"
    if average is not None:
        said += f" against the average's {average.scores[score].value:z.3f}"
        if len(wins := np.greater(own.by_origin, average.by_origin)) > 1:
            said += f", and is the higher from {wins.sum()} of {len(wins)} origins"
    return f"{said}."
