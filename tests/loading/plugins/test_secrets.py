"""Which variables are secrets, and that a failure never quotes one."""

import sys

import pytest

import arena
from arena.bots.isolation.usage_trace import Trace
from arena.loading.plugins.secrets import hide_secrets, is_secret
from tests.helpers import EVEN, play

KEY = "sk-0123456789abcdefghijklmnopqrstuvwxyz"


@pytest.mark.parametrize(
    ("name", "value", "expected"),
    [
        *((name, KEY, True) for name in ("OPENAI_API_KEY", "HF_TOKEN", "db_password", "KEY_2")),
        *((name, KEY, False) for name in ("MODEL_NAME", "TOKENIZER", "KEY_STRATEGY", "MONKEY")),
        ("MAX_TOKEN", "100", False),
        ("USE_AUTH", "false", False),
    ],
)
def test_what_is_a_secret(name, value, expected):
    assert is_secret(name, value) == expected


def test_a_password_in_an_address_is_hidden(monkeypatch):
    monkeypatch.setenv("URL", "http://me:hunter22@a/v1")
    assert hide_secrets("asked http://me:hunter22@a") == "asked http://me:[hidden URL]@a"


@pytest.mark.parametrize("how", ["raises", "raises at length", "returns"])
def test_not_even_a_shortened_secret_is_in_a_forfeit(how, monkeypatch):
    monkeypatch.setenv("MY_API_KEY", KEY)

    class Leaks(arena.Player):
        def act(self):
            if how == "returns":
                return [KEY, 1, 1]
            raise RuntimeError("x" * 285 * (how == "raises at length") + KEY)

    (forfeit,) = play([Leaks, EVEN]).table("forfeits")
    assert "[hidden" in forfeit["cause"]
    assert KEY[:8] not in str(forfeit)


def test_a_secret_that_is_printed_in_two_parts_is_hidden(monkeypatch):
    monkeypatch.setenv("MY_API_KEY", KEY)
    trace = Trace()
    for part in (KEY[:9], KEY[9:]):
        trace.add_printed(part)
    assert trace.printed == "[hidden MY_API_KEY]"


def test_a_player_in_this_process_prints_no_secret(monkeypatch, capsys):
    monkeypatch.setenv("MY_API_KEY", KEY)

    class Prints(arena.Player):
        def act(self):
            print(KEY)
            sys.stdout.writelines([KEY, "\n"])
            return 2, 2, 2

    play([Prints, EVEN], rounds=1)
    assert capsys.readouterr() == ("", "[hidden MY_API_KEY]\n" * 2)
