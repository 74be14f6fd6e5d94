"""Bring an earlier release's pickle up to date, one version at a time."""

import sys
from dataclasses import fields, replace
from types import ModuleType
from typing import Any

import numpy as np

from ..binary import Sample
from ..core import Posterior, Regression, Units
from ..inputs.columns import Columns
from ..outputs.fitted import Fitted, Gaussian, near_duplicates
from ..sampler import padded
from ..spike_slab import Mixture


def built(kind: type, attributes: dict[str, Any]) -> Any:
    """Make an object from its attributes, without computing them again."""
    part: Any = object.__new__(kind)
    vars(part).update(attributes)
    return part


class _Unversioned:
    """Takes the attributes of any object that an unversioned pickle names."""


# Unversioned pickles name classes in these modules, which the package no longer has.
for _module, _classes in {
    "sbl_lib.model": ("Posterior", "Regression"),
    "sbl_lib.units": ("Units",),
    "sbl_lib.mixture": ("Mixture", "State"),
}.items():
    sys.modules[_module] = ModuleType(_module)
    vars(sys.modules[_module]).update(dict.fromkeys(_classes, _Unversioned))


def from_unversioned(state: dict[str, Any]) -> dict[str, Any]:
    """Return the attributes of version 1."""
    state.pop("_noise_collapsed", None)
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
    owners = np.arange(len(old.x_scale))
    close = near_duplicates(data, state["_units"], old.kept[listed], owners)
    return state | {"_listed": listed, "_near_duplicates": close}


def from_version_1(state: dict[str, Any]) -> dict[str, Any]:
    """Return the attributes of version 2."""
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
        "_dense": type(dense)(dense.basis, *moments, lengths=None),
    }


def from_version_2(state: dict[str, Any]) -> dict[str, Any]:
    """Return the attributes of version 3. The fit keeps its own answers."""
    return {"_freedom": np.inf, "_error_sizes": np.zeros(1)} | state


def from_version_3(state: dict[str, Any]) -> dict[str, Any]:
    """Return the attributes of version 4, which holds the fit's parts together."""
    names = [field.name for field in fields(Fitted) if f"_{field.name}" in state]
    fitted = Fitted(**{name: state.pop(f"_{name}") for name in names})
    fitted.probability = state.get("inclusion_probability_")
    sampled = getattr(fitted.posterior, "of_coef", fitted.posterior)
    fitted.supports = getattr(sampled, "supports", None)
    if "_dense" in state and getattr(state["_dense"], "lengths", None) is None:
        vars(state["_dense"])["lengths"] = np.empty(0)
    return state | {"_fitted": fitted}


#: They apply to a fitted estimator that has a posterior. No other has ever changed.
MIGRATIONS = (from_unversioned, from_version_1, from_version_2, from_version_3)
