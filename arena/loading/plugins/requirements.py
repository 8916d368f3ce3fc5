"""Reports the packages that submissions' requirements.txt files name but that are not installed."""

import codecs
import shlex
import sys
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, distribution
from pathlib import Path

from arena.errors import counted, note
from arena.loading.plugins.dependencies import files_under

_MOST_NAMED, _MOST_BYTES = 3, 2**16


def note_missing_packages(folders: Mapping[str, Path]) -> None:
    """Print one note that lists the missing packages, given each submission's folder by name."""
    is_installed, needed_by = cache(_is_installed), defaultdict(set)
    for name, folder in folders.items():
        for file in files_under(folder):
            for package in _packages(file) if file.name.lower() == "requirements.txt" else ():
                if not is_installed(package):
                    needed_by[package].add(name)
    if not needed_by:
        return
    names = sorted(set().union(*needed_by.values()))
    who = ", ".join(names) if len(names) <= _MOST_NAMED else counted(len(names), "submission")
    command = shlex.join([sys.executable, "-m", "pip", "install", *sorted(needed_by)])
    note(
        f"The requirements.txt of {who} names packages that are not installed. Installing a "
        "package runs its code outside any sandbox, so check the names before you run this:"
        f"\n  {command}"
    )


def _packages(file: Path) -> Iterator[str]:
    """Yield the package names in a requirements file.

    URLs and pip's options are dropped, so that they cannot reach the suggested command.
    """
    from packaging.requirements import Requirement
    from packaging.utils import canonicalize_name

    try:
        with file.open("rb") as opened:
            content = opened.read(_MOST_BYTES)
    except OSError:
        return
    # PowerShell writes the output of `pip freeze` as UTF-16.
    encoding = "utf-16" if content.startswith(codecs.BOM_UTF16_LE) else "utf-8-sig"
    for line in content.decode(encoding, errors="replace").splitlines():
        with suppress(ValueError, LookupError, RecursionError):
            wanted = Requirement(line.partition("#")[0].strip(" \t\\"))
            if not wanted.url and (not wanted.marker or wanted.marker.evaluate()):
                yield canonicalize_name(wanted.name)


def _is_installed(package: str) -> bool:
    """Return whether a package is installed, or is Arena or part of Python."""
    # Beginners list `random` and `arena` too, and pip would install unrelated code for those.
    try:
        return package in {"arena", *sys.stdlib_module_names} or bool(distribution(package))
    except PackageNotFoundError:
        return False
