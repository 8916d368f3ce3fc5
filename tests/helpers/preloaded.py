"""What the parent of `forks.forked_command` loads."""

from importlib import import_module

from arena.workers.worker import warm_up

for module in ("cli.authoring", "cli.main", "cli.results", "engine.run", "report.page.write"):
    import_module(f"arena.{module}")
warm_up()
