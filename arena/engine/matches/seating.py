"""Gathers what an entry needs for one match: its seat, its seeds and its precomputed data."""

from arena.bots.contestants.contestant import Precomputed, Seating
from arena.bots.isolation.clock import Clock
from arena.bots.isolation.usage_trace import Trace
from arena.engine.matches import seeds
from arena.engine.planning.plan import Plan
from arena.results.store.records import Match


def seating_of(plan: Plan, match: Match, side: int, clock: Clock, seed: int) -> Seating:
    """Return everything that is needed to build the contestant on one side of a match.

    `side` is 0 or 1, and `seed` is the tournament's seed.
    """
    entries = plan.entries[match.first], plan.entries[match.second]
    entry, seed_names = entries[side], (entries[0].seed_name, entries[1].seed_name)
    fixture = plan.fixture(match.setting, match.first, match.second)
    match_seed = plan.settings[match.setting].match_seed(seed)
    rng = seeds.player_rng(match_seed, seed_names, side, match.repetition)
    # Only an entry with full feedback sees its opponent's budget, and may precompute for it.
    opponent_troops = entries[1 - side].troops if entry.feedback == "full" else None
    seat_key = match.setting, match.entry_on(side), opponent_troops
    precomputed = None
    if seat_key in plan.precomputed:
        precomputed = Precomputed(seat_key, plan.precomputed[seat_key])
    return Seating(
        side=side,
        seat=fixture.seat(side, entry.role, entry.feedback, rng),
        game=fixture.game,
        space=fixture.spaces[side],
        declared=entry.type.declared,
        cls=entry.plugin.cls,
        arguments=entry.arguments,
        precomputed=precomputed,
        clock=clock,
        processes=plan.processes,
        bot=entry.bot_spec(seed),
        entropy=seeds.globals_entropy(match_seed, seed_names, side, match.repetition),
        trace=Trace(),
        is_twin=side == 1 and match.first == match.second,
        may_be_left_out=entry.may_be_left_out,
    )
