"""Bring an earlier release's pickle up to date, one version at a time."""

import sys
from dataclasses import replace
from types import ModuleType
from typing import Any

import numpy as np

from ..binary import Sample
from ..core import Posterior, Regression, Units
from ..inputs.columns import Columns
from ..outputs.posteriors import Gaussian
from ..outputs.summaries import near_duplicates
from ..sampler import padded
from ..supports import Mixture


def built(kind: type, fields: dict[str, Any]) -> Any:
    """Make an object from its fields, without computing them again."""
    part: Any = object.__new__(kind)
    vars(part).update(fields)
    return part


class _Unversioned:
    """Takes the attributes of any object that an unversioned pickle names."""


# Unversioned pickles name classes in these modules, which the package no longer has.
for _module, _classes in {
    "sbl_lib.model": ("Posterior", "Regression"),
    "sbl_lib.units": ("Units",),
    "sbl_lib.mixture": ("Mixture", "State"),
    "sbl_lib.spike_slab": ("SpikeSlab", "Prior"),
}.items():
    sys.modules[_module] = ModuleType(_module)
    vars(sys.modules[_module]).update(dict.fromkeys(_classes, _Unversioned))


def from_unversioned(state: dict[str, Any]) -> dict[str, Any]:
    """Return the attributes of version 1."""
    state.pop("_noise_collapsed", None)
    if "_units" not in state:  # it was never fitted
        return state
    old, data = state["_units"], Regression(**vars(state.pop("_data")))
    terms = int(old.intercept_share > 0)
    state["_columns"] = Columns(state.pop("_labels"), {}, bool(terms))
    state["_units"] = Units(
        old.kept,
        old.twins,
        old.x_mean[None][:terms],
        np.full(terms, old.y_mean),
        np.full((terms, terms), old.intercept_share**0.5),
        old.x_scale,
        old.y_scale,
        -data.n * np.log(old.y_scale),
    )
    if "inclusion_probability_" in state:
        probability = state["inclusion_probability_"][old.kept]
        listed = np.argsort(-probability, kind="stable")[: np.sum(probability > 0.05)]
        model, states = state["_posterior"].model, state["_posterior"].states
        state["_posterior"] = Mixture(
            model.data.X,
            model.data.y,
            model.eigenvalues,
            padded([s.support for s in states]),
            np.array([model.prior.backgrounds[s.background] for s in states]),
            np.array([model.prior.slabs[s.background, s.slab] for s in states]),
            np.array([s.noise for s in states]),
            np.ones(len(old.kept)),
        )
    else:
        listed = np.flatnonzero(state["support_"][old.kept])
        state["_posterior"] = built(Posterior, vars(state["_posterior"]))
    close = near_duplicates(
        data, old.kept, old.twins, old.kept[listed], np.arange(len(old.x_scale))
    )
    return state | {"_listed": listed, "_near_duplicates": close}


def from_version_1(state: dict[str, Any]) -> dict[str, Any]:
    """Return the attributes of version 2."""
    if "_units" not in state:
        return state
    units, posterior, coef = state["_units"], state["_posterior"], state["coef_"].copy()
    coef[list(state["_columns"].covariates)] = 0
    old = state["_columns"]
    state["_columns"] = Columns(old.labels, old.covariates, old.intercept)
    state["_listed"] = units.kept[state["_listed"]]
    if isinstance(posterior, Mixture):
        vars(posterior)["shares"] = np.ones(posterior.X.shape[1])
    state = state | {"_coef": coef, "_effects": units.term_coefficients(coef)}
    if not isinstance(posterior, Sample):
        return state | {"_posterior": Gaussian(posterior, units.rank)}
    # The classifier's columns had length `y_scale`, where now they have length 1.
    scale, dense = units.y_scale, state["_dense"]
    moments = dense.mean * scale, dense.root * scale, dense.unseen * scale**2
    return state | {
        "_units": units.of_columns_alone(),
        "_posterior": replace(
            posterior, values=posterior.values * scale, terms=posterior.terms * scale
        ),
        "_dense": type(dense)(dense.basis, *moments),
    }


def from_version_2(state: dict[str, Any]) -> dict[str, Any]:
    """Return the attributes of version 3. The fit keeps its own answers."""
    if "_units" not in state:
        return state
    # Fits before version 2 did not keep all of the first three.
    missing = ["_column_sd", "_prior_probability", "_probability_error"]
    missing += ["_limits", "_adjustment", "_shared_noise"]
    new = {"_aliased": np.arange(0), "_freedom": np.inf, "_error_sizes": np.zeros(1)}
    new["_term_freedom"] = np.full(len(state["_effects"]), np.inf)
    return dict.fromkeys(missing) | new | state
