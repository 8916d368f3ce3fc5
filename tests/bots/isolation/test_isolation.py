"""A bot cannot affect another bot, a later match or the referee."""

import json
import os
import subprocess
import sys

import psutil
import pytest

from tests.helpers import EVEN, bot, forfeits, play, row_of, tables, write

pytestmark = pytest.mark.processes

WINS, DRAWS, LOSES = (0, 3, 3), (2, 2, 2), (6, 0, 0)  # The names say how each does against EVEN.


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
    """Each bot plays WINS only if the feature that it relies on works."""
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


def test_a_bots_changes_to_its_interpreter_affect_no_other_bot(tmp_path):
    vandal = "np.seterr(all='raise'); random.seed(1); os.chdir('/'); sys.setrecursionlimit(60)"
    victim = bot(
        "np.exp(np.array([-800.0])); assert os.path.isfile('victim.py')\n"
        "a = random.randint(0, 6); return a, 6 - a, 0"
    )
    write(tmp_path / "victim.py", victim)
    found = []
    for statement in ("pass", vandal):
        write(tmp_path / "other.py", bot(f"{statement}; return DRAWS"))
        players = [{"name": name, "type": f"{name}.py"} for name in ("other", "victim")]
        found.append(play([*players, EVEN], rounds=30, repetitions=2))
    assert forfeits(found[1]) == {}
    assert tables(found[0]) == tables(found[1])


def test_a_bots_process_holds_no_secret_of_its_opponent(tmp_path):
    """Each bot searches all its memory for both entries' options, and finds only its own."""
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


def test_arena_never_unpickles_or_imports_anything_from_a_bot(tmp_path):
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
