"""The same keys and seed give the results that the release gave."""

import pytest

import arena
from tests.pinned import outcomes, pins, tournaments


@pytest.fixture(autouse=True)
def inputs():
    with pins.among_inputs():
        yield


@pytest.mark.parametrize("name", outcomes.QUICK)
def test_results_are_as_released(name):
    pins.check(name, outcomes.QUICK[name]())


@pytest.mark.parametrize("name", outcomes.ISOLATED)
def test_plugins_play_as_released(name):
    try:
        found = outcomes.ISOLATED[name]()
    except arena.ArenaError as error:
        if name.endswith("sandbox") and "cannot be enforced here" in str(error):
            pytest.skip(str(error))
        raise
    pins.check(name, found)


def test_slow_readme_tournament_is_as_released():
    pins.check("readme", outcomes.readme())


def test_another_seed_fails_its_pin():
    with pytest.raises(AssertionError, match="changes since the release"):
        pins.check("round-robin", outcomes.play(tournaments.FORMATS["round-robin"], seed=8))
