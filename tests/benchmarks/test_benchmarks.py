"""The catalogue asks for the rows that are stored. No peer is needed to see that."""

import pytest

from benchmarks.catalogue import EVERY, TABLES
from benchmarks.methods import METHODS
from sbl_lib.study import RESULTS, read_results


def test_every_method_exists():
    asked = {method for study in EVERY.values() for method in study.methods}
    assert asked - set(METHODS) == {"music", "beamforming"}  # which `Sources` runs


def test_the_stored_files_are_those_of_the_catalogue():
    tables = {name for name, _ in TABLES.values()}
    assert {path.stem for path in RESULTS.glob("*.csv")} == {*EVERY, *tables}


@pytest.mark.parametrize("study", EVERY.values(), ids=EVERY)
def test_the_stored_rows_are_those_of_the_catalogue(study):
    stored = read_results(study.name).set_index(study.keys).index
    pairs = [(case, method) for case in study.cases for method in study.methods]
    assert stored.is_unique
    # Which fits these two pass over depends on the data, or on the clock.
    if study.name in ("real_fits", "timing"):
        assert set(stored) < {study.key(*pair) for pair in pairs}
    else:
        assert set(stored) == {study.key(*p) for p in pairs if study.applies(*p)}
