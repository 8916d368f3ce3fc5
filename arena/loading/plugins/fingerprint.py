"""Hashes code as it is in memory, such as a notebook's classes and the modules that they use."""

import dis
import hashlib
import io
import pickle
import sys
import sysconfig
import uuid
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cached_property
from importlib.util import find_spec, resolve_name
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

from pydantic import BaseModel

from arena.built_in import is_built_in_path
from arena.errors import note
from arena.loading.plugins.dependencies import digest_of, needed_files
from arena.loading.plugins.importer import PREFIX
from arena.loading.plugins.staleness import code_summary, is_stale, nested_code

_BOOKKEEPING = {
    "__dict__",
    "__weakref__",
    "__module__",
    "__firstlineno__",
    "__slotnames__",
    "_abc_impl",
}


def is_installed(module_name: str | None) -> bool:
    """Return whether an imported module is part of Python, of Arena or of an installed package."""
    file = getattr(sys.modules.get(module_name or ""), "__file__", None)
    return _is_installed_at((module_name or "__main__").partition(".")[0], file)


def _is_installed_at(top: str, file: str | None) -> bool:
    """Return whether a module is installed, given its top-level package's name and its file."""
    if top in sys.stdlib_module_names or is_built_in_path(file):
        return True
    return (
        top != "__main__"
        and file is not None
        and (
            "site-packages" in Path(file).parts
            or Path(file).is_relative_to(sysconfig.get_path("purelib"))
        )
    )


def fingerprint(thing: Any) -> str:
    """Hash an object together with the code and the globals that it uses.

    The files of the user's other modules count too, because another process imports those modules
    from their files. If something cannot be hashed, or a module no longer matches its file, the
    result is random, so that no stored match is reused.
    """
    defined = getattr(thing, "func", thing)  # This unwraps a functools.partial.
    home = defined.__module__ if isinstance(defined, type | FunctionType) else "__main__"
    walk = _Walk(home)
    try:
        digest = walk.digest(thing)
        contents = {
            name: Path(file).read_bytes()
            for name in sorted(walk.modules)
            if (file := getattr(sys.modules.get(name), "__file__", None))
        }
    except Exception:
        return uuid.uuid4().hex
    if stale := [name for name in contents if is_stale(sys.modules[name], contents[name])]:
        return never_reused(Path(str(sys.modules[stale[0]].__file__)).name, "Reload its module")
    _note_unloaded_edit(home)
    return hashlib.sha256(repr((digest, list(contents.values()))).encode()).hexdigest()


def _note_unloaded_edit(home: str) -> None:
    """Print a note if the module named `home` was edited after it was imported.

    The results are stored under the right key, but do not come from the file that the user sees.
    """
    file = getattr(sys.modules.get(home), "__file__", None)
    if not file or not _is_users_module(home) or home.startswith(PREFIX):
        return
    with suppress(OSError):
        if is_stale(sys.modules[home], Path(file).read_bytes()):
            note(
                f"{Path(file).name} differs from the code that was imported from it, and the "
                "imported code will play. To use the file as it is now, reload its module or "
                "restart Python."
            )


def member_digests(members: dict[str, Any]) -> dict[str, str]:
    """Hash each named object. One that cannot be hashed, such as a lock, counts as unchanged."""
    return _Walk("__main__").digests(members)


def never_reused(file: str, remedy: str) -> str:
    """Print a note that `file` differs from its imported code, and return a random digest."""
    note(
        f"{file} differs from the code that was imported from it. This process runs the imported "
        "code, but other processes may run the edited file, so these matches will not be reused. "
        f"{remedy}, or restart Python."
    )
    return uuid.uuid4().hex


def imports_digest(module: ModuleType, imported: Iterable[str]) -> str:
    """Hash the user's code in memory that a plugin uses, which may be older than its files.

    Only modules outside the plugin's folder count, as the folder is imported again after each edit.
    `imported` holds the modules that its source names, because `from plans import RATE` leaves no
    trace of `plans` in memory.
    """
    if not module.__name__.startswith(PREFIX):
        return "" if is_installed(module.__name__) else fingerprint(module)
    package, used = module.__name__.partition(".")[0], set(imported)
    for name in [name for name in sys.modules if name.partition(".")[0] == package]:
        for member in _members(sys.modules[name]).values():
            if isinstance(member, ModuleType):
                used.add(member.__name__)
            elif isinstance(member, type | FunctionType):
                used.add(member.__module__)
    outside = sorted(
        n for n in used & sys.modules.keys() if _is_users_module(n) and not n.startswith(PREFIX)
    )
    return fingerprint([sys.modules[name] for name in outside]) if outside else ""


def _is_users_module(name: str) -> bool:
    """Return whether `name` is a user's own importable module, as opposed to a library's."""
    # A library's submodule may have no file, so check its package too.
    top = name.partition(".")[0]
    return top != "__main__" and not is_installed(top) and not is_installed(name)


