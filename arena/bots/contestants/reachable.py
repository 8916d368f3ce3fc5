"""Lists the objects that a bot's code can reach from its class, without running that code."""

import dis
import gc
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import cache, lru_cache, partial
from heapq import heappop, heappush
from itertools import chain, islice
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from arena.bots.files.libraries import is_in_install
from arena.loading.plugins.staleness import nested_code

# These limits keep the search quick for a bot that holds a large table.
_MOST_ITEMS, _MOST_WORK, _WORK_PER_OBJECT = 2_000, 30_000, 10
_ATOMS = {type(None), bool, int, float, complex, str, bytes, CodeType}
CONTAINERS = dict, list, tuple, set, frozenset, deque
# These hold only what a bot put in them, unlike other objects of a library.
_PLAIN = *CONTAINERS, SimpleNamespace, partial, np.ndarray


class Reached(NamedTuple):
    """An object that a bot can reach."""

    thing: Any
    name: str
    """The variable, class attribute or function that holds the object, perhaps indirectly."""
    is_own: bool
    """False for the internals of a library's object, such as a logger's cache."""


class Variables(NamedTuple):
    """The attributes of a class or a function, or some of a module's globals."""

    namespace: Any
    prefix: str = ""
    names: Iterable[str] | None = None

    def current(self) -> dict[str, Any]:
        """Return the variables' values by name, without those that Python itself manages."""
        names = self.namespace if self.names is None else self.names
        return {
            f"{self.prefix}{name}": self.namespace[name]
            for name in list(names)
            if name in self.namespace and not _is_bookkeeping(name, self.namespace[name])
        }


def reachable(roots: Iterable[Any], home: str) -> Iterator[Reached]:
    """Yield each object that `roots` lead to, with its name and whether the bot owns it.

    The namespaces of classes, functions and modules are yielded too, wrapped in `Variables`.
    The search enters a library's objects but not its modules and classes. The package of the module
    named `home` counts as the bot's own, even if it is installed.
    """
    is_users_module = cache(partial(_is_users_module, home=home))
    # Entering a container costs its size, so the items of large tables are visited last.
    waiting = [(0, order, Reached(root, "options", True)) for order, root in enumerate(roots)]
    seen, work = {id(each.thing): each.thing for *_, each in waiting}, len(waiting)
    while waiting and work < _MOST_WORK:
        distance, _, (thing, name, is_own) = heappop(waiting)
        kind = type(thing)  # `isinstance` could run the object's own code.
        is_plain = issubclass(kind, _PLAIN) or kind.__module__ in ("builtins", "itertools")
        reached = Reached(thing, name, (is_own and is_plain) or is_users_module(kind.__module__))
        yield reached
        parts = _parts(reached, is_users_module)
        for order, part in enumerate(parts, work):
            if _is_data(part.thing) and id(part.thing) not in seen:
                seen[id(part.thing)] = part.thing
                heappush(waiting, (distance + len(parts), order, part))
        work += _WORK_PER_OBJECT + len(parts)


def _parts(reached: Reached, is_users_module: Callable[[Any], bool]) -> list[Reached]:
    """Return the objects that one object refers to. `is_users_module` tests a module's name."""
    thing, name, is_own = reached
    kind = type(thing)
    parts: list[Any] = []
    if kind is Variables:
        return [Reached(value, key, True) for key, value in thing.current().items()]
    if issubclass(kind, ModuleType):
        if is_own := is_users_module(vars(thing).get("__name__")):
            parts = [Variables(vars(thing))]
    elif issubclass(kind, type):
        if is_own := is_users_module(thing.__module__):
            parts = [Variables(vars(thing), f"{thing.__name__}."), *thing.__bases__]
    elif kind is FunctionType:
        parts = [thing.__defaults__, thing.__kwdefaults__, *(thing.__closure__ or ())]
        if is_own := is_users_module(thing.__globals__.get("__name__")):
            parts, name = [*parts, *_used_by(thing)], thing.__name__
    elif issubclass(kind, CONTAINERS):
        parts = [*items_of(thing), kind]
    elif kind is np.ndarray and thing.dtype == object:
        parts = list(thing.flat[:_MOST_ITEMS])
    else:
        parts = gc.get_referents(thing)[:_MOST_ITEMS]
    return [Reached(part, name, is_own) for part in parts]


def items_of(container: Any) -> list[Any]:
    """Return the first items of one of the CONTAINERS. A dict gives both keys and values."""
    base: Any = next(base for base in CONTAINERS if issubclass(type(container), base))
    items = chain.from_iterable(dict.items(container)) if base is dict else base.__iter__(container)
    return list(islice(items, _MOST_ITEMS))


def _is_bookkeeping(name: Any, value: Any) -> bool:
    """Return whether Python manages a variable, as it does `__builtins__` but not `__init__`."""
    is_special = str(name).startswith("__") and str(name).endswith("__")
    return (is_special and type(value) is not FunctionType) or name == "_abc_impl"


def _is_data(thing: Any) -> bool:
    """Return whether an object may hold state, and is not the whole namespace of a module."""
    return type(thing) not in _ATOMS and not (type(thing) is dict and "__spec__" in thing)


def _is_users_module(name: Any, home: str) -> bool:
    """Return whether the module with this name holds a user's code, as opposed to a library's."""
    top = str(name).partition(".")[0]
    if top == home.partition(".")[0]:
        return True
    if not isinstance(name, str) or top.startswith("_cython"):  # Cython's own types have no file.
        return False
    module = sys.modules.get(str(name)) or sys.modules.get(top)
    file = getattr(module, "__dict__", {}).get("__file__")
    return top not in sys.stdlib_module_names and not (file and is_in_install(file))


def _used_by(function: FunctionType) -> Iterator[Any]:
    """Yield a function's attributes, the globals that it names, and the modules that it imports."""
    names, imports = _globals_and_imports(function.__code__)
    yield Variables(vars(function), f"{function.__name__}.")
    yield Variables(function.__globals__, names=names)
    # In Arena's own process, the modules beside a bot belong to a private package.
    package = function.__globals__.get("__package__") or ""
    for name in imports:
        for prefix in ("", f"{package}.", f"{package.partition('.')[0]}."):
            yield sys.modules.get(f"{prefix}{name}".rstrip("."))


@lru_cache(4096)
def _globals_and_imports(code: CodeType) -> tuple[list[str], list[str]]:
    """Return the names of the globals that some code uses, and of the modules that it imports."""
    steps = [step for inner in nested_code(code) for step in dis.get_instructions(inner)]
    names = [step.argval for step in steps if step.opname.endswith("_GLOBAL")]
    return names, [step.argval for step in steps if step.opname == "IMPORT_NAME"]
