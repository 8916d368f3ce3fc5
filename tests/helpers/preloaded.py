"""Loads Arena in the process that forks.py forks for each command or script."""

import gc
import pkgutil
from importlib import import_module

from arena.engine.workers.child_main import warm_up

gc.disable()
for package in map(import_module, ("arena.cli", "arena.engine", "arena.report")):
    for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
        import_module(module.name)
for name in ("jinja2", "matplotlib.backends.backend_svg", "scipy.integrate", "scipy.optimize"):
    import_module(name)
warm_up()
gc.freeze()  # Otherwise a garbage collection in a fork would copy every page of memory.
gc.enable()
