import numpy as np
import pytest

from feeder_rbf.comparison.paper import orderings
from feeder_rbf.comparison.ranking import Judged
from feeder_rbf.comparison.results import Entry, Ranking

TRIOS = {"rate_rmse": ["rbf-paper", "mlp-4", "fuzzy-paper"], "d2": ["rbf", "mlp", "fuzzy"]}


@pytest.mark.parametrize("score", TRIOS)
@pytest.mark.parametrize(
    ("merits", "finding"),
    [
        ((9, 5, 1), "It holds: RBF, then MLP, then fuzzy, each by more than the noise."),
        ((9, 5.1, 5), "in that order, but not every gap is clear. Beyond the noise, RBF beats MLP"),
        ((5, 5.1, 5.2), "not confirmed: the scores put fuzzy, then MLP, then RBF. The data cannot"),
        ((1, 9, 5), "It does not hold: the scores put MLP, then fuzzy, then RBF."),
    ],
)
def test_the_finding_follows_the_scores_and_their_noise(score, merits, finding):
    rng, better = np.random.default_rng(0), 1 if score == "d2" else -1
    resampled = {
        model: {score: better * (merit + np.append(0, rng.normal(0, 0.3, 500)))[None]}
        for model, merit in zip(TRIOS[score], merits, strict=True)
    }
    ranking = Ranking(
        "", "", "", "", [], 0, 0, "", 0, [Entry(model, "tied") for model in resampled]
    )
    (ordering,) = orderings(Judged(ranking, resampled), Judged(ranking, resampled), "d2")
    assert finding in ordering.finding


def test_an_ordering_among_models_that_lose_to_a_flat_rate_says_so():
    merits = {"rbf": -1, "mlp": -2, "fuzzy": -3, "flat": 0}
    resampled = {model: {"d2": np.full((1, 9), merit, float)} for model, merit in merits.items()}
    ranking = Ranking("", "", "", "", [], 0, 0, "", 0, [Entry(model, "tied") for model in merits])
    (ordering,) = orderings(Judged(ranking, resampled), Judged(ranking, resampled), "d2")
    assert ordering.finding.endswith("None of the three clearly beats a flat rate.")
