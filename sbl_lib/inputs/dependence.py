"""Notice rows that are not independent: copies, and mixtures of other rows."""

import hashlib

import numpy as np

from ..core import Array
from ..exceptions import DependentRowsWarning

#: A row is too unusual to recur by chance when it is expected fewer times than this.
UNUSUAL = 1e-3
#: Repeats are real replicates when y varies within more than this share of them, or
#: by more than this share of its variance. The second allows for a rare outcome.
VARYING = 0.2


def distinct_rows(X: Array, terms: Array, y: Array) -> Array | None:
    """Return the first of each row if the others are harmful copies, and else None.

    Copies do harm when there are columns enough to fit the distinct rows exactly. But
    rows also repeat honestly: in a design with replicates, where y varies among the
    repeats, and among discrete columns, where chance makes them.
    """
    n, most = len(y), 2 * (X.shape[1] + terms.shape[1])
    if len(np.unique(y)) > min(most, n - 1):
        return None
    if len(np.unique(y + 1j * X.sum(axis=1))) == n:  # a quick proof of no copies
        return None
    first: dict[tuple[bytes, float], int] = {}
    alike: dict[bytes, list[int]] = {}
    for i in range(n):  # adding 0 turns -0.0 into 0.0
        key = hashlib.sha256(np.append(X[i], terms[i]) + 0.0).digest()
        first.setdefault((key, y[i]), i)
        alike.setdefault(key, []).append(i)
        if len(first) > most:
            return None
    repeats = [rows for rows in alike.values() if len(rows) > 1]
    if len(first) == n or np.mean([np.ptp(y[rows]) > 0 for rows in repeats]) > VARYING:
        return None
    within = sum(len(rows) * y[rows].var() for rows in repeats) / (n - len(alike))
    if within > VARYING * y.var():
        return None
    # A handful of distinct rows in a tall table is a design, not a mistake.
    if most < n and len(first) < 10:
        return None
    # Each row's chance, were its values drawn column by column.
    log_chances = [
        sum(np.log(np.mean(part == part[rows[0]], axis=0)).sum() for part in (X, terms))
        for rows in repeats[:50]
    ]
    if np.median(log_chances) > np.log(UNUSUAL / n):
        return None
    return np.array(list(first.values()))


def interpolated(X: Array, signs: Array) -> list[Warning]:
    """Warn when the rows of a class span far fewer dimensions than as many others do.

    Oversampling by interpolation, as SMOTE does, leaves that mark if the class had
    fewer real rows than X has columns.
    """
    rng, most = np.random.default_rng(0), 300  # bounds the time
    X = X[:, rng.permutation(X.shape[1])[:most]]
    for own in (X[rng.permutation(np.flatnonzero(signs == s))[:most]] for s in (-1, 1)):
        own = np.unique(own, axis=0)
        # A class may well lack some levels of a discrete column.
        distinct = np.sum(np.diff(np.sort(own, axis=0), axis=0) > 0, axis=0)
        smooth = distinct > len(own) / 2
        own, mixed = own[:, smooth], X[rng.permutation(len(X))[: len(own)]][:, smooth]
        ours, theirs = (
            np.linalg.svdvals((rows - rows.mean(axis=0)) / own.std(axis=0))
            for rows in (own, mixed)
        )
        # Rounding the saved values blurs the mark, but not a hundredfold.
        lost = (100 * ours < theirs) & (theirs > 1e-6 * theirs[:1])
        if lost.sum() > 1:
            message = (
                f"The rows of one class span only {lost.argmax()} dimensions, as if "
                "most were interpolated between a few, by SMOTE for instance. They are "
                "not independent, so noise will be selected. Fit the original rows: "
                "the classes need not be balanced."
            )
            return [DependentRowsWarning(message)]
    return []
