"""The same keys and seed give the results that the release gave."""

import pytest

from tests.helpers import needs_sandbox
from tests.pinned import outcomes, pins, tournaments


@pytest.fixture(autouse=True)
def inputs():
    with pins.among_inputs():
        yield


def marked(names):
    """Return the names as parameters, marking those that run a command or an isolated bot."""
    endings = "commands", "replay-plugin", "-process", "-sandbox"
    return [
        pytest.param(name, marks=pytest.mark.processes if name.endswith(endings) else ())
        for name in names
    ]


@pytest.mark.parametrize("name", marked(outcomes.QUICK))
def test_results_are_as_released(name):
    pins.check(name, outcomes.QUICK[name]())


@pytest.mark.parametrize("name", marked(outcomes.ISOLATED))
def test_plugins_play_as_released(name):
    if name.endswith("sandbox"):
        needs_sandbox()
    pins.check(name, outcomes.ISOLATED[name]())


@pytest.mark.slow
def test_readme_tournament_is_as_released():
    pins.check("readme", outcomes.readme())


def test_another_seed_fails_its_pin():
    with pytest.raises(AssertionError, match="changes since the release"):
        pins.check("round-robin", outcomes.play(tournaments.FORMATS["round-robin"], seed=8))
