"""The files that belong to one bot."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from arena.loading.downloads.copies import DownloadCopy
from arena.loading.plugins.dependencies import digest_of
from arena.loading.plugins.source import blocks


@dataclass(frozen=True, eq=False)
class BotFiles:
    """Says which of a bot's files count for its results, are uploaded, and may be read.

    Each loaded bot has one instance, which is compared by identity and so can serve as its key.
    """

    cwd: Path
    """The folder in which the bot runs."""
    needed: frozenset[Path] = frozenset()
    """Its source files and the data that they name, as far as the policy lets it have them."""
    extra: frozenset[Path] = frozenset()
    """The files in `needed` that its source does not name, which `Plugin.digest` leaves out."""
    home: Path | None = None
    """A folder that belongs to this bot alone, if there is one."""
    home_files: frozenset[Path] = frozenset()
    """The files in a Python bot's `home`. A program's are all in `needed`."""
    readable: frozenset[Path] = frozenset()
    """The files and folders that the sandbox lets it read."""
    code: dict[Path, bytes] = field(default_factory=dict)
    """A snapshot of its modules, so that an edit during the run does not reach it."""
    code_on_disk: frozenset[Path] = frozenset()
    """A submission's modules that are too large for `code`. Only the bot's process loads them."""
    copy: DownloadCopy | None = None
    """The unpacked download that holds `home`, if the bot came in one."""

    @property
    def uploaded(self) -> frozenset[Path]:
        """Return the files that another machine needs in order to run the bot."""
        return self.needed | self.home_files

    def source(self) -> Iterator[bytes]:
        """Yield the source of all its modules, in pieces."""
        yield from self.code.values()
        for file in self.code_on_disk:
            yield from blocks(file)

    def digest(self, data: frozenset[Path], folder: Path) -> str:
        """Hash the files that count besides the bot's source: `extra`, and an entry's `data`.

        Files are named relative to `folder`, the tournament's, so that it can be moved.
        """
        files = data | self.extra
        if self.copy is None or self.home is None:
            return digest_of(files, folder)
        # A download is unpacked to a new place on every run, so that place must not count.
        copied = {file for file in files if file.is_relative_to(self.home)}
        return digest_of(files - copied, folder) + digest_of(copied, self.home)

    def for_own_process(self) -> "BotFiles":
        """Return only the parts that the bot's own process needs in order to start."""
        return BotFiles(
            self.cwd, readable=self.readable, code=self.code, code_on_disk=self.code_on_disk
        )
