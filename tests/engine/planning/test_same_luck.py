"""With `same_luck`, a student's results do not depend on any student's name."""

from pathlib import Path

import pytest

import arena
from tests.helpers import BLOTTO, tournament_file
from tests.helpers.downloads import function, save

pytestmark = pytest.mark.processes

RANDOM = """
import random
import numpy as np

ON_IMPORT = [random.random() for _ in range(3)]

def act(seat, history):
    return seat.space.nearest(seat.rng.random(3) * np.random.random(3) * ON_IMPORT * 99)
"""
CLASS = {"type": "submissions", "from": "class"}
LOTTERY = BLOTTO | {"win_by": "lottery"}


def scores(players, opponent="uniform", **keys):
    """Play into one folder, and return each entry's score against the opponent."""
    file = tournament_file(Path(), players, LOTTERY, **keys)
    table = arena.run(file, "out", workers=0, quiet=True).table("head-to-head")
    return {row["player"]: row[f"vs {opponent}"] for row in table if row["player"] != opponent}


@pytest.mark.parametrize("isolation", ["process", "none"])
def test_identical_bots_on_either_side_of_the_alphabet_score_the_same(isolation):
    save(Path("class"), {"ann.py": RANDOM, "zoe.py": RANDOM})
    apart = scores([CLASS, "uniform"], isolation=isolation)
    together = scores([CLASS | {"same_luck": True}, "uniform"], isolation=isolation)
    assert apart["ann"] != apart["zoe"] and together["ann"] == together["zoe"]
    assert scores([CLASS | {"same_luck": False}, "uniform"], isolation=isolation) == apart


def test_a_namesake_changes_no_score_against_the_reference_bots():
    players = [
        CLASS | {"same_luck": True, "role": "learner"},
        {"type": "uniform", "role": "adversary"},
    ]
    save(Path("class"), {"Ann Lee_101_assignsubmission_file/bot.py": RANDOM})
    before = scores(players)
    save(Path("class"), {"Ann Lee_103_assignsubmission_file/bot.py": function([0, 0, 6])})
    assert scores(players)["Ann Lee (101)"] == before["Ann Lee"]


def test_identical_bots_score_the_same_against_a_classmate():
    other = RANDOM.replace("99", "98")
    save(Path("class"), {"ann/bot.py": RANDOM, "mo/bot.py": other, "zoe/bot.py": RANDOM})
    against_mo = scores([CLASS | {"same_luck": True}], "mo")
    assert against_mo["ann"] == against_mo["zoe"]


def test_programs_get_the_same_seed():
    script = "read -r start\necho $start >&2\nwhile read -r line; do echo '[2, 2, 2]'; done\n"
    save(Path("class"), {"ann/bot.sh": script, "zoe/bot.sh": script})
    players = [CLASS | {"same_luck": True, "command": "sh bot.sh", "role": "learner"}]
    scores([*players, {"type": "uniform", "role": "adversary"}])
    ann, zoe = (Path(f"out/logs/{name}.log").read_text() for name in ("ann", "zoe"))
    assert '"seed"' in ann and ann == zoe


def test_a_bots_own_option_of_that_name_stays_its_own():
    code = (
        "import arena\nclass Own(arena.Player):\n"
        "    def __init__(self, same_luck: bool = False): assert same_luck\n"
        "    def act(self): return self.seat.space.sample(self.seat.rng)\n"
    )
    save(Path("class"), {"ann/bot.py": code, "bo/bot.py": code})
    played = scores([CLASS | {"same_luck": True}, "uniform"])
    results = arena.open_results("out")
    assert played["ann"] != played["bo"] and not results.table("forfeits")
    assert any("ann has its own option same_luck" in note for note in results.notes)
