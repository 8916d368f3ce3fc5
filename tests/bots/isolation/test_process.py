"""Templates and their forks, tested without a tournament."""

import math
import pickle
from contextlib import closing, contextmanager

import psutil
import pytest

from arena.bots.contestants.preloading import preload
from arena.bots.files.bot_files import BotFiles
from arena.bots.isolation.failures import Failure
from arena.bots.isolation.pool import BotProcessPool
from arena.bots.isolation.process import Allowance
from arena.bots.isolation.specs import BotLimits, BotSpec
from arena.bots.isolation.usage_trace import Trace
from arena.loading.plugins.registry import Plugin
from tests.bots.isolation.evaluator import Evaluator
from tests.helpers import needs_sandbox, wait_for, write

pytestmark = pytest.mark.processes


@contextmanager
def pool_in(folder, isolation="process", memory_limit=None):
    limits = BotLimits(isolation, 60, math.inf, 60, memory_limit, folder)
    # Using the real `preload` lets other tests share the fork server.
    with closing(BotProcessPool(limits, preload)) as pool:
        yield pool


@pytest.fixture
def pool(tmp_path):
    with pool_in(tmp_path) as pool:
        yield pool


def bot_in(folder, on_import="", entropy=1, readable=()):
    files = BotFiles(folder, code={folder / "on_import": on_import}, readable=frozenset(readable))
    return BotSpec(Evaluator, Plugin(None, "bot", ""), files, "bot", entropy, options={})


def match(pool, bot, expression, trace=None):
    """Evaluate an expression in a fork, and return the template's process id and the value."""
    process = pool.take(bot, trace or Trace())
    value = process.ask(expression)
    pool.release(process, may_reuse=True)
    pool.reclaim()
    return process.pid, value


def failure(pool, bot, expression):
    with pytest.raises(Failure) as raised:
        match(pool, bot, expression)
    return raised.value


def test_one_import_serves_many_matches_and_each_starts_afresh(pool, tmp_path):
    write(tmp_path / "plan", "abc")
    bot = bot_in(tmp_path, "file = open('plan', 'rb', 0)")
    first, second = (match(pool, bot, "kept.append(file.read(1)[0]) or kept") for _ in "ab")
    assert first == second
    assert first[1] == [ord("a")]


@pytest.mark.parametrize(
    ("on_import", "expression"),
    [
        ("threading.Thread(target=time.sleep, args=[600]).start()", "1"),
        ("", "subprocess.Popen(['sleep', '600']).pid"),
    ],
    ids=["thread", "child"],
)
def test_a_template_with_something_left_running_is_ended(pool, tmp_path, on_import, expression):
    template, _ = match(pool, bot_in(tmp_path, on_import), expression)
    assert not psutil.pid_exists(template)


def test_the_import_is_seeded(pool, tmp_path):
    bots = (bot_in(tmp_path, "drawn = random.random()", entropy) for entropy in (1, 1, 2))
    first, again, other = (match(pool, bot, "drawn")[1] for bot in bots)
    assert first == again != other


def test_messages_may_be_longer_than_a_pipe_holds(pool, tmp_path):
    text = "0123456789" * 100_000
    assert match(pool, bot_in(tmp_path), repr(text))[1] == text


def test_prints_and_files_reach_the_trace(pool, tmp_path):
    trace, actions = Trace(), "print('a'), os.write(1, b'b'), open('c', 'w'), os.path.exists('d')"
    match(pool, bot_in(tmp_path), f"len([{actions}])", trace)
    assert trace.printed == "a\nb"
    assert (trace.written, trace.missing) == ({str(tmp_path / "c")}, {str(tmp_path / "d")})


