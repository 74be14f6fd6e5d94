"""What a method finds, and what a fitted estimator keeps of it."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from ..core import Array, Posterior, Regression, Units, batches, squared_lengths
from ..exceptions import InputWarning
from ..inputs.columns import Columns
from ..inputs.training import Training
from ..rows import Rows
from ..sampler import SupportPrior, prior_probabilities
from ..spike_slab import Mixture, Recentred
from .adjustment import adjustment
from .shared_noise import SharedNoise

#: In a column that is not selected, a new value is held within this many sds of the
#: training mean, or within the training range if that is wider.
REMOTE = 10
#: A method that samples lists the columns with an inclusion probability above this.
LISTED = 0.05
NEAR_DUPLICATE = 0.95


@dataclass(frozen=True)
class Gaussian:
    """An equal mixture of Gaussians, over β and the coefficients θ of the terms.

    The terms have an orthonormal basis, so θ is N(0, σ²I) whatever β is. Means and
    variances come with one row per part of the mixture.
    """

    of_coef: Posterior | Mixture | Recentred
    rank: int

    def predictors(self, rows: Array, terms: Array) -> tuple[Array, Array]:
        """Return the means and variances of x'β + t'θ, for some rows x and t."""
        means, variances = self.of_coef.components(rows)
        return means, variances + np.outer(self.of_coef.noise, np.sum(terms**2, axis=1))

    def draw(self, n_draws: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Return draws of β and of θ, one per row."""
        coef = self.of_coef.sample(n_draws, rng)
        noise = rng.choice(np.ravel(self.of_coef.noise), (n_draws, 1))
        return coef, np.sqrt(noise) * rng.standard_normal((n_draws, self.rank))


@dataclass
class Result:
    """One method's answer, in standard units."""

    rows: Rows
    data: Regression  # from whitening and standardising those rows
    units: Units
    posterior: Any  # with the methods of `Gaussian`
    mean: Array  # of β
    noise: float
    selected: Array
    n_iter: int
    cautions: list[Warning]  # why the fit should not be trusted
    probability: Array | None = None  # by the user's column
    #: From chains: the kept supports, the probabilities' errors, and the prior.
    sampled: tuple[Array, Array, SupportPrior] | None = None
    on_terms: Array | None = None  # the mean of θ, if it is not 0
    attributes: dict[str, Any] = field(default_factory=dict)  # for the estimator


