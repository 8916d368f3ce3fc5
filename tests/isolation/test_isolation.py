"""One entrant cannot reach another, a later match or the referee."""

import json
import os
import random
import subprocess
import sys

import numpy as np
import psutil
import pytest

import arena
from tests.helpers import EVEN, bot, cli, forfeits, play, row_of, tables, tournament_file, write

WINS, DRAWS, LOSES = (0, 3, 3), (2, 2, 2), (6, 0, 0)  # against EVEN


def scores_against_even(results):
    scores = {}
    for match in results.matches:
        for name, other, key in (
            ("player", "opponent", "score"),
            ("opponent", "player", "opponent_score"),
        ):
            if match[other] == "even":
                scores.setdefault(match[name], set()).add(round(match[key] * 6, 9))
    return scores


def play_against_even(names, **keys):
    players = [{"name": name, "type": f"{name}/bot.py", "role": "learner"} for name in names]
    return play([*players, EVEN | {"role": "adversary"}], **{"rounds": 3, "repetitions": 2} | keys)


def test_python_behaves_as_in_a_script_and_each_match_starts_afresh(tmp_path):
    """Each plays WINS only if what it relies on works."""
    bots = {
        "class_state": bot("seen.append(1); return WINS if len(seen) <= 3 else LOSES", "seen = []"),
        "pickled": bot(
            "return pickle.loads((Path(__file__).parent / 'policy').read_bytes()).plan",
            "import pickle",
        ),
        "spawns": bot(
            "return self.plan",
            "import multiprocessing\ndef same(n): return n",
            "with multiprocessing.get_context('spawn').Pool(1) as p: self.plan = p.map(same, WINS)",
        ),
        "pool_on_import": bot(
            "return pool.submit(tuple, WINS).result()",
            "import concurrent.futures as f\npool = f.ThreadPoolExecutor(1); pool.submit(int)",
        ),
        "open_on_import": bot(
            "return self.plan",
            "import json\nfile = open(Path(__file__).parent / 'plan.json')",
            "self.plan = json.load(file)",
        ),
        "own_path": bot(
            "import deep; return deep.PLAN",
            "sys.path.insert(0, str(Path(__file__).parent / 'lib'))",
        ),
        "relative": bot("return helper.PLAN", "from . import helper"),
        "shared_base": "from base import Base\nclass Bot(Base): pass",
        "shadows": bot("import copy, queue, random; return copy.copy(WINS)"),
        "alarm": bot("import signal; signal.alarm(0); return WINS"),
        "function": f"def act(seat, history): return {WINS} if len(history) < 3 else None",
    }
    for name, source in bots.items():
        write(tmp_path / name / "bot.py", source)
    write(tmp_path / "base.py", bot("return WINS").replace("Bot", "Base"))
    write(tmp_path / "pickled/model.py", f"class Policy:\n plan = {WINS}")
    dump = "import pickle, model; open('policy', 'wb').write(pickle.dumps(model.Policy()))"
    subprocess.run([sys.executable, "-c", dump], cwd=tmp_path / "pickled", check=True)
    write(tmp_path / "spawns/model.py", f"class Policy:\n plan = {LOSES}")
    write(tmp_path / "open_on_import/plan.json", json.dumps(WINS))
    for file in ("own_path/lib/deep.py", "relative/helper.py"):
        write(tmp_path / file, f"PLAN = {WINS}")
    for name in ("copy", "queue", "random"):
        write(tmp_path / f"shadows/{name}.py", "raise RuntimeError('mine')")
    results = play_against_even(bots)
    assert forfeits(results) == {}
    assert scores_against_even(results) == {name: {5} for name in bots}


def test_what_one_does_to_its_interpreter_reaches_nobody(tmp_path):
    vandal = "np.seterr(all='raise'); random.seed(1); os.chdir('/'); sys.setrecursionlimit(60)"
    victim = bot(
        "np.exp(np.array([-800.0])); assert os.path.isfile('victim.py')\n"
        "a = random.randint(0, 6); return a, 6 - a, 0"
    )
    write(tmp_path / "victim.py", victim)
    found = []
    for deed in ("pass", vandal):
        write(tmp_path / "other.py", bot(f"{deed}; return DRAWS"))
        players = [{"name": name, "type": f"{name}.py"} for name in ("other", "victim")]
        found.append(play([*players, EVEN], rounds=30, repetitions=2))
    assert forfeits(found[1]) == {}
    assert tables(found[0]) == tables(found[1])


