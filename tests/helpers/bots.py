"""Players made for a test."""

import itertools
import textwrap

import numpy as np

import arena


def bot(act, top="", start="pass"):
    """Return the source of a bot, given the bodies of its `act` and `start` methods.

    The source defines the actions WINS, DRAWS and LOSES, named for how they do against EVEN in
    BLOTTO. `top` is code for the top of the module.
    """
    return "\n".join(
        [
            "import os, random, sys, time",
            "from pathlib import Path",
            "import numpy as np",
            "from arena import Player",
            "WINS, DRAWS, LOSES = (0, 3, 3), (2, 2, 2), (6, 0, 0)",
            top,
            "class Bot(Player):",
            "    def start(self):",
            textwrap.indent(start, " " * 8),
            "    def act(self):",
            textwrap.indent(act, " " * 8),
        ]
    )


def scripted(actions, level="outcomes", told=None):
    """Return a player class that cycles through actions, and appends feedback to `told`."""

    class Scripted(arena.Player):
        feedback_levels = (level,)

        def start(self):
            self.actions = itertools.cycle(actions)

        def act(self):
            return next(self.actions)

        def observe(self, feedback):
            if told is not None:
                told.append(feedback)

    return Scripted


def seated(player, game, level, rounds=100, side=0, seed=0):
    """Give a player a seat in a game, start it, and return it."""
    rules = game.as_seen_by(side, level)
    rng = np.random.default_rng(seed)
    player.seat = arena.Seat(rng, rounds, game.roles[side], rules, game.spaces()[side], level, None)
    player.start()
    return player
