"""Variants of Blotto that the learners are tried on."""

from arena import Blotto

RULES = [
    {},
    {"values": "random"},
    {"ties": "nobody"},
    {"win_by": "lottery"},
    {"head_start": [2, -1, -7]},
    {"max_troops": [1, 4, 2]},
    {"spend_all": False},
    {"win_by": "lottery", "head_start": [1, 0, -2], "max_troops": 3, "spend_all": False},
]


class Reversed(Blotto):
    def loss_tables(self, first, second, rng):
        return tuple(table[::-1].copy() for table in super().loss_tables(first, second, rng))
