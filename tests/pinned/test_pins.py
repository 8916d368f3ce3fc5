"""A pin allows additions and rounding, and nothing else."""

import pytest

from tests.pinned.pins import REQUIRED, differences

PIN = {"score": [0.5, None], "wins": [1, 0], REQUIRED: ["file"]}


@pytest.mark.parametrize(
    "found",
    [{"new": 1} | PIN, PIN | {"score": [0.5 + 1e-10, None]}, PIN | {REQUIRED: []}],
)
def test_what_is_allowed(found):
    assert not list(differences(PIN, found))


@pytest.mark.parametrize(
    "found",
    [
        PIN | {"score": [0.5 + 1e-8, None]},
        PIN | {"score": [float("nan"), None]},
        PIN | {"score": [0.5, 0]},
        PIN | {"score": [0.5]},
        PIN | {"wins": [1, 0, 0]},
        PIN | {"wins": [True, 0]},
        PIN | {REQUIRED: ["file", "more"]},
        {"wins": [1, 0]} | PIN,
        {key: value for key, value in PIN.items() if key != "wins"},
    ],
)
def test_what_is_caught(found):
    assert len(list(differences(PIN, found))) == 1
