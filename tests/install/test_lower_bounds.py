"""The oldest versions that pyproject.toml allows really work."""

import tomllib

from environments import ROOT, Installed, built_wheel

TESTS = ["test_released.py", "estimators/test_classifier.py"]
TESTS += ["estimators/test_covariates_and_weights.py"]


def test_the_library_works_with_its_oldest_dependencies(tmp_path):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    bounds = project["dependencies"] + project["optional-dependencies"]["plot"]
    oldest = [bound.replace(">=", "==") for bound in bounds]
    for_tests = ["pytest", "statsmodels", "ipython", "polars"]
    for_tests += ["pyarrow"]  # the first release pickled names as pandas held them
    installed = Installed(tmp_path)
    installed.run(
        "-m", "pip", "install", "-q", built_wheel(tmp_path), *oldest, *for_tests
    )
    helpers = f"{ROOT / 'tests'} {ROOT / 'tests' / 'binary'}"
    (tmp_path / "pytest.ini").write_text(f"[pytest]\npythonpath = {helpers}\n")
    files = [ROOT / "tests" / name for name in TESTS]
    options = ["-c", "pytest.ini", "--noconftest", "-p", "no:cacheprovider", "-q"]
    assert " passed" in installed.run("-m", "pytest", *options, *files)
