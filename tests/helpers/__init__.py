"""What several test modules share."""

from tests.helpers.bots import bot, scripted, seated
from tests.helpers.commands import COMMAND, all_ended, cli, start_cli, wait_for
from tests.helpers.enumeration import allocations, random_graph, searches
from tests.helpers.requirements import ROOT, castles, isolated, needs, needs_sandbox
from tests.helpers.tournaments import (
    BLOTTO,
    EVEN,
    SEEK,
    TABLES,
    forfeits,
    play,
    row_of,
    stored,
    tables,
    tournament_file,
    write,
)

__all__ = [
    "BLOTTO",
    "COMMAND",
    "EVEN",
    "ROOT",
    "SEEK",
    "TABLES",
    "all_ended",
    "allocations",
    "bot",
    "castles",
    "cli",
    "forfeits",
    "isolated",
    "needs",
    "needs_sandbox",
    "play",
    "random_graph",
    "row_of",
    "scripted",
    "searches",
    "seated",
    "start_cli",
    "stored",
    "tables",
    "tournament_file",
    "wait_for",
    "write",
]
