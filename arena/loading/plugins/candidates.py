"""Which files may hold a player, told from their source without running any."""

import ast
import re
import sys
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path

_LOOKS_LIKE_A_BOT = re.compile(rb"\bdef\s+act\b|\bclass\s+\w+\s*\([\w.]*Player\b")
_LARGEST_PARSED = 2**22  # a tree takes some hundred times the memory of its source


def parsed(source: str | bytes) -> ast.Module | None:
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(source) if len(source) <= _LARGEST_PARSED else None
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return None


class Outline:
    """What a file defines and imports."""

    def __init__(self, file: Path) -> None:
        try:
            source = file.read_bytes()
        except OSError:
            source = b"?"  # importing it will say what is wrong
        tree = parsed(source)
        self.is_broken = tree is None
        self.has_act = self.is_broken and bool(_LOOKS_LIKE_A_BOT.search(source))
        """Whether it has a function `act`, or is broken and seems to have a player."""
        self.has_act_method = False
        self.may_use_built_in = b"players" in source
        self.bases: dict[str, set[str]] = {}
        """For each class, the names that its bases have where they are defined."""
        self.origins: dict[str, tuple[str, str]] = {}
        """For each imported name, its top package and its name there."""
        for statement in _top_level(tree) if tree else ():
            self._read(statement)

    def _read(self, statement: ast.AST) -> None:
        match statement:
            case ast.FunctionDef(name="act") | ast.AsyncFunctionDef(name="act"):
                self.has_act = True
            case ast.Assign(targets=[ast.Name(id="act")]):
                self.has_act = True
            case ast.Import(names=aliases) | ast.ImportFrom(names=aliases):
                for alias in aliases:
                    module = getattr(statement, "module", None) or alias.name
                    origin = module.partition(".")[0], alias.name
                    self.origins[alias.asname or alias.name.partition(".")[0]] = origin
            case ast.ClassDef(name=name, bases=bases, body=body):
                self.bases[name] = {base for base in map(self._base_name, bases) if base}
                self.has_act_method |= any(getattr(part, "name", "") == "act" for part in body)

    def _base_name(self, base: ast.expr) -> str | None:
        """Any of Arena's classes counts as Player, and Python's own as none."""
        attributes = []
        while isinstance(base, ast.Attribute | ast.Subscript):
            attributes += [base.attr] if isinstance(base, ast.Attribute) else []
            base = base.value
        if not isinstance(base, ast.Name):
            return None
        package, name = self.origins.get(base.id, ("", base.id))
        if package == "arena":
            return "Player"
        return None if package in sys.stdlib_module_names else [*attributes, name][0]


def _top_level(tree: ast.Module) -> Iterator[ast.AST]:
    """In order, and without recursion, which a long chain of `elif` would exhaust."""
    waiting: list[ast.AST] = [*reversed(tree.body)]
    while waiting:
        yield (node := waiting.pop())
        if isinstance(node, ast.If | ast.Try | ast.ExceptHandler | ast.With):
            waiting += reversed([*ast.iter_child_nodes(node)])


class Candidates:
    """Files that are read together, as a class in one may derive from a class in another."""

    def __init__(self, files: Iterable[Path], shared: Iterable[Outline] = ()) -> None:
        """`shared` are the modules that they can all import."""
        self._outlines = {file: Outline(file) for file in files}
        outlines = [*self._outlines.values(), *shared]
        classes = [each for outline in outlines for each in outline.bases.items()]
        self._players = {"Player"}
        while new := {name for name, bases in classes if bases & self._players} - self._players:
            self._players |= new

    def defines_player(self, file: Path) -> bool:
        return self._outlines[file].has_act or bool(self._player_classes(file))

    def may_play(self, file: Path) -> bool:
        """Also if it imports its player, or has a class that only running it would tell of."""
        outline = self._outlines[file]
        imported = {name for package, name in outline.origins.values() if package != "arena"}
        bases = set().union(*outline.bases.values())
        return (
            self.defines_player(file)
            or outline.has_act_method
            or bool(imported & {"act", "*", *self._players} or imported & bases)
        )

    def is_base_of(self, file: Path, other: Path) -> bool:
        """Whether the other's player derives from a class of this file."""
        theirs = self._outlines[other]
        imports_it = any(file.stem in origin for origin in theirs.origins.values())
        bases = set().union(*(theirs.bases[name] for name in self._player_classes(other)))
        return file != other and imports_it and bool(bases & self._player_classes(file))

    def is_abstract(self, file: Path) -> bool:
        """Whether it only extends Player, and leaves `act` to a subclass."""
        outline = self._outlines[file]
        may_act = outline.has_act or outline.has_act_method or outline.may_use_built_in
        bases = [outline.bases[name] for name in self._player_classes(file)]
        return not may_act and bool(bases) and all(each == {"Player"} for each in bases)

    def _player_classes(self, file: Path) -> set[str]:
        return {name for name, bases in self._outlines[file].bases.items() if bases & self._players}
