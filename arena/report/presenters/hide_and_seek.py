"""The presenter for hide-and-seek."""

from collections.abc import Iterator, Sequence
from typing import Any

from arena.errors import counted
from arena.games.hide_and_seek import HideAndSeek
from arena.report.presenters.general import Presenter
from arena.results.replayed import Pairing
from arena.spaces.base import Space

_AFTER_REACTING = "The hider is shown as it stood after its last reaction."


class HideAndSeekPresenter(Presenter[HideAndSeek]):
    def rules(self, keys: dict[str, Any], roles: Sequence[str]) -> Iterator[str]:
        presence = keys.pop("presence", HideAndSeek.model_fields["presence"].default)
        yield (
            "The hider puts a presence of 0 to 1 at each of the locations 0 to "
            f"{keys.pop('locations') - 1}, and at least {presence:g} in all."
        )
        yield (
            f"The seeker searches {counted(keys.pop('moves'), 'location')} in turn, "
            "and scores the presence that it finds."
        )
        if (reach := keys.pop("reach", None)) is not None:
            yield f"The seeker moves at most {counted(reach, 'location')} between searches."
        if keys.pop("forward_only", False):
            yield "The seeker never steps to a lower location."
        visits = {int(location): most for location, most in keys.pop("max_visits", {}).items()}
        for location, most in sorted(visits.items()):
            yield f"Location {location} allows at most {counted(most, 'visit')}."
        if keys.pop("hiding", "static") == "reactive":
            yield "Between searches, the hider may change the locations not yet searched."

    def outcome_legend(self, pairing: Pairing, name: str) -> str:
        assert isinstance(pairing.game, HideAndSeek)
        legend = 'The line "found" shows the hider\'s presence at each location searched.'
        return f"{legend} {_AFTER_REACTING}" if pairing.game.hiding == "reactive" else legend

    def instructions(self, game: HideAndSeek, space: Space) -> Iterator[str]:
        yield from self.rules(dict(game), game.roles)
        if game.hiding == "reactive":
            yield _AFTER_REACTING

    def step_feedback(self, game: HideAndSeek, side: int, losses: Any) -> tuple[str, Any]:
        # In a subclass, a step's loss need not be 1 minus the presence found.
        return ("found", 1 - losses) if type(game) is HideAndSeek else ("loss", losses)
