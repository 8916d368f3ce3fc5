r"""Does the work of scripts/arena and scripts/test on Windows, which cannot run shell scripts.

py scripts\\windows.py run tournaments\\blotto.toml
py scripts\\windows.py test
py scripts\\windows.py test --quick
"""

import hashlib
import os
import signal
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
TIERS = {"": "not system", "--quick": "not (processes or ray or browser or slow or system)"}
# The rest of the suite uses Linux's processes, signals and tools.
PORTABLE_TESTS = (
    *(f"tests/{folder}" for folder in ("games", "players", "spaces")),
    *("tests/loading/sheets", "tests/results/pairings"),
    *(f"tests/platforms/test_{name}.py" for name in ("commands", "paths")),
)


def ensure_environment(extra: str) -> None:
    """Make .venv, and install what is missing."""
    recipe = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt"))
    wanted = hashlib.sha256(os.fsencode(ROOT) + recipe).digest()
    stamp = VENV / f"installed-windows{extra}"
    if PYTHON.exists() and stamp.exists() and stamp.read_bytes() == wanted:
        return
    if not PYTHON.exists():
        if not (3, 11) <= sys.version_info[:2] <= (3, 14):
            sys.exit("Arena needs Python 3.11 to 3.14. Install one, and name it, as in `py -3.13`.")
        venv.create(VENV, clear=True, with_pip=True)
    print(f"Installing into {VENV}; this takes a few minutes, once.", file=sys.stderr)
    options = "--quiet", "--disable-pip-version-check", "--constraint", "constraints.txt"
    install = [PYTHON, "-m", "pip", "install", *options, "--editable", f".{extra}"]
    if status := subprocess.call(install, cwd=ROOT, stdout=sys.stderr):
        sys.exit(status)
    for installed in (stamp, VENV / "installed-windows"):
        installed.write_bytes(wanted)


def main(arguments: list[str]) -> int:
    is_test = arguments[:1] == ["test"]
    ensure_environment("[test]" if is_test else "")
    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C also reaches the command, and ends it.
    if is_test:
        options = arguments[1:]
        if markers := TIERS.get(" ".join(options)):
            options = ["--numprocesses", "logical", "-m", markers, *PORTABLE_TESTS]
        return subprocess.call([PYTHON, "-m", "pytest", *options], cwd=ROOT)
    # Arena puts this in the commands that it suggests, so that they can be pasted.
    os.environ["ARENA_COMMAND"] = subprocess.list2cmdline(["py", sys.argv[0]])
    return subprocess.call([PYTHON, "-P", "-m", "arena", *arguments])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
