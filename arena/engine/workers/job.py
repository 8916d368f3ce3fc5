"""Packs a plan and its files for workers that may not share a file system with the driver."""

import io
import os
import pickle
import shutil
import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from arena.bots.files.variables import Variables, sendable
from arena.bots.isolation.specs import BotLimits
from arena.engine.planning.plan import Plan
from arena.errors import InputError, listed
from arena.limits import BUNDLE_BYTES
from arena.loading.downloads.copies import with_own_names
from arena.loading.plugins import importer
from arena.loading.plugins.dependencies import smallest_within
from arena.loading.plugins.pickling import by_value
from arena.loading.plugins.secrets import also_hide
from arena.loading.plugins.tracebacks import one_line
from arena.platforms.paths import under

_LOCAL_SUBMISSIONS_BYTES = 8 * 2**20


def files_to_upload(plan: Plan, *, is_local: bool) -> set[Path]:
    """Return the files that a job carries. Raise InputError if they are over the limit.

    Workers on this machine can open a submission's files in place, so they get only the smallest.
    A cluster gets the files that a submission is known to need, and then as many others as fit,
    apart from videos.
    """
    owners, optional = dict.fromkeys(plan.game_plugin.files, "the game"), set[Path]()
    for entry in plan.entries:
        required = files = entry.type.files.uploaded if entry.type.files else frozenset()
        if entry.type.is_submission and entry.type.files:
            if is_local:
                required = frozenset()
            else:
                read = files & {*map(Path, plan.processes.traces[entry.type.files].read)}
                # All of a program's files count as needed and as read.
                named = entry.plugin.files | read if entry.plugin.module else frozenset()
                files = named | {file for file in files if not _is_video(file)}
                required = files & (entry.type.files.needed | read)
            optional |= files
        owners |= dict.fromkeys(entry.data | required, entry.name)
    sizes = {file: file.stat().st_size for file in owners}
    if (room := BUNDLE_BYTES - sum(sizes.values())) < 0:
        largest = (
            f"{with_own_names(file.name)} of {owners[file]} ({sizes[file] // 2**20:,} MB)"
            for file in sorted(sizes, key=lambda file: (-sizes[file], file))[:3]
        )
        raise InputError(
            f"The plugins and their data take {sum(sizes.values()) // 2**20:,} MB, over the limit "
            f"of {BUNDLE_BYTES // 2**20} MB for workers. The largest files are {listed(largest)}. "
            "Play with --workers 0, or put large files on every node and open them by "
            "absolute path."
        )
    room = min(room, _LOCAL_SUBMISSIONS_BYTES) if is_local else room
    return {*owners, *smallest_within(filter(Path.is_file, optional - owners.keys()), room)}


def _is_video(file: Path) -> bool:
    return file.suffix.lower() in (".mp4", ".m4v", ".mov", ".mkv", ".webm", ".avi", ".wmv")


def read_files(plan: Plan, *, is_local: bool = False) -> dict[str, bytes]:
    """Return the contents of the files that a job carries, keyed by path.

    Workers use this snapshot, so that editing a bot during a run does not affect them.
    """
    try:
        return {str(file): file.read_bytes() for file in files_to_upload(plan, is_local=is_local)}
    except OSError as error:
        raise InputError(
            f"{error.filename}: The file cannot be read ({error.strerror}). "
            "Check that it exists and that you may read it."
        ) from None


def _with_files_read(plan: Plan, files: dict[str, bytes], left: frozenset[str]) -> dict[str, bytes]:
    """Add the nearby files that plugins opened before play, as far as the size limit allows."""
    files, room = dict(files), BUNDLE_BYTES - sum(map(len, files.values()))
    bots = {entry.type.files: entry.plugin.folder for entry in plan.entries}
    for bot, trace in plan.processes.traces.items():
        folders = plan.folder, bots.get(bot) or plan.folder
        for path in map(Path, sorted(trace.read - files.keys() - left)):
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
    left_in_place: frozenset[str] = frozenset()
    """The submissions' files that are not in `files`. Only the driver's machine has them."""

    @classmethod
    def pack(cls, plan: Plan, files: dict[str, bytes]) -> Self:
        """Build a job from a plan and its files. Raise InputError if the plan cannot be pickled."""
        import cloudpickle

        bots = {entry.type.files for entry in plan.entries if entry.type.files}
        left = frozenset({str(file) for bot in bots for file in bot.uploaded} - files.keys())
        files = _with_files_read(plan, files, left)
        plugins = [plan.game_plugin, *(entry.plugin for entry in plan.entries)]
        mounts = {name: str(folder) for plugin in plugins for name, folder in plugin.mounts.items()}
        paths = {*files, *left}
        shipped = {str(plan.folder), *paths, *(str(p) for f in paths for p in Path(f).parents)}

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
            left_in_place=left,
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
        for name in filter(os.path.isfile, self.left_in_place):
            os.makedirs(os.path.dirname(under(root, name)), exist_ok=True)
            try:
                os.link(name, under(root, name))
            except OSError:
                shutil.copy(name, under(root, name))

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
