"""Telling that an imported module is no longer what its file says, as after an edit in a notebook.

Python keeps no copy of the source that it ran, so this looks for signs, and only for sure ones.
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
    """What a file makes, whatever its comments and layout."""

    syntax: str
    code: list[Any]
    functions: set[str]
    literals: dict[str, Any]
    """These and `functions` have only the names that nothing else in the file can change."""


_last_seen: dict[str, tuple[dict[str, int], str]] = {}
"""By file: the identities of its module's members, and its syntax when they were first seen."""


def is_stale(module: ModuleType, content: bytes) -> bool:
    """Whether importing this content of its file would give another module."""
    members, file = vars(module), str(module.__file__)
    if not isinstance(members.get("__loader__"), SourceFileLoader):
        return False  # another loader may rewrite the code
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
    own = {name: f for name, f in _functions(members) if f.__code__.co_filename == file}
    return (
        _last_seen[file][1] != source.syntax
        or any(essence(function.__code__) not in source.code for function in own.values())
        or not source.functions <= own.keys()
        or any(repr(members.get(name)) != repr(value) for name, value in source.literals.items())
    )


def essence(code: CodeType) -> list[Any]:
    """What it does, wherever in a file it stands."""
    constants = [
        essence(c)
        if isinstance(c, CodeType)
        else sorted(map(repr, c))
        if type(c) is frozenset
        else repr(c)
        for c in code.co_consts
    ]
    return [code.co_code, constants, code.co_names]


def nested(code: CodeType) -> Iterator[CodeType]:
    """It, and all that is defined in it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested(constant)


def _functions(members: dict[str, Any]) -> Iterator[tuple[str, FunctionType]]:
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
    tree = ast.parse(content)
    code = list(map(essence, nested(compile(tree, "", "exec", dont_inherit=True))))
    settled = _settled_names(tree)
    functions, literals = set(), {}
    for statement in tree.body:
        match statement:
            case ast.FunctionDef(name=name, decorator_list=[]) if name in settled:
                functions.add(name)
            case (
                ast.Assign(targets=[ast.Name(id=name)], value=value)
                | ast.AnnAssign(target=ast.Name(id=name), value=ast.expr() as value)
            ) if name in settled and "Set(" not in ast.dump(value):  # a set has no fixed order
                with suppress(ValueError, TypeError):
                    if (literal := ast.literal_eval(value)) not in (None, [], {}, set()):
                        literals[name] = literal  # those left out are there to be filled
    return _Source(ast.dump(tree), code, functions, literals)


def _settled_names(tree: ast.Module) -> set[str]:
    """Those that are bound once, and that the file is not seen to change."""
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
