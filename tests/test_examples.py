"""The estimators' docstrings: their examples run, and they explain every name."""

import doctest
import inspect
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sbl_lib

BOOK = Path(__file__).parents[1] / "book"
ESTIMATORS = [name for name in sbl_lib.__all__ if "SBL" in name]
each_estimator = pytest.mark.parametrize("name", ESTIMATORS)


def explained(name, section):
    """List the names that have a type and some text in a section of a docstring."""
    text = inspect.getdoc(getattr(sbl_lib, name))
    entries = re.search(rf"(?s)\n{section}\n-+\n(.*?)\n\n", text)[1]
    return re.findall(r"(?m)^(\w+) : .+\n    \S", entries)


def fitted_with_every_attribute(name):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(60, 3)), columns=["x", "age", "day"])
    X["site"] = np.arange(60) // 6
    y = 2 * X.x + rng.normal(size=60)
    others = {
        "SBLClassifier": y > 0,
        "CountSBL": rng.poisson(np.exp(X.x)),
        "CoxSBL": pd.DataFrame({"time": np.exp(-y), "event": True}),
    }
    model = getattr(sbl_lib, name)()
    options = {"groups": "site", "time": "day", "covariates": ["age"]}
    model.set_params(**{k: v for k, v in options.items() if k in model.get_params()})
    return model.fit(X, others.get(name, y))


@each_estimator
@pytest.mark.filterwarnings("error")
def test_the_example_runs_by_itself(name):
    text = getattr(sbl_lib, name).__doc__
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, None)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed


@each_estimator
def test_each_argument_is_explained_once(name):
    arguments = inspect.signature(getattr(sbl_lib, name)).parameters
    assert sorted(explained(name, "Parameters")) == sorted(arguments)


@each_estimator
def test_each_fitted_attribute_is_explained_once(name):
    model = fitted_with_every_attribute(name)
    public = [own for own in vars(model) if re.fullmatch(r"[a-z]\w*_", own)]
    assert sorted(explained(name, "Attributes")) == sorted(public)
    if "covariates" in model.get_params():
        assert model.support_[1]
        assert re.search(r"\nsupport_ : .*\n.*for a covariate", inspect.getdoc(model))


@each_estimator
def test_options_are_written_as_code(name):
    """Elsewhere the book would print them in curly quotes, which Python refuses."""
    prose = inspect.getdoc(getattr(sbl_lib, name)).partition("\nExamples\n")[0]
    assert not re.search(r'["{]', re.sub(r"``.*?``", "", prose))


@each_estimator
def test_the_api_page_shows_it(name):
    assert f"autoclass:: sbl_lib.{name}\n" in (BOOK / "api.md").read_text("utf-8")


@pytest.mark.filterwarnings("error")
def test_the_row_model_in_the_guide_fits():
    guide = (BOOK / "maintaining.md").read_text("utf-8")
    exec(re.search(r"(?s)```python\n(.*?)```", guide)[1], {"__name__": __name__})
