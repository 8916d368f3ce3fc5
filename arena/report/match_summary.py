"""The titles, legends and sentences that describe a replayed match, in a terminal or on a page."""

from arena.errors import UNAVAILABLE, counted
from arena.report.presenters import presenter_of_game
from arena.results.replayed import Pairing, Round, Transcript
from arena.results.store.records import when
from arena.text import printable


def name_of(pairing: Pairing, side: int) -> str:
    """Return a side's printable name. In self-play, the opponent is marked as the twin."""
    name = printable(pairing.names[side])
    is_twin = side != pairing.side and pairing.names[0] == pairing.names[1]
    return f"{name} (twin)" if is_twin else name


def title(pairing: Pairing) -> str:
    """Return a title such as "ann (seeker) against bo (hider), with rounds = 6"."""

    def name_and_role(side: int) -> str:
        role = "" if pairing.game.symmetric else f" ({printable(pairing.game.roles[side])})"
        return name_of(pairing, side) + role

    setting = f", with {printable(pairing.setting)}" if pairing.setting else ""
    return " against ".join(map(name_and_role, pairing.sides)) + setting


def means_title(transcript: Transcript) -> str:
    """Return the heading for the boards that average over the rounds."""
    return "The whole match" if transcript.is_finished else "The rounds played"


def means_legend(pairing: Pairing) -> str:
    """Return the sentences that say what each side's averages measure."""
    player_measure, opponent_measure = (
        printable(pairing.game.places[1 + side]) for side in pairing.sides
    )
    if player_measure == opponent_measure:
        return f"The line beside each name shows {player_measure}."
    first, second = (name_of(pairing, side) for side in pairing.sides)
    return (
        f"The line beside {first} shows {player_measure}, "
        f"and the line beside {second} shows {opponent_measure}."
    )


def outcome_legend(pairing: Pairing) -> str:
    """Return the sentences that explain a round's outcome line."""
    return presenter_of_game(pairing.game).outcome_legend(pairing, name_of(pairing, pairing.side))


def running_totals(round: Round) -> str:
    """Return a phrase with the round's loss, and the scores and the regret so far."""
    pairing = round.pairing
    score, opponent_score = (round.scores[side] for side in pairing.sides)
    game, side = pairing.game, pairing.side
    word, loss = presenter_of_game(game).shown_loss(game, side, round.losses[side])
    text = f"{word} {loss:z.4g}, score so far {score:z.4f} to {opponent_score:z.4f}"
    regret = round.regret(pairing.side)
    return text if regret is None else f"{text}, regret {regret:z.2f}"


def regret_summary(pairing: Pairing, last: Round) -> str:
    """Return a sentence on what the best fixed action would have scored up to the `last` round."""
    if not pairing.game.has_regret:
        return (
            "There is no regret or best fixed action under these rules, "
            "as a round's score is not a sum of its parts."
        )
    best, regret = last.hindsight(pairing.side), last.regret(pairing.side)
    if best is None or regret is None:
        return "The best fixed action is not known."
    text = f"Against the same moves, the best fixed action would have scored {best.score:z.4f}"
    if regret < -1e-9:
        return f"{text}. Changing actions did better, for a regret of {regret:z.2f}."
    return f"{text}: a regret of {regret:z.2f}."


def verdict(transcript: Transcript, *, with_regret: bool = True) -> list[str]:
    """Return the closing sentences of a match: any forfeit, the result, and the regret."""
    pairing, sentences = transcript.pairing, []
    for forfeit in transcript.forfeits:
        ending = f"forfeited {when(forfeit.round)}, and so loses the match"
        if forfeit.kind == UNAVAILABLE:
            ending = f"was unavailable {when(forfeit.round)}, so the match has no result"
        cause = printable(forfeit.cause).rstrip(".")
        sentences.append(f"{name_of(pairing, forfeit.side)} {ending}: {cause}.")
    if transcript.latest:
        last = transcript.latest[-1]
        sentences.append(_result(pairing, last, finished=transcript.is_finished))
        if with_regret:
            sentences.append(regret_summary(pairing, last))
    return sentences


def _result(pairing: Pairing, last: Round, *, finished: bool) -> str:
    """Return a sentence with both scores, which says who won if the match has a winner."""
    name, other = (name_of(pairing, side) for side in pairing.sides)
    ours, theirs = (last.scores[side] for side in pairing.sides)
    length = counted(last.number + 1, "round")
    if not (finished and pairing.game.has_winner):
        over = f"Over {length}" if finished else f"In the {length} played"
        return f"{over}, {name} scored {ours:z.4f} and {other} {theirs:z.4f}."
    if ours == theirs:
        return f"Over {length}, {name} drew, with {ours:z.4f} each."
    verb = "won" if ours > theirs else "lost"
    return f"Over {length}, {name} {verb} by {ours:z.4f} to {theirs:z.4f}."
