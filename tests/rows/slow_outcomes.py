"""Counts and survival by slow, literal formulas, to check the row models against."""

from itertools import product

import numpy as np
from scipy.special import logsumexp, softmax

from sbl_lib.fit import fit
from sbl_lib.sampler import log_prior


def negative_binomial(y, dispersion):
    """Return a function from η to the log-likelihood, its gradient and -Hessian."""
    a = max(dispersion, 1e-9)

    def at(eta):
        mu = np.exp(eta)
        value = np.sum(y * eta - (y + 1 / a) * np.log1p(a * mu))
        curvature = mu * (1 + a * y) / (1 + a * mu) ** 2
        return value, (y - mu) / (1 + a * mu), np.diag(curvature)

    return at


def cox(time, event):
    """Do the same for the partial likelihood, with no ties."""
    at_risk = time >= time[event][:, None]

    def at(eta):
        totals = at_risk @ np.exp(eta)
        shares = at_risk * np.exp(eta) / totals[:, None]
        value = np.sum(eta[event] - np.log(totals))
        return value, event - shares.sum(0), np.diag(shares.sum(0)) - shares.T @ shares

    return at


def laplace(likelihood, design, variances, coef):
    """Return the log evidence, after moving `coef` to the mode."""
    for _ in range(200):
        value, gradient, hessian = likelihood(design @ coef)
        precision = design.T @ hessian @ design + np.diag(1 / variances)
        step = np.linalg.solve(precision, gradient @ design - coef / variances)
        reach = np.abs(design @ step).max()
        if reach < 1e-3:
            break
        coef += step / max(reach, 1)
    log_det = np.linalg.slogdet(precision)[1] + np.log(variances).sum()
    return value - (coef**2 @ (1 / variances) + log_det) / 2


def enumerated(estimator, X, y):
    """Return inclusion probabilities from each support's own Laplace evidence.

    The prior, and any dispersion, are those of the estimator's own fit.
    """
    problems = []

    def method(problem):
        problems.append(problem)
        return estimator._method(problem)

    steps = estimator._read_response, estimator._row_model, method
    fit(X, y, None, estimator._options(), *steps)
    (problem,), p = problems, X.shape[1]
    model, unit = problem.model, problem.noise * problem.units.coef_scale**2
    if y.ndim == 1:
        likelihood, constants = negative_binomial(y, problem.rows.dispersion), 1
    else:
        likelihood, constants = cox(y.time.to_numpy(), y.event.to_numpy()), 0
    design = np.hstack([X, np.ones((len(X), constants))])
    supports, masses = np.array(list(product([False, True], repeat=p))), []
    for support in supports:
        of_support = log_prior(model.supports, np.flatnonzero(support).astype("i4"))
        terms, coef = [], np.zeros(p + constants)
        for h, g in product(range(len(model.prior.backgrounds)), range(0, 14, 2)):
            gamma = model.prior.backgrounds[h] * model.shares + 1e-9
            gamma += support * model.prior.slabs[h, g] * 2**0.5  # for two slabs at once
            variances = np.r_[gamma * unit, [1e6] * constants]
            evidence = laplace(likelihood, design, variances, coef)
            prior = np.logaddexp(*model.prior.log_slab[g : g + 2])
            terms.append(evidence + prior + model.prior.log_background[h])
        masses.append(of_support + logsumexp(terms))
    return softmax(masses) @ supports
