"""The shipped language-model agent, against a loopback server. No real model is asked."""

import os
import time
from contextlib import closing
from importlib import import_module
from runpy import run_path
from types import SimpleNamespace

import pytest

import arena
from tests.helpers import BLOTTO, EVEN, ROOT, forfeits, play, row_of
from tests.helpers.chat_server import (
    BLANK_LINES,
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


def completion(content, finish_reason="stop", **more):
    return {"choices": [{"message": {"content": content}, "finish_reason": finish_reason} | more]}


@pytest.fixture
def waits():
    return []


@pytest.fixture
def ask(waits):
    """Return a function that asks once, with a clock that moves only when the agent sleeps."""
    clock = SimpleNamespace(sleep=waits.append, monotonic=lambda: sum(waits), time=lambda: 0)
    agent_class = run_path(str(EXAMPLE / "agent.py"))["Agent"]
    agent_class.ask.__globals__["time"] = clock

    def ask(**options):
        agent = agent_class(**options)
        agent.start()
        return agent.ask([{"role": "user", "content": "Play."}], agent.round_seconds)

    return ask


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
    ("refusals", "expected"),
    [
        ([RATE_LIMITED._replace(retry_after="")] * 7, [1, 2, 4, 8, 16, 32, 60]),
        ([RATE_LIMITED._replace(retry_after="150")], [150]),
        ([RATE_LIMITED._replace(retry_after="Thu, 01 Jan 1970 00:01:30 GMT")], [90]),
        ([{"error": {"code": 429, "message": "Slow down."}}], [1]),
    ],
)
def test_a_rate_limit_uses_up_no_resends(refusals, expected, server, ask, waits):
    server.script = list(refusals)
    assert (ask(resends=0), waits) == ((server.answer, "stop"), expected)


def test_it_never_waits_past_round_seconds(server, ask, waits):
    server.answer = RATE_LIMITED._replace(retry_after="400")
    with pytest.raises(arena.Unavailable, match=r"400 s passes round_seconds.*Rate limit reached"):
        ask()
    assert waits == [400, 400]
    tournament = arena.load(EXAMPLE / "tournament.toml")
    assert tournament.move_timeout > run_path(str(EXAMPLE / "agent.py"))["Agent"]().round_seconds


@pytest.mark.parametrize(
    ("answer", "quoted", "requests"),
    [
        ({"error": {"code": 502, "message": "It went away."}}, "It went away", 2),
        ({"error": "It went away."}, "It went away", 2),
        (completion("[2, 2, 2]", "error", error={"message": "It went away."}), "It went away", 2),
        (completion("[2, 2, 2]", "insufficient_system_resource"), "insufficient_system", 2),
        (completion("[2, 2, 2]", None), '"finish_reason": null', 2),
        (b"[]", "no chat completion", 2),
        (OVERLOADED, "503.*Overloaded", 2),
        (NO_QUOTA, "exceeded your quota", 1),
    ],
)
def test_an_outage_quotes_the_server(answer, quoted, requests, server, ask):
    server.answer = answer
    with pytest.raises(arena.Unavailable, match=quoted):
        ask(resends=1)
    assert len(server.requests) == requests


def test_it_plays_only_the_text_of_a_finished_answer(server):
    parts = [{"type": "text", "text": "[0, 3,"}, {"type": "text", "text": " 3]"}]
    server.script = [
        completion("A poor idea is [6, 0, 0], so", "length"),
        completion([*parts, {"type": "thinking", "text": "[6, 0, 0]"}]),
        r"Not [6, 0, 0], but \[ \boxed{\left[0,\, 3,\, 3\right]} \]",
    ]
    results = duel()
    assert row_of(results.leaderboard, "model")["score"] == pytest.approx(5 / 6)
    assert row_of(results.regret, "model")["illegal_answers"] == 1
    assert "cut off (length)" in server.requests[1]["messages"][-1]["content"]


@pytest.mark.parametrize(
    ("answer", "options"),
    [
        *((answer, {}) for answer in (NO_QUOTA, OVERLOADED, HANG_UP, b"<html>", b"{}")),
        *((answer, {"patience": 1}) for answer in (SILENCE, BLANK_LINES)),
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
