"""The tables behind ``summary()``, ``covariate_summary()`` and ``credible_sets()``."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import ndtr, ndtri, stdtrit

from ..core import Array
from ..exceptions import NotSparseWarning, warn
from ..inputs.columns import Columns
from ..sampler import credible_sets, grouped
from .fitted import Fitted


def _quantile(means: Array, variances: Array, weights: Array, level: float) -> Array:
    """Return a quantile of each column's mixture of Gaussians, by bisection.

    A component may have no variance, which is how a spike at zero enters.
    """
    sd = np.sqrt(variances) + 1e-150
    low, high = (means - 9 * sd).min(axis=0), (means + 9 * sd).max(axis=0)
    for _ in range(60):
        middle = (low + high) / 2
        above = np.sum(weights * ndtr((middle - means) / sd), axis=0) >= level
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    on_spike = (low <= 0) & (high >= 0)
    return np.where(on_spike, 0.0, high)


def _intervals(
    means: Array, variances: Array, level: float, kept: Array | bool = True
) -> pd.DataFrame:
    """Describe each column's equal mixture, or the components of it that are `kept`."""
    weights = np.broadcast_to(kept, means.shape)
    weights = weights / np.maximum(weights.sum(axis=0), 1)
    mean = np.sum(weights * means, axis=0)
    return pd.DataFrame(
        {
            "estimate": mean,
            "sd": np.sqrt(np.sum(weights * (variances + (means - mean) ** 2), axis=0)),
            "lower": _quantile(means, variances, weights, (1 - level) / 2),
            "upper": _quantile(means, variances, weights, (1 + level) / 2),
        }
    )


def _contrasts(columns: Columns, j: int, reference: bool) -> tuple[list, Array]:
    """Name a column's effects, and write each as a row of the design."""
    if j not in columns.factors:
        return [columns.name(j)], np.eye(1, len(columns.owners), j)
    own, codes = columns.coding(j)
    names = [f"{columns.name(j)}[{level}]" for level in columns.factors[j]]
    rows = np.zeros((len(names), len(columns.owners)))
    rows[:, own] = codes[:-1]
    if not columns.intercept:  # the levels hold the baseline
        return names, rows
    if reference:
        first = next(iter(columns.factors[j]))
        return [f"{own} vs {first}" for own in names[1:]], rows[1:] - rows[0]
    # The levels' own coefficients are not identified, but their differences are.
    rows[:, own] -= codes[0 if len(names) == 2 else -1]
    return (names[1:], rows[1:]) if len(names) == 2 else (names, rows)


def summary(fit: Fitted, level: float, reference: bool) -> pd.DataFrame:
    """Tabulate the listed columns; with `reference`, each level against the first."""
    columns, units, listed = fit.columns, fit.units, fit.listed
    names, owners, parts = [], [], [np.empty((0, len(columns.owners)))]
    for place, j in enumerate(listed):
        own, rows = _contrasts(columns, j, reference)
        names += own
        owners += [place] * len(own)
        parts.append(rows)
    rows, places = np.vstack(parts), np.array(owners, int)
    means, variances = fit.posterior.predictors(
        rows[:, units.kept] * units.coef_scale, np.zeros((len(rows), units.rank))
    )

    # pandas hides the middle of a wide table, so the probability is first, and nothing
    # that looks like an interval is last.
    table = _intervals(means, variances, level).assign(estimate=rows @ fit.coef)
    table, positions = table[["estimate", "lower", "upper", "sd"]], listed[places]
    if fit.probability is not None:
        table.insert(0, "inclusion_probability", fit.probability[positions])
    if fit.supports is not None:
        supports = grouped(fit.supports, columns.owners[units.kept])
        inside = np.reshape(
            [(supports == j).any(axis=1) for j in positions], means.T.shape
        )
        given = _intervals(means, variances, level, inside.T).drop(columns="sd")
        table = table.join(given.add_suffix("_if_included"))
    for name, values, which in [
        ("monte_carlo_error", fit.probability_error, positions),
        ("prior_probability", fit.prior_probability, places),
        ("column_sd", fit.column_sd, places),
    ]:
        if values is not None:
            table[name] = values[which]
    close = fit.deferred("near_duplicates")
    others = [tuple(columns.labels[close[k]].tolist()) for k in places]
    table["near_duplicates"] = pd.Series(others, dtype=object)
    if columns.factors.keys().isdisjoint(listed):  # so a MultiIndex stays one
        return table.set_axis(columns.labels[listed])
    return table.set_axis(pd.Index(names, tupleize_cols=False))


def covariate_summary(fit: Fitted, level: float) -> pd.DataFrame:
    """Tabulate the terms but for the intercept, each adjusted for its confounders."""
    units, estimates, change = fit.units, fit.effects, fit.deferred("adjustment")
    offset, slopes, extra = units.y_fit, -units.x_fit, np.zeros(len(estimates))
    if change:
        offset, slopes = offset + change.offset, slopes + change.slopes
        estimates = estimates + change.offset + change.slopes @ fit.coef
        extra = change.variance
    rows = np.nan_to_num(slopes[:, units.kept]) * units.coef_scale
    means, variances = fit.posterior.predictors(rows, units.y_scale * units.root)
    table = _intervals(offset + means, variances + extra, level)
    table.loc[~units.root.any(axis=1)] = np.nan
    table["estimate"] = estimates
    # A term that only varies between groups is judged by their number, with t.
    freedom, tail = np.broadcast_to(fit.term_freedom, len(table)), (1 + level) / 2
    widening = stdtrit(np.maximum(freedom, 1), tail) / ndtri(tail) - 1
    for end in ("lower", "upper"):
        table[end] += widening * (table[end] - table.estimate)
    table.loc[freedom < 1] = np.nan
    table = table[int(fit.columns.intercept) :].set_axis(fit.columns.term_names())
    lost = table.index[table.estimate.isna()].tolist()
    if lost:
        message = (
            f"The effects of {len(lost)} of the covariates' terms are not estimable: "
            f"{', '.join(map(repr, lost[:10]))}. The groups, or very many other "
            "columns, predict them and could explain y in their place."
        )
        warn(NotSparseWarning(message))
    return table


def sets_table(fit: Fitted, level: float, least: float, X: Array) -> pd.DataFrame:
    """Tabulate the credible sets. X has the standard columns' inner products."""
    assert fit.probability is not None and fit.supports is not None
    # A factor's fitted effect stands for it. The tiny term is for one never drawn.
    owners = fit.columns.owners[fit.units.kept]
    variables, firsts, places = np.unique(
        owners, return_index=True, return_inverse=True
    )
    effect = (fit.coef * fit.units.x_scale)[fit.units.kept]
    effect = np.where(np.bincount(places)[places] > 1, effect, 0)
    effect[firsts] += 1e-100
    shape = len(places), len(variables)
    X = X @ sparse.csr_array((effect, (np.arange(len(places)), places)), shape)
    X /= np.linalg.norm(X, axis=0)

    sets = credible_sets(grouped(fit.supports, places), X, level, least)
    sizes, members = [len(found.members) for found in sets], []
    for own in (variables[found.members] for found in sets):
        members += own[np.argsort(-fit.probability[own], kind="stable")].tolist()
    return pd.DataFrame(
        {
            "set": np.arange(1, len(sets) + 1).repeat(sizes),
            "feature": fit.columns.labels[members].to_flat_index(),
            "inclusion_probability": fit.probability[members],
            "coverage": np.repeat([found.coverage for found in sets], sizes),
            "purity": np.repeat([found.purity for found in sets], sizes),
        }
    )
