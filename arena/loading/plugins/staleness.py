"""Detects that an imported module no longer matches its file, as after an edit in a notebook.

Python keeps no copy of the source that it ran, so this module looks for certain signs of a change.
"""

import ast
import inspect
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from importlib.machinery import SourceFileLoader
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple


class _Source(NamedTuple):
    """What a file defines, regardless of its comments and layout."""

    syntax: str
    code: list[Any]
    functions: set[str]
    literals: dict[str, Any]
    """Like `functions`, this holds only names that nothing else in the file can change."""


_last_seen: dict[str, tuple[dict[str, int], str]] = {}
"""For each file, the ids of its module's members, and its syntax when those were first seen."""


def is_stale(module: ModuleType, content: bytes) -> bool:
    """Return whether importing `content`, the module's file as it is now, would give other code."""
    members, file = vars(module), str(module.__file__)
    if not isinstance(members.get("__loader__"), SourceFileLoader):
        return False  # Another loader may rewrite the code, so it cannot be compared.
    try:
        source = _read(content)
    except (SyntaxError, ValueError):
        return True
    # A reload makes a new __spec__. Some reloaders only swap the code of functions.
    identities = {
        name: id(member.__code__ if isinstance(member, FunctionType) else member)
        for name, member in members.items()
    }
    if file not in _last_seen or _last_seen[file][0] != identities:
        _last_seen[file] = identities, source.syntax
    defined_here = {name: f for name, f in _functions(members) if f.__code__.co_filename == file}
    return (
        _last_seen[file][1] != source.syntax
        or any(
            code_summary(function.__code__) not in source.code for function in defined_here.values()
        )
        or not source.functions <= defined_here.keys()
        or any(repr(members.get(name)) != repr(value) for name, value in source.literals.items())
    )


def code_summary(code: CodeType) -> list[Any]:
    """Return the parts of a code object that decide what it does, without its line numbers."""
    return [code.co_code, list(map(_comparable, code.co_consts)), code.co_names]


def _comparable(constant: Any) -> Any:
    """Return a form of a code object's constant that is the same in every process."""
    if isinstance(constant, CodeType):
        return code_summary(constant)
    if type(constant) is frozenset:
        return sorted(map(repr, constant))
    return repr(constant)


def nested_code(code: CodeType) -> Iterator[CodeType]:
    """Yield a code object and every code object that is defined inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested_code(constant)


def _functions(members: dict[str, Any]) -> Iterator[tuple[str, FunctionType]]:
    """Yield the name and the undecorated function of each of a module's functions and methods."""
    methods = {
        f"{name}.{key}": method
        for name, cls in members.items()
        if isinstance(cls, type)
        for key, method in vars(cls).items()
    }
    for name, member in (members | methods).items():
        function = inspect.getattr_static(member, "__wrapped__", member)
        if isinstance(function, FunctionType):
            yield name, function


@lru_cache(maxsize=64)
def _read(content: bytes) -> _Source:
    """Compile a file without running it, and summarise what it defines."""
    tree = ast.parse(content)
    code = list(map(code_summary, nested_code(compile(tree, "", "exec", dont_inherit=True))))
    constants = _constant_names(tree)
    functions, literals = set(), {}
    for statement in tree.body:
        match statement:
            case ast.FunctionDef(name=name, decorator_list=[]) if name in constants:
                functions.add(name)
            case (
                ast.Assign(targets=[ast.Name(id=name)], value=value)
                | ast.AnnAssign(target=ast.Name(id=name), value=ast.expr() as value)
            ) if name in constants and "Set(" not in ast.dump(value):  # A set has no fixed order.
                with suppress(ValueError, TypeError):
                    # None and empty containers are placeholders that the module may fill later.
                    if (literal := ast.literal_eval(value)) not in (None, [], {}, set()):
                        literals[name] = literal
    return _Source(ast.dump(tree), code, functions, literals)


def _constant_names(tree: ast.Module) -> set[str]:
    """Return the names that the file binds exactly once, and does not appear to change."""
    uses = Counter[str]()
    for node in ast.walk(tree):
        match node:
            case ast.alias(name="*"):
                return set()
            case (
                ast.Name(id=name, ctx=ast.Store() | ast.Del())
                | ast.FunctionDef(name=name)
                | ast.ClassDef(name=name)
                | ast.Attribute(value=ast.Name(id=name))
            ):
                uses[name] += 1
            case ast.alias(name=name, asname=other):
                uses[other or name] += 1
            case ast.Subscript(ctx=ast.Store() | ast.Del()) | ast.Expr(value=ast.Call()):
                uses.update(part.id for part in ast.walk(node) if isinstance(part, ast.Name))
    return {name for name, count in uses.items() if count == 1}