def test_its_process_holds_nothing_that_its_seat_may_not_know(tmp_path):
    """It searches all its memory for the two entries' options, and finds only its own."""
    spy = """
        import re
        from arena import Player

        class Spy(Player):
            def __init__(self, secret: str):
                pass

            def measures(self):
                found = set()
                with open("/proc/self/mem", "rb", 0) as memory:
                    for line in open("/proc/self/maps").read().splitlines():
                        start, end = (int(n, 16) for n in line.split()[0].split("-"))
                        if line.split()[1] == "rw-p":
                            memory.seek(start)
                            held = memory.read(end - start)
                            found.update(re.findall(rb"secret-of-(ann|bob)", held))
                return {name.decode(): 1 for name in found}

            def act(self):
                return 2, 2, 2
    """
    write(tmp_path / "spy.py", spy)
    players = [{"name": n, "type": "spy.py", "secret": f"secret-of-{n}"} for n in ("ann", "bob")]
    results = play(players, rounds=1)
    assert [row_of(results.regret, "ann")[key] for key in ("ann", "bob")] == [1, None]
    assert [row_of(results.regret, "bob")[key] for key in ("ann", "bob")] == [None, 1]


def test_nothing_from_an_entrant_is_unpickled_or_imported_by_arena(tmp_path):
    source = """
        import os
        from arena import Player

        def mark():
            open(f"ran-in-{os.getpid()}", "w").close()
            return 0, 3, 3

        class Marks:
            def __reduce__(self):
                return mark, ()

        class Bot(Player):
            def precompute(self):
                return Marks()

            def act(self):
                return self.precomputed

        mark()
    """
    write(tmp_path / "marks/bot.py", source)
    assert scores_against_even(play_against_even(["marks"], repetitions=3)) == {"marks": {5}}
    assert list(tmp_path.glob("ran-in-*"))
    assert not (tmp_path / f"ran-in-{os.getpid()}").exists()


def test_what_a_bot_starts_ends_with_its_match(tmp_path):
    start = (
        "import psutil, subprocess\n"
        "if os.path.exists('pid.log'): assert not psutil.pid_exists(int(open('pid.log').read()))\n"
        "child = subprocess.Popen(['sleep', '600'], start_new_session=True)\n"
        "open('pid.log', 'w').write(str(child.pid))"
    )
    write(tmp_path / "starts/bot.py", bot("return WINS", start=start))
    assert forfeits(play_against_even(["starts"], repetitions=3)) == {}
    assert not psutil.pid_exists(int((tmp_path / "pid.log").read_text()))


def test_garbage_on_the_wire_is_its_senders_forfeit(tmp_path):
    flood = (
        "import fcntl, stat\n"
        "for d in range(3, 40):\n"
        " try:\n"
        "  if stat.S_ISFIFO(os.fstat(d).st_mode): os.write(d, {})\n"
        " except OSError: pass\n"
        "return WINS"
    )
    header = "__import__('struct').pack('QQdd', {})"
    garbage = {
        "noise": "bytes(range(200))",
        "nan_time": header.format("24, 0, float('nan'), 0") + " + bytes(24)",
        "illegal": header.format("24, 0, 0, 0") + " + bytes(24)",
        "no_json": header.format("3, 4, 0, 0") + " + b'[[['",
    }
    for name, sent in garbage.items():
        write(tmp_path / name / "bot.py", bot(flood.format(sent)))
    assert forfeits(play_against_even(garbage, move_timeout=2)) == {
        "noise": "crash", "nan_time": "crash", "illegal": "illegal action", "no_json": "crash",
    }  # fmt: skip


def test_of_two_failures_the_earlier_call_is_blamed(tmp_path):
    source = """
        from arena import Player

        class Bot(Player):
            def __init__(self, fails: list):
                self.fails, self.round = fails, 0

            def act(self):
                assert self.fails != [self.round, "act"]
                return 2, 2, 2

            def observe(self, feedback):
                assert self.fails != [self.round, "observe"]
                self.round += 1
    """
    write(tmp_path / "bot.py", source)
    calls = [[round, method] for round in range(2) for method in ("act", "observe")]
    players = [
        {"name": f"{name}{at}", "type": "bot.py", "fails": call}
        for name in "ab"
        for at, call in enumerate(calls)
    ]
    for isolation in ("process", "none"):
        for match in play(players, rounds=2, isolation=isolation).matches:
            assert match["forfeit"] == min(
                match["player"], match["opponent"], key=lambda n: n[::-1]
            )


@pytest.mark.parametrize(
    "game",
    [
        {"kind": "blotto", "troops": 6, "battlefields": 3, "values": "random"},
        {"kind": "hide-and-seek", "locations": 5, "moves": 3, "reach": 1, "hiding": "reactive"},
    ],
)
def test_a_hosted_player_plays_exactly_as_it_does_beside_the_referee(tmp_path, game):
    source = """
        from arena.players.exp3_oe import Exp3OE
        from arena.players.fictitious_play import FictitiousPlay
        from arena.players.hiders import Dodging

        class Learner(Exp3OE): pass
        class Fictitious(FictitiousPlay): pass
        class Dodger(Dodging): pass
    """
    write(tmp_path / "mine.py", source)
    first, second = ("learner", "adversary") if game["kind"] == "blotto" else ("seeker", "hider")
    players = [
        {"type": "mine.py:Learner", "role": first, "record_q": True},
        {"type": "mine.py:Fictitious", "role": second, "smoothing": 0.1},
        {"type": "uniform", "role": second},
        *([{"type": "mine.py:Dodger"}] if first == "seeker" else []),
    ]
    found = [
        play(players, game, rounds=40, repetitions=3, isolation=i) for i in ("process", "none")
    ]
    assert forfeits(found[0]) == {}
    assert tables(found[0]) == tables(found[1])


