import sys

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from feeder_rbf.rbf.network import Network
from feeder_rbf.rbf.search import Candidate, NetworkPAES, evolve


class Scripted:
    """A method that offers the given (size, loss) pairs in turn, and records the fronts it sees."""

    brood = 3

    def __init__(self, pairs):
        self.waiting = [
            Candidate(Network(*np.zeros((2, size, 1)), np.zeros(size), np.zeros(2)), loss)
            for size, loss in pairs
        ]
        self.fronts = []

    def initial_population(self, rng):
        return self.children([], 1, rng)

    def children(self, front, count, rng):
        offered, self.waiting = self.waiting[:count], self.waiting[count:]
        return offered

    def deadline(self, front, iteration):
        self.fronts.append(as_pairs(front))
        return sys.maxsize


def as_pairs(front):
    return [(len(member.network), member.loss) for member in front]


def search(pairs, archive_size):
    method = Scripted(pairs)
    front = evolve(NetworkPAES(method, archive_size, max_iter=len(pairs) - 1), 0, None)
    assert not method.waiting
    return as_pairs(front), method.fronts


# Loss tends to fall with size, so that fronts are long.
pair = st.tuples(st.integers(1, 15), st.integers(0, 6)).map(lambda p: (p[0], 20.0 - p[0] + p[1]))
offers = st.lists(pair, min_size=2, max_size=60)


@given(offers)
def test_a_roomy_archive_ends_as_the_brute_force_pareto_set(pairs):
    distinct = set(pairs)
    unbeaten = [
        a for a in distinct if not any(b[0] <= a[0] and b[1] <= a[1] for b in distinct - {a})
    ]
    assert search(pairs, 20)[0] == sorted(unbeaten)


@given(offers, st.integers(2, 5))
def test_a_full_archive_stays_a_bounded_front_and_keeps_its_ends(pairs, archive_size):
    final, fronts = search(pairs, archive_size)
    for front in fronts:
        sizes, losses = np.transpose(front)
        assert len(front) <= archive_size
        assert (np.diff(sizes) > 0).all()
        assert (np.diff(losses) < 0).all()
    assert final[0] == min(pairs)
    assert final[-1] == min(pairs, key=lambda pair: pair[::-1])


def test_the_most_crowded_member_makes_way():
    pairs = [(1, 10.0), (10, 1.0), (2, 9.0), (3, 8.0), (6, 4.0)]
    assert search(pairs, 4)[0] == [(1, 10.0), (3, 8.0), (6, 4.0), (10, 1.0)]
