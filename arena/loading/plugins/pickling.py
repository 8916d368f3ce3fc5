"""Pickles classes that another process cannot import, such as those defined in a notebook."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from arena.loading.plugins.fingerprint import is_installed


@contextmanager
def by_value(classes: Iterable[Any]) -> Iterator[None]:
    """Make cloudpickle write out the code of these classes' modules, unless they are installed."""
    import cloudpickle

    names = {cls.__module__ for cls in classes} & sys.modules.keys()
    with ExitStack() as stack:
        for name in names - {"__main__", *cloudpickle.list_registry_pickle_by_value()}:
            if not is_installed(name):
                cloudpickle.register_pickle_by_value(sys.modules[name])
                stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
        yield


def dumps_by_value(thing: Any, classes: Iterable[Any]) -> bytes:
    """Pickle an object, including the code of the modules that define `classes`."""
    import cloudpickle

    with by_value(classes):
        return cloudpickle.dumps(thing)
