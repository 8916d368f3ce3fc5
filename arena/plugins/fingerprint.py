"""A digest of Python objects that have no file to read, such as a notebook's classes."""

import hashlib
import io
import pickle
import sys
import sysconfig
import uuid
from functools import cached_property
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from pydantic import BaseModel

from arena.built_in import is_built_in_path

_BOOKKEEPING = {
    "__dict__",
    "__weakref__",
    "__module__",
    "__firstlineno__",
    "__slotnames__",
    "_abc_impl",
}


def is_installed(module_name: str | None) -> bool:
    """Whether a module is part of Python, of Arena or of an installed package."""
    top = (module_name or "__main__").partition(".")[0]
    file = getattr(sys.modules.get(module_name or ""), "__file__", None)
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
    """Covers code and the globals that it uses. What cannot be read is taken to be new."""
    stream = io.BytesIO()
    pickler = _Describer(stream, protocol=5)
    pickler.fast = True  # no memo, which would make the bytes depend on objects' identity
    try:
        pickler.dump(thing)
    except Exception:
        return uuid.uuid4().hex
    return hashlib.sha256(stream.getvalue()).hexdigest()


class _Describer(pickle.Pickler):
    @cached_property
    def seen(self) -> set[int]:
        return set()

    def reducer_override(self, thing: Any) -> Any:
        parts = self._parts(thing)
        return NotImplemented if parts is None else (tuple, (parts,))

    def _parts(self, thing: Any) -> list[Any] | None:
        if isinstance(thing, ModuleType):
            own = not is_installed(thing.__name__) and getattr(thing, "__file__", None)
            return [thing.__name__, own and Path(own).read_bytes()]
        if isinstance(thing, CodeType):
            constants = [
                sorted(map(repr, c)) if type(c) is frozenset else c for c in thing.co_consts
            ]
            return [thing.co_code, constants, thing.co_names]
        if isinstance(thing, staticmethod | classmethod):
            return [thing.__func__]
        if isinstance(thing, property):
            return [thing.fget, thing.fset]
        if isinstance(thing, cached_property):
            return [thing.func]
        if not isinstance(thing, type | FunctionType) or thing is tuple:
            return None
        if is_installed(thing.__module__) or id(thing) in self.seen:
            return [thing.__qualname__]
        self.seen.add(id(thing))
        if isinstance(thing, type):
            members = {k: v for k, v in vars(thing).items() if k not in _BOOKKEEPING}
            if issubclass(thing, BaseModel):  # its schema is derived, and holds addresses
                members = {k: v for k, v in members.items() if not k.startswith("__")}
            return [thing.__qualname__, thing.__bases__, members]
        used = {n: thing.__globals__[n] for n in _names(thing.__code__) if n in thing.__globals__}
        closure = [cell.cell_contents for cell in thing.__closure__ or ()]
        return [thing.__code__, thing.__defaults__, thing.__kwdefaults__, closure, used]


def _names(code: CodeType) -> list[str]:
    inner = [name for c in code.co_consts if isinstance(c, CodeType) for name in _names(c)]
    return [*code.co_names, *inner]