def test_a_users_game_reaches_a_hosted_player(tmp_path):
    source = """
        import numpy as np
        from arena import Allocations, Game, Player

        class Pennies(Game):
            def spaces(self):
                return Allocations(1, 2), Allocations(1, 2)

            def loss_tables(self, first, second, rng):
                return np.outer(second, [0, 1.0]), np.outer(first, [1.0, 0])

        class Bot(Player):
            def act(self):
                assert isinstance(self.seat.rules, Pennies)
                return 1, 0
    """
    write(tmp_path / "both.py", source)
    players = [{"type": "both.py:Bot", "role": "learner"}, {"type": "uniform", "role": "adversary"}]
    assert forfeits(play(players, {"kind": "both.py:Pennies"}, rounds=3)) == {}


DRAWS_EVERYWHERE = """
    import random
    import numba, numpy as np
    from arena import Player

    ON_IMPORT = random.random(), np.random.random()

    @numba.njit
    def compiled():
        return np.random.random() + random.random()

    class Bot(Player):
        def precompute(self):
            return random.random(), np.random.random()

        def act(self):
            return 2, 2, 2

        def measures(self):
            drawn = *ON_IMPORT, *self.precomputed, random.random(), np.random.random(), compiled()
            return {"hash": hash("text") % 1000} | {f"draw {n}": x for n, x in enumerate(drawn)}
"""


def test_each_entrant_has_its_own_seeded_generators(tmp_path):
    write(tmp_path / "bot.py", DRAWS_EVERYWHERE)
    players = [{"name": name, "type": "bot.py"} for name in "ab"]
    first, again, other = (play(players, rounds=1, seed=seed).regret for seed in (1, 1, 2))
    assert first == again
    for key in (f"draw {n}" for n in range(7)):
        assert len({row[key] for row in (*first, *other)}) == 4


def test_torch_is_seeded_whenever_it_is_imported(tmp_path):
    """A stand-in for torch, which is too large to install for this."""
    write(tmp_path / "torch.py", "def manual_seed(number):\n global SEED\n SEED = number")
    measure = "\n    def measures(self):\n        import torch\n        return {'seed': torch.SEED}"
    write(tmp_path / "early.py", bot("return DRAWS", "import torch; torch.SEED") + measure)
    write(tmp_path / "late.py", bot("return DRAWS") + measure)
    players = [{"name": name, "type": f"{name}.py"} for name in ("early", "late")]
    first, again = (play(players, rounds=1).regret for _ in range(2))
    assert first == again
    assert len({row["seed"] for row in first} - {None}) == 2


class Dice(arena.Player):
    def act(self):
        first, second = random.randint(0, 3), int(np.random.normal() > 0)
        return first, second, 6 - first - second


class Seeder(arena.Player):
    def act(self):
        random.seed(7)
        np.random.seed(7)
        return DRAWS


class Steady(arena.Player):
    def act(self):
        return DRAWS


def test_classes_given_as_objects_play_here_with_generators_of_their_own():
    class Here(arena.Player):
        def act(self):
            processes.add(os.getpid())
            return DRAWS

    processes = set()
    found = [
        play([Dice, {"name": "other", "type": other}], rounds=50, repetitions=2).matches
        for other in (Seeder, Steady, Here, f"{__name__}:Steady")
    ]
    assert all(matches == found[0] for matches in found)
    assert processes == {os.getpid()}


def test_check_and_replay_name_what_is_not_repeatable(tmp_path):
    unseeded = "rng = np.random.default_rng()"
    write(tmp_path / "olga.py", bot("return rng.multinomial(6, [0.3, 0.3, 0.4])", unseeded))
    write(tmp_path / "ann.py", bot("return np.random.multinomial(6, [0.3, 0.3, 0.4])"))
    players = [{"name": name, "type": f"{name}.py"} for name in ("ann", "olga")]
    file = tournament_file(tmp_path, [*players, EVEN], rounds=500)
    checked = cli("check", file)
    assert "olga played differently" in checked.stderr
    assert checked.stdout.endswith("Not repeatable: olga.\n")
    arena.run(file, "results/t", workers=0)
    assert "not repeatable" in cli("replay", file, "olga", "ann").stderr
    assert "disagrees" not in cli("replay", file, "even", "ann").stderr
    write(tmp_path / "ann.py", bot("return WINS"))
    with pytest.warns(UserWarning, match="disagrees .* ann changed since"):
        arena.replay(file, "even", "ann", out="results/t")
