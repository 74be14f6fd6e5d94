"""Say what the residuals show of the rows: outliers, dependence, a fragile choice."""

import numpy as np

from ..core import NOISE_FLOOR, Array
from ..exceptions import DependentRowsWarning, FragileSelectionWarning, OutlierWarning
from ..inputs.training import Training
from ..rows import OUTLIERS, gross_errors, resolution, untied
from .fitted import Result

#: A column is concentrated when three rows hold this share of its sum of squares. In a
#: small table that happens by chance, so the share must also exceed ROWS / n.
CONCENTRATED, ROWS = 0.7, 17
#: Below this t statistic, the other rows do not support a column.
SUPPORTED = 2.0
#: Neighbouring residuals clearly agree when their correlation is above the first
#: number, and above the second in standard errors.
AGREEMENT, CLEARLY = 0.2, 3.3


def doubts(training: Training, result: Result) -> list[Warning]:
    """List what a user should know of the rows of a numeric response."""
    coef, noise = result.units.expand(result.mean, 1), training.options.get("noise")
    fitted = training.X @ coef + training.terms @ result.units.term_coefficients(coef)
    residual = result.rows.covariance.whitened((training.y - fitted)[:, None])[:, 0]
    found = _fragile_selection(training, result, residual)
    found += _outliers(training, result, residual, noise)
    if noise and not training.stamps and result.noise > 1e3 * NOISE_FLOOR:
        found += _neighbours_agree(training, result, residual)
    return found


def _outliers(
    training: Training, result: Result, residual: Array, noise: str | None
) -> list[Warning]:
    """Name the gross errors, or say that a robust fit found too many outliers."""
    n, probability = len(residual), result.rows.outlier_probability
    if noise == "robust":
        share = np.mean(probability)
        message = (
            f"The fit treats {share:.0%} of the rows as outliers, and the model is for "
            f"at most {OUTLIERS.most_share:.0%}. Transform y, or look for a missing "
            "covariate."
        )
        return [OutlierWarning(message)] if share > OUTLIERS.most_share else []
    gross, sizes = np.zeros(n), np.abs(residual)
    if noise == "auto":
        gross += probability
        sizes = result.rows.covariance.own / training.variances
        outcome = 'They were set aside. If they are right, use noise="gaussian".'
    else:
        counted = untied(training.y)
        least_sd = resolution(training.y) / np.median(training.variances) ** 0.5
        gross[counted] = gross_errors(residual[counted], least_sd, result.units.rank)
        outcome = (
            "They distort this fit. By default, ThresholdedSBL and AveragedSBL set "
            "such rows aside."
        )
    if not gross.any():
        return []
    worst = np.argsort(-sizes * gross, kind="stable")[: np.count_nonzero(gross)]
    message = (
        f"The responses of {len(worst)} of the {n} rows are far from what the others "
        f"predict. Worst first, they are rows {training.name_rows(worst)}. {outcome}"
    )
    return [OutlierWarning(message)]


def _neighbours_agree(
    training: Training, result: Result, residual: Array
) -> list[Warning]:
    """Warn of correlated noise, unless the table is merely sorted by y."""
    correlation = residual[1:] @ residual[:-1] / (residual @ residual + 1e-300)
    n, steps = len(residual), np.diff(training.y)
    if correlation < AGREEMENT or steps.min() >= 0 or steps.max() <= 0:
        return []
    # The agreement does harm only if the columns' neighbouring values agree too.
    some = training.X[:, :: 1 + training.X.shape[1] // 200]
    some = some[:, np.ptp(some, axis=0) > 0]
    roughness = np.mean(np.diff(some, axis=0) ** 2, axis=0) / (2 * some.var(axis=0))
    if np.sum(1 - roughness) <= AGREEMENT * len(roughness):
        return []
    # Fitting smooth columns makes independent residuals disagree (Durbin and Watson).
    columns = training.X[:, result.units.kept[result.selected]]
    basis = np.linalg.qr(np.hstack([training.terms, columns]))[0]
    expected = -np.sum(basis[1:] * basis[:-1]) / max(n - basis.shape[1], 1)
    if correlation - expected < CLEARLY / n**0.5:
        return []
    message = (
        f"The residuals of neighbouring rows have a correlation of {correlation:.2f}. "
        "If the rows are in order of time or place, or come in groups, then unrelated "
        "columns get selected: name the column that says so, as time or groups."
    )
    return [DependentRowsWarning(message)]


def _fragile_selection(
    training: Training, result: Result, residual: Array
) -> list[Warning]:
    """Warn of selected columns that only a few rows speak for, such as rare variants.

    `residual` is whitened, and in the user's units.
    """
    n, units, covariance = len(residual), result.units, result.rows.covariance
    # Plain SBL keeps many faint columns by design, and claims nothing for them.
    selected = np.flatnonzero(result.selected & (result.mean**2 > 4 * result.noise))
    if n <= ROWS or not len(selected):
        return []
    unit = covariance.whitened(units.rows(training.X, training.terms, selected))
    terms, fragile = covariance.whitened(training.terms), {}
    lengths = np.linalg.norm(unit, axis=0)  # a rare level's is below 1
    unit, least = unit / lengths, max(CONCENTRATED, ROWS / n)
    for k in np.flatnonzero(3 * np.abs(unit).max(axis=0) ** 2 > least):
        order, j = np.argsort(-np.abs(unit[:, k])), units.kept[selected[k]]
        few, rest = order[:3], order[3:]
        if np.sum(unit[few, k] ** 2) < least:
            continue
        # Regress this column's part of y on it, over the other rows.
        effect = result.mean[selected[k]] * units.y_scale * lengths[k]
        part = residual + unit[:, k] * effect
        pair = np.column_stack([unit[:, k], part])[rest]
        basis = terms[rest]
        x, y = (pair - basis @ np.linalg.lstsq(basis, pair)[0]).T
        explained = (x @ y) ** 2 / (x @ x) if x @ x > 1e-12 else 0.0
        if explained * len(rest) <= SUPPORTED**2 * (y @ y - explained):
            name = training.columns.name(j)
            rows = training.name_rows(np.sort(few[unit[few, k] ** 2 > 0.1]))
            fragile[j] = f"{name!r} on rows {rows}"
    # A factor that any level supports is no accident of its small levels.
    owners = training.columns.owners
    supported = owners[np.setdiff1d(units.kept[selected], list(fragile))]
    found = [text for j, text in fragile.items() if owners[j] not in supported]
    if not found:
        return []
    more = f"; and {len(found) - 10} more" if len(found) > 10 else ""
    message = (
        "The selection of some columns rests on one, two or three rows: "
        f"{'; '.join(found[:10])}{more}. The other rows do not support them, and one "
        "extreme response would look the same. Check those rows, transform y, or drop "
        "columns that are nearly constant."
    )
    return [FragileSelectionWarning(message)]
