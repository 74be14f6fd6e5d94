"""The benchmarks ask for the rows that are stored. No peer is needed to see that."""

import sys
from importlib import import_module
from unittest.mock import MagicMock, patch

import pytest

from benchmarks.held_out import SAMPLES
from benchmarks.methods import METHODS
from benchmarks.storage import PUBLISHED, read_results


@pytest.fixture(scope="module")
def benchmarks():
    with (
        pytest.MonkeyPatch.context() as monkey,
        patch.dict(METHODS),
        patch.dict(SAMPLES),
    ):
        for peer in ("abess", "fastrvm"):
            monkey.setitem(sys.modules, peer, MagicMock())
        yield import_module("benchmarks.catalogue").BENCHMARKS


def test_every_method_exists(benchmarks):
    assert {m for study in benchmarks.values() for m in study.methods} <= set(METHODS)


def test_the_stored_rows_are_those_of_the_catalogue(benchmarks):
    for name, study in benchmarks.items():
        if (PUBLISHED / f"{name}.csv").exists():
            stored = set(read_results(name).set_index(study.keys).index)
            pairs = [(case, method) for case in study.cases for method in study.methods]
            # Which fits these two pass over depends on the data, or on the clock.
            if name in ("real_fits", "timing"):
                assert stored < {study.key(*pair) for pair in pairs}, name
            else:
                assert stored == {study.key(*p) for p in pairs if study.applies(*p)}, (
                    name
                )
