"""Loads a function that a tournament names, as in "rules.py:points", or gives as an object."""

import inspect
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

from arena.errors import suggestion
from arena.loading.plugins import registry
from arena.loading.plugins.dependencies import digest_of
from arena.loading.plugins.fingerprint import fingerprint, never_reused
from arena.loading.plugins.pickling import dumps_by_value
from arena.loading.plugins.registry import Plugin


class UserFunction:
    """A user's function that can be pickled, even as a lambda, and that knows its files."""

    def __init__(
        self,
        call: Callable[..., Any],
        label: str,
        plugin: Plugin | None = None,
        folder: Path = Path(),
    ) -> None:
        """Wrap `call`. It opens relative paths from `folder`, which is the tournament's."""
        self.call, self.label, self._plugin, self.folder = call, label, plugin, folder
        self.files = plugin.files if plugin else frozenset()
        self.mounts = {plugin.package: plugin.folder} if plugin and plugin.folder else {}

    def __call__(self, *arguments: Any) -> Any:
        return self.call(*arguments)

    def __repr__(self) -> str:
        return repr(self.label)

    def __deepcopy__(self, memo: Any) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, tuple[Any, ...]]:
        if self._plugin:
            return _imported, (self.label, self._plugin, self.folder)
        defined = getattr(self.call, "func", self.call)  # This unwraps a functools.partial.
        return _unpickled, (self.label, dumps_by_value(self.call, [defined]))

    @property
    def digest(self) -> str:
        """Hash the function's code and everything that the code uses."""
        if (plugin := self._plugin) is None:
            return fingerprint(self.call)
        if plugin.folder and not plugin.digest.startswith(digest_of(plugin.files, plugin.folder)):
            return never_reused(plugin.shown, "Make the game again")
        return plugin.imported_digest()

    def place(self) -> str:
        """Return where the function is defined, formatted as a line of a traceback."""
        if (code := getattr(inspect.unwrap(self.call), "__code__", None)) is None:
            return ""
        return f'  File "{code.co_filename}", line {code.co_firstlineno}, in {code.co_name}'


def find_function(reference: str | Callable[..., Any], folder: Path) -> UserFunction:
    """Import or wrap the function that a game's key gives. Raises ValueError for the user."""
    if isinstance(reference, UserFunction):
        return reference
    if not isinstance(reference, str):
        return UserFunction(reference, label_of(reference))
    where, name = registry.split(reference)
    if not where or not (name or "").isidentifier():
        raise ValueError('Give a file and a function, as in "rules.py:points".')
    return _imported(reference, registry.locate(reference, registry.GAMES, folder), folder)


def label_of(function: Callable[..., Any]) -> str:
    """Return a function's name, or the name of a callable object's class."""
    return getattr(function, "__name__", type(function).__name__)


def _imported(label: str, plugin: Plugin, folder: Path) -> UserFunction:
    """Import a located function. Raises ValueError if its module has no such function."""
    module, name = plugin.imported_here(folder), str(plugin.name)
    if not callable(getattr(module, name, None)):
        functions = [key for key, value in vars(module).items() if inspect.isfunction(value)]
        raise ValueError(f'{plugin.shown} has no function "{name}". {suggestion(name, functions)}')
    return UserFunction(getattr(module, name), label, plugin, folder)


def _unpickled(label: str, pickled: bytes) -> UserFunction:
    return UserFunction(pickle.loads(pickled), label)
