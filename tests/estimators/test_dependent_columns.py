"""A polynomial library of states that sum to 1 can write one rate in many ways."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from sklearn.preprocessing import PolynomialFeatures

from sbl_lib import ThresholdedSBL


@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize("noise", [0, 1e-3])
@pytest.mark.parametrize(("contact", "recovery"), [(0.3, 0.1), (0.4, 0.2), (0.7, 0.45)])
def test_an_epidemic_gets_its_two_true_terms(contact, recovery, noise, intercept):
    def rates(_, state):
        infections, recoveries = contact * state[0] * state[1], recovery * state[1]
        return [-infections, infections - recoveries, recoveries]

    times = np.linspace(0, 100, 200)
    states = solve_ivp(rates, (0, 100), [0.99, 0.01, 0], t_eval=times, rtol=1e-9).y
    y = rates(0, states)[1]
    y += noise * y.std() * np.random.default_rng(0).standard_normal(len(y))
    library = PolynomialFeatures(3, include_bias=not intercept)
    fit = ThresholdedSBL(fit_intercept=intercept).fit(
        library.fit_transform(states.T), y
    )
    names = library.get_feature_names_out(["S", "I", "R"])
    assert names[fit.support_].tolist() == ["I", "S I"]
