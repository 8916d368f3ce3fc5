"""Stores pins as JSON, and compares them with what Arena gives now."""

import json
import math
import shutil
import subprocess
import sys
from contextlib import chdir, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

HERE = Path(__file__).resolve().parent
TOLERANCE = 1e-9
REQUIRED = "(required)"
"""The key of a list that may shrink, but not grow."""


def differences(pinned, found, place=""):
    """Yield a line for each value that was lost or changed.

    A dict may gain keys, but the keys that it had must stay in their order.
    """
    if isinstance(pinned, dict) and isinstance(found, dict):
        if [key for key in found if key in pinned] != [key for key in pinned if key in found]:
            yield f"{place}: the order was {list(pinned)}, and is {list(found)}"
        for key, value in pinned.items():
            if key not in found:
                yield f"{place}/{key}: is gone"
            elif key == REQUIRED:
                yield from (f"{place}: now needs {new}" for new in found[key] if new not in value)
            else:
                yield from differences(value, found[key], f"{place}/{key}")
    elif isinstance(pinned, list) and isinstance(found, list):
        if len(pinned) != len(found):
            yield f"{place}: had {len(pinned)} items, and has {len(found)}"
        for at, pair in enumerate(zip(pinned, found, strict=False)):
            yield from differences(*pair, f"{place}[{at}]")
    elif not _same(pinned, found):
        yield f"{place}: was {pinned!r}, and is {found!r}"


def _same(pinned, found):
    if {type(pinned), type(found)} <= {int, float}:
        return math.isclose(pinned, found, rel_tol=TOLERANCE, abs_tol=TOLERANCE)
    return type(pinned) is type(found) and pinned == found


def plain(value):
    """Return the value as JSON would read it back, with arrays as lists."""
    return json.loads(json.dumps(value, default=lambda array: array.tolist()))


def read(name):
    return json.loads((HERE / "data" / f"{name}.json").read_text(encoding="utf-8"))


def check(name, found):
    changes = list(differences(read(name), plain(found), name))
    assert not changes, "\n".join([f"{len(changes)} changes since the release:", *changes[:25]])


def write(name, found):
    rounded = json.loads(json.dumps(plain(found)), parse_float=lambda x: float(f"{float(x):.12g}"))
    (HERE / "data" / f"{name}.json").write_text(_layout(rounded) + "\n", encoding="utf-8")


def _layout(value, depth=0):
    """Format a value as JSON, with a line for each column or member."""
    line = json.dumps(value, ensure_ascii=False, separators=(",", ":"))
    if not isinstance(value, dict) or len(line) < 200:
        return line
    indent = " " * depth
    items = (f"{indent} {json.dumps(k)}:{_layout(v, depth + 1)}" for k, v in value.items())
    return "{\n" + ",\n".join(items) + f"\n{indent}}}"


@contextmanager
def among_inputs():
    """Work in a copy of the inputs, because a run may write beside them."""
    with TemporaryDirectory() as folder:
        shutil.copytree(HERE / "inputs", folder, dirs_exist_ok=True)
        with chdir(folder):
            yield


def command(*words):
    done = subprocess.run(
        [sys.executable, "-m", "arena", *words], capture_output=True, encoding="utf-8"
    )
    assert done.returncode == 0, done.stderr
    return done.stdout