@pytest.mark.parametrize(
    ("expression", "kind", "cause"),
    [
        ("1 / 0", "exception", "raised ZeroDivisionError"),
        ("os._exit(7)", "crash", "exit status 7"),
        ("os.killpg(0, 9)", "crash", "Killed"),
        ("os.write(answers, bytes(range(200)))", "crash", "broke its connection"),
        ("wire.write_answer(answers, (wire.JSON, b'[[['))", "crash", "broke its connection"),
        ("wire.write_answer(answers, wire.as_json(1, wire.FAILED))", "crash", "broke its"),
        ("wire.write_answer(answers, wire.as_json('abc', wire.FAILED))", "exception", "b"),
    ],
)
def test_each_way_to_fail_is_named(pool, tmp_path, expression, kind, cause):
    found = failure(pool, bot_in(tmp_path), expression)
    assert found.kind == kind
    assert cause in found.cause


def test_a_call_that_never_ends_is_timed_out(pool, tmp_path):
    process = pool.take(bot_in(tmp_path), Trace())
    process.send(pickle.dumps(["time.sleep(600)"]))
    with pytest.raises(Failure) as raised:
        process.receive(Allowance("move_timeout", 0.05))
    assert raised.value.cause == "took longer than move_timeout (0.05 s)"
    pool.release(process, may_reuse=False)
    pool.reclaim()
    assert not psutil.pid_exists(process.pid)


@pytest.mark.parametrize(
    "expression",
    [
        "len(b'x' * 40_000_000)",
        "len(bytes(10**9))",  # This memory is reserved but never touched.
        "len([threading.Thread(target=time.sleep, args=[9]).start() for _ in range(32)])",
        # The children share the parent's table, so it must be counted once.
        "[kept.append(b'x' * 30_000_000), *(os.fork() or time.sleep(9) for _ in 'abc'),"
        " time.sleep(0.2)] and 1",
    ],
    ids=["used", "reserved", "threads", "shared"],
)
def test_the_memory_limit_counts_only_memory_in_use_and_that_once(tmp_path, expression):
    with pool_in(tmp_path, memory_limit=50) as pool:
        assert match(pool, bot_in(tmp_path), expression)[1]


@pytest.mark.parametrize(
    "code",
    [
        "b'x' * (6 * size)",  # This memory is freed at once.
        "bytes(3 * 2**30)",
        "mmap.mmap(-1, 3 * 2**30, mmap.MAP_PRIVATE)",
        "import threading; threading.stack_size(2**30)\n"
        "for _ in range(4): threading.Thread(target=time.sleep, args=[9], daemon=True).start()",
        "import ctypes; ctypes.CDLL('libstdc++.so.6')._Znwm(ctypes.c_size_t(3 * 2**30))",
        "for _ in range(5):\n if not os.fork(): x = b'x' * (4 * size); break\ntime.sleep(9)",
        "m = mmap.mmap(-1, 8 * size); os.fork(); m.write(b'x' * size)\n"
        "for _ in range(7): m.write(b'x' * size)\ntime.sleep(9)",
        "f = os.memfd_create('')\nfor _ in range(20): os.write(f, bytes(size))\ntime.sleep(9)",
    ],
    ids=["peak", "huge", "mapping", "stacks", "C++", "children", "shared", "memory file"],
)
def test_every_failure_for_memory_names_the_limit(tmp_path, code):
    code = f"import mmap, os, time\nsize = 10**7\n{code}"
    with pool_in(tmp_path, memory_limit=50) as pool:
        found = failure(pool, bot_in(tmp_path), f"exec({code!r}, {{}})")
    assert found.kind == "memory"
    assert "memory_limit (50 MB)" in found.cause


def test_a_file_that_was_mapped_between_two_checks_is_not_memory_in_use(tmp_path, monkeypatch):
    monkeypatch.setattr("arena.bots.isolation.memory_limit._CHECK_SECONDS", 60)
    (tmp_path / "table").write_bytes(bytes(3 * 10**7))
    with pool_in(tmp_path, memory_limit=15) as pool:
        process = pool.take(bot := bot_in(tmp_path), Trace())
        process.send(pickle.dumps(["int(__import__('numpy').memmap('table')[::4096].sum())"]))
        process._buffer += wait_for(lambda: process.channel.receive(0.02))
        process.check_memory()
        assert process.receive(Allowance("move_timeout", 60))[0] == 0
        pool.release(process, may_reuse=True)
        pool.reclaim()
        assert failure(pool, bot, "len(b'x' * 3 * 10**7)").kind == "memory"  # This is a new match.


