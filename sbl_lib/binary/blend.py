"""Mix the predictions of the sparse and the dense model, as held-out rows advise.

The mixture's log odds are then multiplied by a *sharpness*. Where the classes are far
apart, averaging over all the models that separate them is too cautious.
"""

from collections.abc import Callable, Sequence
from copy import copy
from typing import Any

import numpy as np
from scipy.special import log_expit, softmax

from ..core import Array
from ..sampler import Run, generators
from .chain import LogisticChain
from .model import PRIOR
from .sample import Sample

#: The dense model's weight is uniform on these values.
WEIGHTS = (np.arange(50) + 0.5) / 50
#: The folds, and the draws for each.
FOLDS, DRAWS = 10, 64


def held_out_margins(
    chains: Sequence[LogisticChain],
    run: Run,
    signs: Array,
    rng: np.random.Generator,
    apply: Callable[..., Any] = map,
) -> Array:
    """Return each row's log odds of its own class, as if it had not been seen.

    Chains branch from the finished ones, one for each fold, and forget its rows in the
    first third of their draws.
    """
    n, model = len(signs), chains[0].model
    X, terms = (part / n**0.5 for part in model.parts())
    folds = np.empty(n, dtype=int)
    folds[np.lexsort((rng.random(n), signs))] = np.arange(n) % FOLDS
    rngs, margins = generators(rng, FOLDS), np.empty(n)
    count = min(run.n_iter, DRAWS)

    def predict(fold: int) -> None:
        out, chain = folds == fold, copy(chains[fold % len(chains)])
        chain.model, chain.rng = model.rows(~out), rngs[fold]
        draws = chain.run(count, 1, run.proposal).rows(slice(count // 3, None))
        margins[out] = Sample.of(model, draws).log_odds(X[out], terms[out])

    list(apply(predict, range(min(n, FOLDS))))
    return margins


def mixed_log_odds(sparse: Array, dense: Array, weight: float) -> Array:
    """Return the log odds of a weighted mean of two probabilities, from theirs."""
    yes, no = (
        np.logaddexp(
            np.log1p(-weight) + log_expit(sign * sparse),
            np.log(weight) + log_expit(sign * dense),
        )
        for sign in (1, -1)
    )
    return yes - no


def weigh(sparse: Array, dense: Array) -> tuple[float, float]:
    """Return the posterior means of weight and sharpness, given held-out margins."""
    z = np.linspace(-3, 3, 61)
    sharpness = np.exp(PRIOR.sharpness_sd * z)
    # Neighbouring margins are pooled, so that many rows take no longer than 500.
    firsts = np.arange(0, len(sparse), 1 + len(sparse) // 500)
    counts, fits = np.diff(firsts, append=len(sparse)), []
    for weight in WEIGHTS:
        mixed = np.sort(mixed_log_odds(sparse, dense, weight))
        pooled = np.add.reduceat(mixed, firsts) / counts
        fits.append(log_expit(np.outer(sharpness, pooled)) @ counts)
    posterior = softmax(fits - z**2 / 2)
    return float(WEIGHTS @ posterior.sum(axis=1)), float(posterior.sum(0) @ sharpness)
