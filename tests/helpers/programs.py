"""Programs made for a test, and the starters' strategy in Python."""

import shlex
import sys

from tests.helpers.tournaments import write

PYTHON = f"{shlex.quote(sys.executable)} -S"
STUBBORN = """
    from arena import Player

    class Stubborn(Player):
        def start(self):
            self.state = int(self.seat.rng.integers(2**31)) % 2147483646 + 1
            self.choose()

        def choose(self):
            self.plan = [0] * self.seat.rules.battlefields
            for _ in range(self.seat.rules.troops):
                self.state = self.state * 48271 % 2147483647
                self.plan[self.state % len(self.plan)] += 1

        def act(self):
            return self.plan

        def observe(self, feedback):
            if feedback.loss > 0.5:
                self.choose()
"""


def shell_program(folder, name, act, before="", after="", **keys):
    """Write a shell bot that runs `act` in each round, and return the keys of its entry."""
    loop = f"read -r start\n{before}\nwhile read -r line; do\n{act}\ndone\n{after}\n"
    write(folder / name / "bot.sh", loop)
    return {"type": "program", "command": "sh bot.sh", "folder": name, "files": []} | keys
