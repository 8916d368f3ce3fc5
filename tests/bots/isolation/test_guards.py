"""The sandbox blocks and allows the same things under every Landlock ABI."""

import json
import subprocess
import sys

import pytest

from arena.bots.isolation.sandbox import landlock
from tests.helpers import ROOT, needs_sandbox

pytestmark = pytest.mark.processes

ABIS = [str(abi) for abi in range(1, landlock.NEWEST + 1)]
OWN_SIGNALS = {
    "signal itself",
    "signal its own thread",
    "signal its own group",
    "end its own child",
    "end its child's group",
}
FAULTY_KERNELS = """
from unittest.mock import patch
from arena.bots.isolation.sandbox import confinement, landlock, syscalls

def chosen(owner, name, replacement):
    confinement.working_abi.cache_clear()
    with patch.object(owner, name, replacement):
        try:
            return confinement.working_abi()
        except OSError as error:
            return error

def refuses_scopes(grants, abi, restrict=landlock.restrict):
    if abi >= 6:
        raise OSError(22, "Invalid argument")
    restrict(grants, abi)

def ignores_all_after_2(grants, abi, restrict=landlock.restrict):
    restrict(grants, min(abi, 2))

print(chosen(landlock, "restrict", refuses_scopes))
print(chosen(landlock, "restrict", ignores_all_after_2))
print(chosen(landlock, "restrict", lambda *_: None))
print(chosen(syscalls, "refusals", lambda abi: syscalls.Filter()))
"""


def python_output(*arguments):
    return subprocess.check_output([sys.executable, *arguments], cwd=ROOT, text=True, timeout=120)


@pytest.fixture(scope="module")
def outcomes():
    needs_sandbox()
    return json.loads(python_output("-m", "tests.bots.isolation.reaches"))


def attempts(outcome, *, succeeding):
    return {name for name, succeeded in outcome.items() if succeeded == succeeding}


def test_every_attempt_succeeds_without_the_sandbox(outcomes):
    assert len(outcomes["0"]["refused"]) > 40
    assert attempts(outcomes["0"]["refused"] | outcomes["0"]["allowed"], succeeding=False) == set()


@pytest.mark.parametrize("abi", ABIS)
def test_each_abi_refuses_and_allows_the_same(outcomes, abi):
    if abi not in outcomes:
        pytest.skip("this kernel's Landlock is older")
    assert attempts(outcomes[abi]["refused"], succeeding=True) == set()
    assert attempts(outcomes[abi]["allowed"], succeeding=False) == set()


def test_without_a_supervisor_the_sandbox_is_only_stricter(outcomes):
    assert attempts(outcomes["unsupervised"]["refused"], succeeding=True) == set()
    assert attempts(outcomes["unsupervised"]["allowed"], succeeding=False) == OWN_SIGNALS


def test_the_abi_is_chosen_by_testing_and_not_by_the_reported_version(outcomes):
    if str(landlock.NEWEST) not in outcomes:
        pytest.skip("this kernel's Landlock is too old to imitate the others")
    assert python_output("-c", FAULTY_KERNELS).splitlines() == [
        "5",
        "2",
        "this system refuses to set up the sandbox (a bot could still read files)",
        "this system refuses to set up the sandbox (a bot could still truncate files)",
    ]
