"""Arena reports a bot that draws from a generator made on import, or that keeps other state."""

import sys
import types

import pytest

import arena
from arena.bots.contestants.lasting_state import LastingState
from arena.bots.isolation.usage_trace import GENERATOR, STATE
from tests.helpers import BLOTTO, EVEN, cli, play, tournament_file, write

IMPORTS = "import functools, itertools, logging, random, types\nimport numpy as np\n"
GENERATORS = [
    "np.random.default_rng(1)",
    "np.random.default_rng()",
    "np.random.RandomState(1)",
    "np.random.Generator(np.random.Philox(1))",
    "np.random.Generator(np.random.SFC64(1))",
    "np.random.Generator(np.random.MT19937(1))",
    "random.Random(1)",
    "random.Random()",
]
PLACES = {
    "global": "g = NEW\ndef act(): g.random()",
    "method": "draw = NEW.random\ndef act(): draw()",
    "class": "class A:\n g = NEW\nclass B(A): pass\ndef act(): B.g.random()",
    "default": "def act(g=NEW): g.random()",
    "keyword": "def act(*, g=NEW): g.random()",
    "constructor": "class A:\n def __init__(self, g=NEW): g.random()\ndef act(): A()",
    "closure": "def make(g): return lambda: g.random()\nact = make(NEW)",
    "attribute": "def act(): act.g.random()\nact.g = NEW",
    "object": "class A:\n def __init__(self): self.g = [{1: NEW}]\na = A()\n"
    "def act(): a.g[0][1].random()",
    "partial": "act = functools.partial(lambda g: g.random(), NEW)",
    "iterator": "def f(g):\n while 1: yield g.random()\ni = f(NEW)\ndef act(): next(i)",
    "beside a table": "t = [[0] * 200 for _ in range(200)]\n"
    "a = types.SimpleNamespace(b=types.SimpleNamespace(g=NEW))\ndef act(): t, a.b.g.random()",
}


def changes(source):
    """Run a module's `act` once, and return the changes that are detected."""
    module = types.ModuleType("watched")
    exec(IMPORTS + source, vars(module))
    lasting = LastingState("watched", generators_only=False)
    lasting.watch(module.act)
    assert list(lasting.changes()) == []
    module.act()
    found = set(lasting.changes())
    lasting.renew()
    assert list(lasting.changes()) == []
    return found


@pytest.mark.parametrize("place", PLACES)
def test_a_draw_is_detected_wherever_the_generator_is(place):
    for generator in GENERATORS:
        assert GENERATOR in dict(changes(PLACES[place].replace("NEW", generator))), generator


@pytest.mark.parametrize(
    "source",
    [
        "g = np.random.SeedSequence(1)\ndef act(): g.spawn(1)",
        "g = np.random.default_rng(1)\ndef act(): g.spawn(1)",
        "g = random.Random(1)\ndef act(): random.Random().seed(id(g)), g.getrandbits(10**6)",
        "g = random.Random()\ndef act(): g.seed(7), g.random()",
        "g, SEED = np.random.RandomState(), 7\ndef act(): g.seed(SEED), g.random()",
        "import scipy.stats\ng = scipy.stats.norm()\ng.random_state = 1\ndef act(): g.rvs()",
    ],
)
def test_indirect_draws_are_detected(source):
    assert changes(source) == {(GENERATOR, "g")}


def test_a_draw_from_a_torch_generator_is_detected(monkeypatch):
    torch = types.ModuleType("torch")  # This has the methods of the real class that Arena calls.
    source = """
class Generator:
    draws = 0
    def initial_seed(self): return 1
    def get_state(self): return np.array([self.draws])
default_generator = Generator()
"""
    exec(IMPORTS + source, vars(torch))
    monkeypatch.setitem(sys.modules, "torch", torch)
    draws = "import torch\ng = torch.{}\ndef act(): g.draws += 1"
    assert (GENERATOR, "g") in changes(draws.format("Generator()"))
    assert GENERATOR not in dict(changes(draws.format("default_generator")))


@pytest.mark.parametrize(
    "source",
    [
        "g = np.random.default_rng(1)\ntable = g.random(3)\ndef act(): g, table.sum()",
        "from random import gauss\nfrom numpy.random import rand\ndef act(): gauss(), rand()",
        "g = random.SystemRandom()\ndef act(): g.random()",
        "g = random.Random()\ndef act(): g.seed(random.random()), g.random()",
        "g = np.random.RandomState()\ndef act(): g.seed(np.random.randint(99)), g.random()",
        "def act(): np.random.default_rng().random()",
        "log = logging.getLogger('watched')\ndef act(): log.debug('x')",
        "@functools.lru_cache(9)\ndef f(x): return [x]\ndef act(): f(1)",
        "import copy\nclass A:\n def __init__(self): self.x = [1]\na = A()\n"
        "def act(): copy.deepcopy(a).x.append(1)",
    ],
)
def test_harmless_code_is_not_reported(source):
    assert changes(source) == set()


