"""The shipped language-model agent, against a loopback server. No real model is asked."""

import os
import time
from contextlib import closing
from importlib import import_module

import pytest

import arena
from tests.helpers import BLOTTO, EVEN, ROOT, forfeits, play, row_of
from tests.helpers.chat_server import (
    HANG_UP,
    NO_QUOTA,
    OVERLOADED,
    RATE_LIMITED,
    SILENCE,
    ChatServer,
)

pytestmark = pytest.mark.filterwarnings("ignore:These results are partial")
EXAMPLE, KEY = ROOT / "tournaments/language-model", "sk-0123456789abcdefghij"


@pytest.fixture(autouse=True)
def server(monkeypatch):
    import_module("openai")  # This takes seconds, so it is not done while tests are collected.
    monkeypatch.setattr("arena.limits.RETRY_WAITS", ())
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    with closing(ChatServer(KEY, ["small", "large"])) as server:
        server.answer = "Not [2, 2, 2], but **[0, 3, 3]**."
        for name in ("CHAT_BASE_URL", "OPENAI_BASE_URL"):  # the second, should the agent slip
            monkeypatch.setenv(name, server.address)
        monkeypatch.setenv("CHAT_API_KEY", KEY)
        monkeypatch.setenv("MODEL_NAME", "small")
        yield server


def duel(game=BLOTTO, rounds=2, **options):
    agent = {"name": "model", "type": str(EXAMPLE / "agent.py")} | options
    return play([agent, EVEN], game, rounds=rounds, isolation="none")


def test_it_is_told_the_rules_and_the_history_and_counts_tokens(server):
    results = duel(rounds=3, memory=1)
    assert row_of(results.leaderboard, "model")["score"] == pytest.approx(5 / 6)
    rules, history = (message["content"] for message in server.requests[-1]["messages"])
    assert "exactly 6 troops among 3 battlefields" in rules
    assert "worth" not in rules  # which its feedback level hides
    assert history == (
        "In round 2 you played [0, 3, 3], and lost, won, won. You scored 83%.\n"
        "Round 3 of 3. What is your allocation?"
    )
    measures = row_of(results.regret, "model")
    for tokens in ("prompt_tokens", "completion_tokens"):
        assert measures[tokens] == sum(usage[tokens] for usage in server.usage) > 0


def test_house_rules_and_full_feedback_are_put_into_words(server):
    duel(
        BLOTTO | {"ties": "nobody", "max_troops": 4, "spend_all": False}, feedback="full", troops=7
    )
    rules, history = (message["content"] for message in server.requests[-1]["messages"])
    for words in ("at most 7 troops", "[4, 4, 4]", "scores for nobody", "are worth ["):
        assert words in rules
    assert "Your opponent played [2, 2, 2]." in history


def test_an_illegal_answer_gets_another_try(server):
    server.script = ["[6, 6, 6]", None]
    assert row_of(duel().regret, "model")["illegal_answers"] == 2
    corrections = [message["content"] for message in server.requests[2]["messages"][3::2]]
    assert "18" in corrections[0]
    assert "no list of numbers" in corrections[1]
    server.answer = "I would rather not."
    assert forfeits(duel()) == {"model": "exception"}


def test_it_waits_out_a_rate_limit(server):
    server.script, began = [RATE_LIMITED, OVERLOADED], time.monotonic()
    assert row_of(duel().regret, "model")["requests"] == len(server.requests) - 2 == 2
    assert time.monotonic() - began > 0.2


@pytest.mark.parametrize(
    ("answer", "options"),
    [
        *((answer, {}) for answer in (NO_QUOTA, OVERLOADED, HANG_UP, b"<html>", b"{}")),
        (SILENCE, {"patience": 0.05}),
        ("", {"model": "unknown"}),
        ("", {"temperature": 9}),
    ],
)
def test_a_failure_of_the_server_is_no_forfeit(answer, options, server):
    server.answer = answer
    results = duel(resends=0, **options)
    assert (results.played, forfeits(results), len(server.requests)) == (0, {}, 1)


def test_a_refused_key_is_not_quoted(server):
    server.key = "another"
    with pytest.warns(UserWarning, match="refused the key in CHAT_API_KEY") as told:
        duel()
    assert KEY[:8] not in str(told[0].message)


@pytest.mark.parametrize("address", [None, ""])
def test_it_has_no_default_address(address, monkeypatch):
    monkeypatch.setattr("openai.OpenAI", lambda **_: pytest.fail("it made a client"))
    monkeypatch.delenv("CHAT_BASE_URL")
    if address is not None:
        monkeypatch.setenv("CHAT_BASE_URL", address)
    with pytest.raises(arena.InputError, match="Set CHAT_BASE_URL"):
        duel()


def test_the_shipped_tournament(server, monkeypatch):
    changes = {"isolation": "none", "rounds": 2, "repetitions": 1}  # which save seconds
    tournament = arena.load(EXAMPLE / "tournament.toml").model_copy(update=changes)
    server.answer = lambda request: {"small": "[20, 0, 0]", "large": "[0, 8, 12]"}[request["model"]]

    def score():
        results = arena.run(tournament, "out", workers=0, quiet=True)
        return row_of(results.matches, "model", opponent="proportional")["score"]

    assert (score(), len(server.requests)) == (pytest.approx(1 / 6), 4)
    monkeypatch.setenv("CHAT_API_KEY", "sk-a-renewed-key")
    server.key = "sk-a-renewed-key"
    with pytest.warns(UserWarning, match="no player was called"):
        assert arena.replay(tournament, "model", "proportional", out="out")[0]["action_0"] == 20
    assert (score(), len(server.requests)) == (pytest.approx(1 / 6), 4)
    monkeypatch.setenv("MODEL_NAME", "large")
    assert (score(), len(server.requests)) == (pytest.approx(5 / 6), 8)