@dataclass
class Fitted:
    """A linear predictor with a posterior. A pickle from a release may lack a part."""

    columns: Columns
    units: Units
    posterior: Any
    coef: Array  # of the design's columns, in the user's units
    effects: Array  # of the terms, likewise
    listed: Array  # the user's columns that `summary` lists, in its order
    near_duplicates: Any = None  # for each of those; see `deferred`
    column_sd: Array | None = None  # likewise
    prior_probability: Array | None = None  # likewise
    probability: Array | None = None  # by the user's column
    probability_error: Array | None = None
    supports: Array | None = None  # of the kept states, if chains were averaged
    limits: Array | None = None  # the least and greatest value of each design column
    aliased: Any = ()  # the user's columns that the covariates determine
    adjustment: Any = None  # see `deferred`
    term_freedom: Any = np.inf  # the degrees of freedom of each term's interval
    shared_noise: SharedNoise | None = None

    @classmethod
    def of(cls, training: Training, result: Result) -> "Fitted":
        """Convert a result to the user's units, and add its last cautions."""
        units, columns = result.units, training.columns
        owners, coef = columns.owners[units.kept], units.expand(result.mean, 1)
        effects = units.term_coefficients(coef, result.on_terms)
        listed = np.unique(owners[result.selected])
        self = cls(columns, units, result.posterior, coef, effects, listed)
        if result.probability is not None:
            self.probability = columns.by_column(result.probability, 1)
        if result.sampled and result.probability is not None:
            self.supports, errors, prior = result.sampled
            order = np.argsort(-result.probability, kind="stable")
            self.listed = order[: np.sum(result.probability > LISTED)]
            self.probability_error = columns.by_column(errors, 0)
            places = np.unique(owners).searchsorted(self.listed)
            self.prior_probability = prior_probabilities(prior, places)

        sds = training.X[:, self.listed].std(axis=0)
        self.column_sd = np.where(np.isin(self.listed, [*columns.factors]), 1, sds)
        selected = np.isin(columns.owners, owners[result.selected])
        self.limits = _limits(training.X, selected)
        self.near_duplicates = partial(
            near_duplicates, result.data, units, self.listed, columns.owners
        )
        if columns.covariates:
            noise, chosen = result.noise * units.y_scale**2, units.kept[result.selected]
            self.adjustment = partial(adjustment, training, result.rows, chosen, noise)
        if columns.covariates or "strata" in training.options:
            varying = columns.owners[self.limits[0] < self.limits[1]]
            estimable = columns.owners[[*units.kept, *units.twins]]
            self.aliased = np.setdiff1d(varying, estimable)
        if len(self.aliased):
            names = columns.labels[self.aliased].tolist()
            causes = "covariates" + " or strata" * ("strata" in training.options)
            message = (
                f"The {causes} determine {len(names)} of the other columns, so their "
                f"effects are not estimable: {', '.join(map(repr, names[:10]))}."
            )
            if "groups" in training.options:
                message += (
                    " If a covariate only says which rows belong together, give it as "
                    "groups."
                )
            result.cautions.append(InputWarning(message))
        if training.stamps and "groups" in training.options:
            self.shared_noise = SharedNoise.of(training, result.rows)
            if columns.groups in columns.labelling:
                self.term_freedom = training.stamps.freedom(training.terms)
        return self

    def deferred(self, name: str) -> Any:
        """Return a part that can take as long as the fit, so waits as a function."""
        if callable(getattr(self, name)):
            setattr(self, name, getattr(self, name)())
        return getattr(self, name)

    def predictor(self, rows: Array, terms: Array, stamps: Any, spread: bool) -> Array:
        """Return η's mean, with what the rows share; with `spread`, its variance."""
        units = self.units
        unseen = self.columns.unseen_variance(rows, self.coef)
        offset = shared = np.zeros(len(rows))
        if self.shared_noise:
            carried, shared = self.shared_noise.carried_to(stamps)
            of_rows, of_terms, of_y = np.hsplit(carried, [rows.shape[1], -1])
            rows, terms, offset = rows - of_rows, terms - of_terms, of_y[:, 0]
        mean = rows @ self.coef + terms @ self.effects + offset
        if not spread:
            return mean
        standard = units.rows(rows, terms)
        means, variances = self.posterior.predictors(standard, terms @ units.root)
        variance = variances.mean(axis=0) + means.var(axis=0)
        variance += np.mean(self.posterior.of_coef.noise) * shared
        return np.array([mean, variance * units.y_scale**2 + unseen])


def _limits(X: Array, selected: Array) -> Array:
    """Return the least and the greatest value that each column may take in a new row.

    An improbable column's coefficient is small only on the scale of the training rows.
    """
    mean = X.mean(axis=0)
    parts = (X[part] - mean for part in batches(*X.shape))
    reach = REMOTE * np.sqrt(sum(map(squared_lengths, parts)) / len(X))
    reach[selected] = np.inf
    low, high = mean - reach, mean + reach
    return np.array([np.minimum(low, X.min(axis=0)), np.maximum(high, X.max(axis=0))])


def near_duplicates(
    data: Regression, units: Units, listed: Array, owners: Array
) -> list[list[int]]:
    """List the user's columns that are nearly the same as each of some columns.

    `owners` has the user's position of each column of the design.
    """
    found, X = [], data.unit_columns
    for j in listed:
        cosines = np.abs(X[:, owners[units.kept] == j].T @ X).max(axis=0)
        close = set(units.kept[cosines >= NEAR_DUPLICATE].tolist())
        close |= {copy for copy, original in units.twins.items() if original in close}
        found.append(sorted(set(owners[list(close)].tolist()) - {j}))
    return found
