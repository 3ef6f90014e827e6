"""Which inputs carry something.

Given the chance, kernels fit noise along every input. So an input is closed to them until the rows
speak for it. A slope costs far less, and is judged once the search is over.

Evidence is a fall in deviance in units of the noise, which chance makes about 1 for each term.
"""

import numpy as np

from feeder_rbf.rbf import ols
from feeder_rbf.rbf.network import Network
from feeder_rbf.rbf.recipe import Prior
from feeder_rbf.rbf.rows import Linearised, Rows

# Evidence must pass the most that chance gives among so many tests, 2 log(tests), by this much.
_MARGIN = 6.0
# A kernel half looks at an input at this sharpness, and fits this much noise if it does in full.
_HALF_LOOKING, _CHANCE_PER_KERNEL = 0.15, 2.0
# The share of all that a fit explains which leaving out one input by mistake may cost.
_MOST_LOST = 0.01
# Kernels as good as ignore an input if blinding them to it moves the fit by less than this.
_NEGLIGIBLE = 2.0
_SAMPLE_ROWS = 4096
_N_WAVES, _WAVE_CHARGE = 4, 3.0
_N_PARTNER_KERNELS = 12


def needed_inputs(network: Network, rows: Rows, prior: Prior) -> np.ndarray:
    """Return the mask of inputs that matter, by a small network that was free to use them all.

    They have a direction to keep, a clear slope, a part in the kernels, or a pattern in the errors.
    """
    near = Linearised.near(network, rows)
    ridge = prior.ridge(network)
    if _is_faint(network, near):
        return rows.varies
    hurdle = _hurdle(rows.n_features)

    def explained(fit: Network) -> float:
        gram, moment = near.equations(fit, ridge)
        return float(moment @ ols.solve(gram, moment)) / near.noise

    order, evidence = _weakest_slopes(network, near, prior, rows.varies)
    needed = rows.varies.copy()
    needed[order[np.maximum.accumulate(evidence) < hurdle]] = False
    needed |= rows.varies & (network.signs[:-1] != 0)
    precision = network.sharpness[:, : rows.n_features] ** 2
    looks = (precision / (precision + _HALF_LOOKING**2)).sum(axis=0)
    network = network.blind_to(~needed & (looks < 0.5))
    now = explained(network)
    doubtful = np.flatnonzero(~needed & network.sees)
    for position in doubtful[looks[doubtful].argsort()]:
        blind = network.blind_to(position)
        after = explained(blind)
        if now - after > hurdle + _CHANCE_PER_KERNEL * looks[position]:
            needed[position] = True
        else:
            network, now = blind, after
    return needed | missed_inputs(network, rows, ~needed)


def missed_inputs(network: Network, rows: Rows, closed: np.ndarray) -> np.ndarray:
    """Return the mask of `closed` inputs along which a network's errors show a pattern.

    These are score tests: of slow waves along the input, and of the two slowest times each partner,
    which is another input or a main kernel. A wild row raises a score's scale as much as the score.
    """
    missed = closed & rows.varies
    if not missed.any():
        return missed
    near = Linearised.near(network, rows)
    shares = near.weight / near.weight.sum()
    errors = near.errors - shares * near.errors.sum()
    # Errors that a group shares count as one.
    independent = min(1.0, float(errors @ errors) / float(near.weight.sum()) / near.noise)

    def centred(values: np.ndarray) -> np.ndarray:
        return values - (values @ shares)[:, None]

    phases = np.pi / 2 * (1 + np.tanh(rows.inputs / 1.3))  # nearly uniform for a normal input
    main = np.abs(network.weights).argsort()[-_N_PARTNER_KERNELS:]
    kernels = network.columns(network.with_mixtures(rows.terms))[main]
    partners = np.vstack([rows.terms[-1:], centred(kernels), centred(np.cos(phases))])
    scores = np.empty((_N_WAVES, missed.sum(), len(partners)))
    for wave, score in enumerate(scores, start=1):
        pulls = centred(np.cos(wave * phases[missed])) * errors
        score[:] = independent * (pulls @ partners.T) ** 2 / (pulls**2 @ partners.T**2 + 1e-30)
    alone = (scores[:, :, 0] - _WAVE_CHARGE).cumsum(axis=0).max(axis=0) + _WAVE_CHARGE
    together = scores[:2, :, 1:].max(axis=(0, 2))
    d = rows.n_features
    missed[missed] = (alone > _hurdle(d)) | (together > _hurdle(d * len(partners)))
    return missed


def unused_inputs(picks: list[Network], rows: Rows, prior: Prior, optimism: float) -> np.ndarray:
    """Return the mask of inputs that the picks' kernels ignore, and whose slopes look like chance.

    The weakest slopes go for as long as, together, they explain no more than noise would. The
    noise is `optimism` times what the first pick's own errors suggest.
    """
    network = picks[0]
    unused = np.zeros(rows.n_features, bool)
    near = Linearised.near(network, rows)
    if _is_faint(network, near):
        return unused
    optional = (_kernel_effects(picks, rows) < _NEGLIGIBLE) & (network.signs[:-1] == 0)
    optional &= rows.varies
    if optional.any():
        order, evidence = _weakest_slopes(network, near, prior, optional)
        evidence /= optimism
        clear = (evidence > _hurdle(rows.n_features)) | ((evidence - 1).cumsum() > 0)
        unused[order[~np.logical_or.accumulate(clear)]] = True
    return unused


def _kernel_effects(picks: list[Network], rows: Rows) -> np.ndarray:
    """Return, for each input, how far the picks' mean moves if their kernels are blind to it."""
    sample = rows.sample(_SAMPLE_ROWS)
    output = np.mean([sample.output(pick) for pick in picks], axis=0)
    weight = sample.linearise(output)[0]
    effects = np.zeros(rows.n_features)
    for position in np.flatnonzero(np.any([pick.sees for pick in picks], axis=0)).tolist():
        moves = output - np.mean([sample.output(pick.blind_to(position)) for pick in picks], axis=0)
        effects[position] = weight @ (moves - np.average(moves, weights=weight)) ** 2
    return effects * len(rows) / len(sample) / sample.dispersion(output)


def _is_faint(network: Network, near: Linearised) -> bool:
    """Say whether an input too weak to pass a test could still be a real part of the signal.

    If so, none is left out, and the prior alone holds the noise down.
    """
    rows = near.rows
    gains = rows.deviances(np.zeros_like(rows.target)) - rows.deviances(rows.output(network))
    return _hurdle(rows.n_features) > _MOST_LOST * float(gains.sum()) / near.noise


def _hurdle(n_tests: int) -> float:
    return 2 * np.log(n_tests) + _MARGIN


def _weakest_slopes(
    network: Network, near: Linearised, prior: Prior, optional: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the `optional` inputs, weakest slope first, and the evidence that goes with each."""
    gram, moment = near.equations(network, prior.ridge(network))
    order, losses = ols.backward_eliminate(gram, moment, len(network) + np.flatnonzero(optional))
    return order - len(network), losses / near.noise
