import pytest

from sbl_lib.teaching import each_within, within


@pytest.mark.parametrize("value", [0, 11, 2.5, "3", None, True, [3], float("nan")])
def test_a_refusal_says_what_is_allowed(value):
    with pytest.raises(ValueError, match="n must be a whole number from 1 to 10"):
        within(1, 10, seed=4, n=value)


def test_lists_are_checked_entry_by_entry():
    each_within(0.0, 1.0, least=2, shares=[0, 0.5])
    with pytest.raises(ValueError, match="Each entry of shares .* it is 2"):
        each_within(0.0, 1.0, shares=[0.5, 2])
    with pytest.raises(ValueError, match="list of 2 or more"):
        each_within(0.0, 1.0, least=2, shares=0.5)
