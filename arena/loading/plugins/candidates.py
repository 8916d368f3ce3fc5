"""Judges which files may define a player, by reading their source without running it."""

import ast
import re
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

from arena.loading.plugins.source import MOST_TOKENS, blocks, syntax_tree

_LOOKS_LIKE_A_BOT = re.compile(rb"\bdef\s+act\b|\bclass\s+\w+\s*\([\w.]*Player\b")


class Outline:
    """A summary of what one Python file defines and imports."""

    def __init__(self, file: Path, most_tokens: int = MOST_TOKENS) -> None:
        tree = syntax_tree(file, most_tokens)
        self.is_broken = tree is None
        self.has_act = self.is_broken and any(map(_LOOKS_LIKE_A_BOT.search, blocks(file)))
        """Whether it has a function `act`, or is broken and seems to have a player."""
        self.has_act_method = False
        self.may_use_built_in = any(b"players" in block for block in blocks(file))
        self.bases: dict[str, set[str]] = {}
        """For each class, the original names of its bases, whatever they were imported as."""
        self.origins: dict[str, tuple[str, str]] = {}
        """For each imported name, the top-level package that it comes from and its name there."""
        for statement in _top_level(tree) if tree else ():
            self._read(statement)

    def _read(self, statement: ast.AST) -> None:
        """Record what one top-level statement defines or imports."""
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
        """Return the original name of a base class, or None if it is Python's own or has no name.

        Every class that is imported from Arena counts as "Player".
        """
        attributes = []
        while isinstance(base, ast.Attribute | ast.Subscript):
            if isinstance(base, ast.Attribute):
                attributes.append(base.attr)
            base = base.value
        if not isinstance(base, ast.Name):
            return None
        package, name = self.origins.get(base.id, ("", base.id))
        if package == "arena":
            return "Player"
        if package in sys.stdlib_module_names:
            return None
        return attributes[0] if attributes else name


def _top_level(tree: ast.Module) -> Iterator[ast.AST]:
    """Yield a module's top-level nodes in order, including those under `if`, `try` and `with`."""
    # A long chain of `elif` would exceed the recursion limit, so this keeps its own stack.
    waiting: list[ast.AST] = [*reversed(tree.body)]
    while waiting:
        yield (node := waiting.pop())
        if isinstance(node, ast.If | ast.Try | ast.ExceptHandler | ast.With):
            waiting += reversed([*ast.iter_child_nodes(node)])


class Candidates:
    """Files that may define a player, read together because one may extend a class in another."""

    def __init__(
        self, files: Iterable[Path], shared: Iterable[Outline] = (), most_tokens: int = MOST_TOKENS
    ) -> None:
        """Read the files. `shared` holds the modules that all of them can import."""
        self._outlines = {file: Outline(file, most_tokens) for file in files}
        outlines = [*self._outlines.values(), *shared]
        classes = [item for outline in outlines for item in outline.bases.items()]
        self._players = {"Player"}
        while new := {name for name, bases in classes if bases & self._players} - self._players:
            self._players |= new

    def defines_player(self, file: Path) -> bool:
        """Return whether the file defines a function `act` or a subclass of Player."""
        return self._outlines[file].has_act or bool(self._player_classes(file))

    def may_play(self, file: Path) -> bool:
        """Return whether the file defines a player, imports one, or has a class that may be one."""
        outline = self._outlines[file]
        imported = {name for package, name in outline.origins.values() if package != "arena"}
        bases = set().union(*outline.bases.values())
        return (
            self.defines_player(file)
            or outline.has_act_method
            or bool(imported & {"act", "*", *self._players} or imported & bases)
        )

    def is_base_of(self, file: Path, other: Path) -> bool:
        """Return whether the player in `other` derives from a player class in `file`."""
        outline = self._outlines[other]
        imports_file = any(file.stem in origin for origin in outline.origins.values())
        bases = set().union(*(outline.bases[name] for name in self._player_classes(other)))
        return file != other and imports_file and bool(bases & self._player_classes(file))

    def is_abstract(self, file: Path) -> bool:
        """Return whether the file only extends Player, and leaves `act` to a subclass."""
        outline = self._outlines[file]
        may_act = outline.has_act or outline.has_act_method or outline.may_use_built_in
        bases = [outline.bases[name] for name in self._player_classes(file)]
        return (
            not may_act and bool(bases) and all(class_bases == {"Player"} for class_bases in bases)
        )

    def _player_classes(self, file: Path) -> set[str]:
        """Return the names of the file's classes that derive from Player."""
        return {name for name, bases in self._outlines[file].bases.items() if bases & self._players}