class _Walk:
    """One traversal of everything that an object uses, starting in the module named `home`."""

    def __init__(self, home: str) -> None:
        self.modules: set[str] = set()
        """The user's modules that were visited, other than `home`."""
        self._home, self._seen = home, set[int]()

    def digest(self, thing: Any) -> str:
        """Hash an object by pickling it, with its code written out in full."""
        stream = io.BytesIO()
        _Describer(stream, self).dump(thing)
        return hashlib.sha256(stream.getvalue()).hexdigest()

    def parts(self, thing: Any) -> list[Any] | None:
        """Return the parts that stand for an object in its hash, or None to pickle it as usual."""
        if isinstance(thing, CodeType):
            return code_summary(thing)
        if isinstance(thing, staticmethod | classmethod):
            return [thing.__func__]
        if isinstance(thing, property):
            return [thing.fget, thing.fset]
        if isinstance(thing, cached_property):
            return [thing.func]
        if isinstance(thing, MappingProxyType):
            return [dict(thing)]
        if hasattr(type(thing), "cache_info") or hasattr(type(thing), "recompile"):
            # This is a functools cache, which may have a user's attributes, or a Numba function.
            return [thing.__wrapped__, _members(thing) if hasattr(thing, "cache_info") else {}]
        if not isinstance(thing, ModuleType | type | FunctionType) or thing is tuple:
            return None
        is_module = isinstance(thing, ModuleType)
        module = thing.__name__ if is_module else thing.__module__
        name = thing.__name__ if isinstance(thing, ModuleType) else thing.__qualname__
        if is_installed(module) or id(thing) in self._seen:
            return [name]
        self._seen.add(id(thing))
        if isinstance(thing, ModuleType):
            return [name, self._globals(module, _members(thing))]
        if isinstance(thing, type):
            return [name, thing.__bases__, self._globals(module, _class_members(thing))]
        names = [used for code in nested_code(thing.__code__) for used in code.co_names]
        used = {n: thing.__globals__[n] for n in names if n in thing.__globals__}
        closure = [cell.cell_contents for cell in thing.__closure__ or ()]
        parts = [thing.__code__, thing.__defaults__, thing.__kwdefaults__, closure]
        attributes = self._globals(module, dict(vars(thing)))
        return [*parts, self._globals(module, used), attributes, *_imported_by(thing)]

    def _globals(self, module: str, members: dict[str, Any]) -> dict[str, Any]:
        """Return what stands for a module's globals in the hash, and record the module as used.

        Another process imports a module other than `home` from its file, which is hashed too. So
        such a module's globals may include objects that cannot be hashed.
        """
        has_file = getattr(sys.modules.get(module), "__file__", None)
        if module in (self._home, "__main__") or not has_file:
            return members
        self.modules.add(module)
        return self.digests(members)

    def digests(self, members: dict[str, Any]) -> dict[str, str]:
        """Hash each named object. One that cannot be hashed is represented by its type's name."""
        described = {}
        for name, member in members.items():
            seen = set(self._seen)
            try:
                described[name] = self.digest(member)
            except Exception:
                described[name], self._seen = type(member).__qualname__, seen
        return described


class _Describer(pickle.Pickler):
    """A pickler whose output is only hashed. It writes out code that pickle would only name."""

    def __init__(self, stream: io.BytesIO, walk: _Walk) -> None:
        super().__init__(stream, protocol=5)
        self.fast = True  # Pickle's memo would make the bytes depend on objects' identity.
        self._walk = walk

    def persistent_id(self, thing: Any) -> Any:
        """Replace a set by a sorted list, since a set's order differs between processes."""
        return sorted(thing, key=repr) if type(thing) in (set, frozenset) else None

    def reducer_override(self, thing: Any) -> Any:
        """Pickle code, classes and modules as tuples of their parts, and the rest as usual."""
        parts = self._walk.parts(thing)
        return NotImplemented if parts is None else (tuple, (parts,))


def _members(holder: object) -> dict[str, Any]:
    return {name: member for name, member in vars(holder).items() if not name.startswith("__")}


def _class_members(cls: type) -> dict[str, Any]:
    """Return the attributes of a class that decide its behaviour."""
    members = {name: member for name, member in vars(cls).items() if name not in _BOOKKEEPING}
    if not issubclass(cls, BaseModel):
        return members
    # A Pydantic model's schema is derived from the rest, and holds memory addresses.
    declared = {k: v for k, v in members.items() if k[:2] != "__" or isinstance(v, FunctionType)}
    private = cls.__private_attributes__.items()
    return declared | {
        name: (attribute.default, attribute.default_factory) for name, attribute in private
    }


def _imported_by(function: FunctionType) -> Iterator[ModuleType | str]:
    """Yield the user's modules that a function's body imports, or digests of those not imported."""
    for code in nested_code(function.__code__):
        steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
        # The two instructions before an import load its level and the names after `import`.
        for level, members, step in zip(steps, steps[1:], steps[2:], strict=False):
            if step.opname != "IMPORT_NAME":
                continue
            with suppress(ImportError, ValueError):
                package = function.__globals__.get("__package__")
                name = resolve_name("." * level.argval + step.argval, package)
                for full_name in (name, *(f"{name}.{member}" for member in members.argval or ())):
                    yield from _module_or_digest(full_name)


def _module_or_digest(name: str) -> Iterator[ModuleType | str]:
    """Yield a user's module if it is in memory, or else a digest of its files. Skip a library."""
    top = name.partition(".")[0]
    if top in sys.stdlib_module_names or (spec := find_spec(top)) is None:
        return
    place = next(iter(spec.submodule_search_locations or ()), spec.origin)
    if place is None or _is_installed_at(top, place):
        return
    if name in sys.modules:
        yield sys.modules[name]
    else:
        folder = Path(place).parent
        yield digest_of(needed_files(folder, name.split("."), folder), folder)