def test_a_bot_over_the_memory_limit_is_suspended_while_arena_is_busy(tmp_path):
    with pool_in(tmp_path, memory_limit=50) as pool:
        process = pool.take(bot_in(tmp_path), Trace())
        grow = "[kept.append(b'x' * 10**7) or time.sleep(0.02) for _ in range(60)]"
        process.send(pickle.dumps([grow]))
        wait_for(lambda: psutil.Process(process.monitor.process).status() == "stopped")
        with pytest.raises(Failure) as raised:
            process.check_memory()
    assert raised.value.kind == "memory"


def test_what_the_compiler_takes_is_excused_up_to_a_point(tmp_path):
    compiling = "from numba.core.compiler_lock import global_compiler_lock as lock\nwith lock: "
    with pool_in(tmp_path, memory_limit=50) as pool:
        modest, greedy = (f"exec({compiling!r} + 'b\"x\" * {n}')" for n in (10**8, 4 * 10**8))
        assert match(pool, bot := bot_in(tmp_path), modest)[1] is None
        assert failure(pool, bot, "len(b'x' * 10**8)").kind == "memory"  # This is a new match.
        assert failure(pool, bot_in(tmp_path), greedy).kind == "memory"


def test_a_sandbox_opens_only_what_it_is_given(tmp_path):
    needs_sandbox()
    bot = bot_in(tmp_path, readable=[write(tmp_path / "own", "mine")])
    write(tmp_path / "other", "theirs")
    with pool_in(tmp_path, "sandbox") as pool:
        assert match(pool, bot, "open('own').read()")[1] == "mine"
        for refused in ("open('other').read()", "open('own', 'a').write('x')"):
            assert "In the sandbox a bot reads only" in failure(pool, bot, refused).cause


def test_a_template_that_has_started_numbas_threads_is_not_forked(pool, tmp_path):
    bot = bot_in(tmp_path, "import numba; numba.get_num_threads()")
    template, (layer, playing) = match(pool, bot, "numba.threading_layer(), os.getpid()")
    assert playing == template or layer == "tbb"  # Only TBB's threads survive a fork.


def test_many_bots_need_few_open_files(pool, tmp_path, monkeypatch):
    monkeypatch.setattr("arena.bots.isolation.pool.most_open_files", lambda: 48)
    bots = [bot_in(tmp_path) for _ in range(8)]
    templates = [match(pool, bots[0], "1")[0]]
    with_one = psutil.Process().num_fds()
    templates += [match(pool, bot, "1")[0] for bot in bots[1:]]
    assert psutil.Process().num_fds() - with_one < 48 / 2
    kept = [at for at, template in enumerate(templates) if psutil.pid_exists(template)]
    # These are the next two in a round robin, and the last match's two.
    assert kept == [0, 1, 6, 7]


def test_without_forks_each_match_has_a_fresh_process(pool, tmp_path, monkeypatch):
    bot, trace = bot_in(tmp_path, "drawn = random.random()"), Trace()
    forked = match(pool, bot, "drawn")[1]
    pool.close()
    monkeypatch.setattr("arena.bots.isolation.pool.CAN_FORK", False)
    template, value = match(pool, bot, "print('a') or [drawn, os.getpid()]", trace)
    assert (value, trace.printed) == ([forked, template], "a\n")
    assert not psutil.pid_exists(template)
    # The bot's child keeps the pipe open after the bot has exited.
    found = failure(pool, bot, "os._exit(7) if os.fork() else time.sleep(600)")
    assert found.cause == "killed its process (exit status 7)"
