import os
from functools import cache

import pytest
from hypothesis import settings

from sbl_lib.datasets import riboflavin_file

settings.register_profile("quick", derandomize=True, max_examples=30, deadline=None)
settings.load_profile("quick")

if folder := os.environ.get("SBL_DATA_DIR"):  # the chapters run in another directory
    os.environ["SBL_DATA_DIR"] = os.path.abspath(os.path.expanduser(folder))


@cache
def why_no_riboflavin():
    try:
        riboflavin_file()
    except FileNotFoundError as error:
        return str(error)
    except ValueError:
        pass  # a corrupt copy is no reason to skip: let its tests fail and say so
    return None


def pytest_configure(config):
    config.addinivalue_line("markers", "riboflavin: needs the riboflavin data")


def pytest_collection_modifyitems(items):
    """Without the data, skip marked tests and cells tagged needs-riboflavin."""
    for item in items:
        cell = getattr(item, "cell", None)
        tagged = cell is not None and "needs-riboflavin" in cell.metadata.get(
            "tags", []
        )
        if (tagged or item.get_closest_marker("riboflavin")) and why_no_riboflavin():
            item.add_marker(pytest.mark.skip(reason=why_no_riboflavin()))


def pytest_sessionfinish(session):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if (
        os.environ.get("SBL_FAIL_ON_SKIP")
        and reporter
        and reporter.stats.get("skipped")
    ):
        reporter.write_line("\nSBL_FAIL_ON_SKIP is set, and some tests were skipped.")
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
