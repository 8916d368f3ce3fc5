"""Packs a plan and its files for workers that may not share a file system with the driver."""

import io
import os
import pickle
import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from arena.bots.files.variables import Variables, sendable
from arena.bots.isolation.specs import BotLimits
from arena.engine.planning.plan import Plan
from arena.errors import InputError
from arena.limits import BUNDLE_BYTES
from arena.loading.plugins import importer
from arena.loading.plugins.pickling import by_value
from arena.loading.plugins.secrets import also_hide
from arena.loading.plugins.tracebacks import one_line
from arena.platforms.paths import under


def read_files(plan: Plan) -> dict[str, bytes]:
    """Return the contents of the plugins' files, keyed by path.

    Workers use this snapshot, so that editing a bot during a run does not affect them.
    """
    files = set(plan.game_plugin.files)
    for entry in plan.entries:
        files |= entry.data | (entry.type.files.uploaded if entry.type.files else set())
    try:
        if (size := sum(file.stat().st_size for file in files)) > BUNDLE_BYTES:
            raise InputError(
                f"The plugins and their data take {size // 2**20:,} MB, over the limit of "
                f"{BUNDLE_BYTES // 2**20} MB. Put large files on every node, and open them "
                "by absolute path."
            )
        return {str(file): file.read_bytes() for file in files}
    except OSError as error:
        raise InputError(
            f"{error.filename}: The file cannot be read ({error.strerror}). "
            "Check that it exists and that you may read it."
        ) from None


def _with_files_read(plan: Plan, files: dict[str, bytes]) -> dict[str, bytes]:
    """Add the nearby files that plugins opened before play, as far as the size limit allows."""
    files, room = dict(files), BUNDLE_BYTES - sum(map(len, files.values()))
    bots = {entry.type.files: entry.plugin.folder for entry in plan.entries}
    for bot, trace in plan.processes.traces.items():
        folders = plan.folder, bots.get(bot) or plan.folder
        for path in map(Path, sorted(trace.read - files.keys())):
            with suppress(OSError):
                near = any(map(path.is_relative_to, folders))
                if near and path.is_file() and (size := path.stat().st_size) <= room:
                    files[str(path)], room = path.read_bytes(), room - size
    return files


def _variables(plan: Plan) -> Variables:
    """Return the environment variables that entries declare, mention or read before play.

    In the sandbox there are none, because each bot gets only its own when it is loaded.
    """
    if plan.processes.limits.isolation == "sandbox":
        return Variables()
    read = {name for trace in plan.processes.traces.values() for name in trace.variables}
    declared: dict[str, str | None] = {}
    mentioned = sendable(read)
    for entry in plan.entries:
        declared |= entry.type.variables.declared
        mentioned |= entry.type.variables.mentioned
    return Variables(declared, mentioned)


@dataclass(frozen=True)
class Job:
    """Everything that a worker needs to play the matches of a plan."""

    pickled_plan: bytes
    files: dict[str, bytes]
    mounts: dict[str, str]
    folder: str
    search_path: list[str]
    limits: BotLimits
    rounds: list[int]
    """The length of a match in each setting."""
    variables: Variables
    """The driver's environment variables that the entries receive."""
    executables: frozenset[str] = frozenset()
    """The paths in `files` that have permission to be executed."""

    @classmethod
    def pack(cls, plan: Plan, files: dict[str, bytes]) -> Self:
        """Build a job from a plan and its files. Raise InputError if the plan cannot be pickled."""
        import cloudpickle

        files = _with_files_read(plan, files)
        plugins = [plan.game_plugin, *(entry.plugin for entry in plan.entries)]
        mounts = {name: str(folder) for plugin in plugins for name, folder in plugin.mounts.items()}
        shipped = {str(plan.folder), *files, *(str(p) for f in files for p in Path(f).parents)}

        class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
            def persistent_id(self, thing: Any) -> str | None:
                return str(thing) if isinstance(thing, Path) and str(thing) in shipped else None

        stream = io.BytesIO()
        with by_value(plugin.cls for plugin in plugins if plugin.by_value):
            try:
                Pickler(stream, protocol=5).dump(plan)
            except Exception as error:
                raise InputError(
                    f"A player or its options cannot be sent to workers ({one_line(error)}). "
                    "Make such objects in its `start`, or play with workers=0."
                ) from None
        search_path = [os.path.abspath(folder) for folder in sys.path]
        limits, rounds = plan.processes.limits, [setting.rounds for setting in plan.settings]
        return cls(
            pickled_plan=stream.getvalue(),
            files=files,
            mounts=mounts,
            folder=str(plan.folder),
            search_path=search_path,
            limits=limits,
            rounds=rounds,
            variables=_variables(plan),
            executables=frozenset(name for name in files if os.access(name, os.X_OK)),
        )

    def files_are_in_place(self) -> bool:
        """Return whether this machine has the same files as the driver, at the same paths."""
        try:
            same = all(Path(name).read_bytes() == content for name, content in self.files.items())
        except OSError:
            return False
        return same and os.path.isdir(self.folder)

    def unpack(self, root: str) -> None:
        """Write the files under `root`, each with its whole original path."""
        os.makedirs(under(root, self.folder), exist_ok=True)
        for name, content in self.files.items():
            os.makedirs(os.path.dirname(under(root, name)), exist_ok=True)
            Path(under(root, name)).write_bytes(content)
            if name in self.executables:
                os.chmod(under(root, name), 0o700)

    def open(self, root: str) -> Plan:
        """Return the plan, importing its plugins from under `root`, or in place if it is empty."""

        class Unpickler(pickle.Unpickler):
            def persistent_load(self, name: str) -> Path:
                return Path(under(root, name))

        os.chdir(under(root, self.folder))
        for package, folder in self.mounts.items():
            importer.mount(package, Path(under(root, folder)))
        sys.path += [folder for folder in self.search_path if folder not in sys.path]
        plan: Plan = Unpickler(io.BytesIO(self.pickled_plan)).load()
        plan.processes.root, plan.processes.on_worker = root, True
        for entry in plan.entries:  # A sandboxed bot's variables are not exported in this process.
            also_hide(entry.type.variables.declared)
        return plan