@pytest.mark.parametrize(
    ("source", "name"),
    [
        ("class A: seen = []\ndef act(): A().seen.append(1)", "A.seen"),
        ("class A: count = 0\ndef act(): A.count += 1", "A.count"),
        ("class A: pass\ndef act(): A.new = 1", "A.new"),
        ("x = 0.5\ndef act():\n global x\n x += 1\n x += 1", "x"),
        ("x = {1: [0]}\ndef act(): x[1][0] += 1", "x"),
        ("x = np.zeros((99, 99))\ndef act(): x[7, 5] += 1", "x"),
        ("x = itertools.cycle([1, 2])\ndef act(): next(x)", "x"),
        ("x = itertools.count()\ndef act(): next(x)", "x"),
        ("class A:\n def f(self): self.n = 1\nx = A()\ndef act(): x.f()", "x"),
        ("def act(seen=set()): seen.add(1)", "act"),
        ("def act(): act.calls += 1\nact.calls = 0", "act.calls"),
        ("def f(n):\n def act():\n  nonlocal n\n  n += 1\n return act\nact = f(0)", "act"),
    ],
)
def test_other_state_is_detected_and_named(source, name):
    assert changes(source) == {(STATE, name)}


def test_only_the_class_that_keeps_state_gets_a_note():
    class Tidy(arena.Player):
        def start(self):
            self.losses = []

        def act(self):
            self.losses.append(1)
            return 0, 3, 3

    class Counting(Tidy):
        losses = []  # noqa: RUF012

        def start(self):
            pass

    (note,) = play([Counting, Tidy], rounds=2, repetitions=2).notes
    assert note.startswith("Counting keeps state from one match to the next, in `Counting.losses`")


DRAWS = "import numpy as np\nrng = np.random.default_rng({})\n"
ACT = "def act(seat, history):\n    {}\n    return seat.space.sample({})\n"


@pytest.mark.processes
@pytest.mark.parametrize("isolation", ["process", "sandbox", "none"])
def test_the_note_names_the_bots_that_draw_and_stays_when_matches_are_reused(tmp_path, isolation):
    write(tmp_path / "top.py", DRAWS.format(1) + ACT.format("pass", "rng"))
    write(tmp_path / "idle.py", DRAWS.format(1) + ACT.format("rng", "seat.rng"))
    write(tmp_path / "late.py", ACT.format("import late_helper", "late_helper.rng"))
    write(tmp_path / "late_helper.py", DRAWS.format(2))
    file = tournament_file(tmp_path, ["top.py", "idle.py", "late.py"], isolation=isolation)
    for _ in range(2):
        notes = arena.run(file, "out", workers=0, quiet=True).notes
        assert [note.split()[:2] for note in notes] == [["late", "draws"], ["top", "draws"]]
        assert all("seat.rng" in note for note in notes)


PRECOMPUTES = """
import arena, numpy as np
class {}(arena.Player):
    def precompute(self):
        return [np.random.default_rng(1)]
    def act(self):
        return self.seat.space.sample({})
"""


@pytest.mark.processes
def test_a_generator_from_precompute_is_noted_wherever_the_scores_are_shown(tmp_path):
    write(tmp_path / "early.py", PRECOMPUTES.format("Early", "self.precomputed[0]"))
    write(tmp_path / "idle.py", PRECOMPUTES.format("Idle", "self.seat.rng"))
    file = tournament_file(tmp_path, ["early.py", "idle.py"], isolation="process")
    (note,) = arena.run(file, "out", workers=0, quiet=True).notes
    assert note.startswith("Early draws from a random generator that was made in `precompute`.")
    warning = "Early drew from a random generator"
    assert warning in cli("show", "out").stderr
    cli("report", "out", "--public", "--out", tmp_path / "public.html")
    assert warning in (tmp_path / "public.html").read_text()


@pytest.mark.processes
def test_check_warns_and_compare_gives_no_verdict(tmp_path):
    for seed, name in enumerate("ab"):
        write(tmp_path / f"{name}.py", DRAWS.format(seed) + ACT.format("pass", "rng"))
    file = tournament_file(tmp_path, ["a.py", "b.py", EVEN], BLOTTO)
    assert cli("check", file).stderr.count("made on import, in `rng`") == 2
    compared = cli("compare", file, "a", "b", "--workers", 0)
    assert compared.stderr.count("made on import, in `rng`") == 2
    assert "undecided" in compared.stdout
    assert "Make a and b draw from seat.rng" in compared.stdout
