"""A watched match in words and short cells, which the terminal and the page each lay out."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from arena.errors import UNAVAILABLE, counted
from arena.games.blotto import Blotto
from arena.games.hide_and_seek import HideAndSeek
from arena.games.paths import Paths
from arena.results.replayed import Hindsight, Pairing, Round, Transcript
from arena.results.store.records import when
from arena.spaces.amounts import Amounts
from arena.text import printable

MARKS = "=+-"
"""Indexed by a duel's outcome: 0, 1 or -1."""
AFTER_REACTING = "The hider is shown as it stood after its last reaction."


class BoardLine(NamedTuple):
    label: str
    cells: list[str]
    style: str = ""
    """For the page: own, other, best or duel."""


Board = list[BoardLine]
"""Lines of one length, of which the first heads the columns."""


def number(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:z.0f}" if abs(value) >= 100 else f"{value:z.3g}"
    return printable(str(value))


def cells(numbers: Any) -> list[str]:
    return [number(value) for value in np.ravel(numbers).tolist()]


def heading(label: str, places: Iterable[Any]) -> BoardLine:
    return BoardLine(printable(label), [str(place) for place in places])


def name_of(pairing: Pairing, side: int) -> str:
    twin = side != pairing.side and pairing.names[0] == pairing.names[1]
    return printable(pairing.names[side]) + " (twin)" * twin


def title(pairing: Pairing) -> str:
    def named(side: int) -> str:
        role = "" if pairing.game.symmetric else f" ({printable(pairing.game.roles[side])})"
        return name_of(pairing, side) + role

    setting = pairing.setting and f", with {printable(pairing.setting)}"
    return " against ".join(map(named, pairing.sides)) + setting


def in_one_line(pairing: Pairing, side: int, action: Any) -> str:
    """Amounts are mostly 0, so those that are not are given with their places."""
    if isinstance(pairing.spaces[side], Amounts):
        used = (f"{place}:{number(float(action[place]))}" for place in np.flatnonzero(action))
        return " ".join(used) or "nothing"
    return " ".join(cells(action))


def outcome_line(round: Round) -> BoardLine:
    if round.duels is not None:
        return BoardLine("outcome", [MARKS[outcome] for outcome in round.duels], "duel")
    found = round.pairing.walker is not None and not isinstance(round.pairing.game, Paths)
    return BoardLine("found" if found else "loss", cells(round.outcomes))


def round_boards(round: Round, best: Hindsight | None) -> list[Board]:
    pairing = round.pairing
    plays = {
        side: [(name_of(pairing, side), round.actions[side], style)]
        for side, style in zip(pairing.sides, ("own", "other"), strict=True)
    }
    ending = [("best so far", best.action, "best")] if best else []
    if round.duels is not None:
        lines = [BoardLine(label, cells(a), style) for [(label, a, style)] in plays.values()]
        lines += [outcome_line(round), *(BoardLine(label, cells(a), s) for label, a, s in ending)]
        places = heading(pairing.game.places[0], range(len(round.duels)))
        return [_padded([places, *stakes(pairing, round.values), *lines])]
    boards = []
    for side in pairing.sides:
        board = action_board(pairing, side, plays[side] + ending * (side == pairing.side))
        stepping = pairing.side if pairing.walker is None else pairing.walker
        if side == stepping and not isinstance(pairing.spaces[side], Amounts):
            board.insert(2, outcome_line(round))
        boards.append(_padded(board))
    return boards


def action_board(pairing: Pairing, side: int, plays: Sequence[tuple[str, Any, str]]) -> Board:
    """For actions of one side, each with its label and style."""
    place = pairing.game.places[0]
    if isinstance(pairing.spaces[side], Amounts):
        used = np.flatnonzero(np.any([action for _, action, _ in plays], axis=0))
        used = used if len(used) else np.zeros(1, int)
        lines = [BoardLine(label, cells(action[used]), style) for label, action, style in plays]
        return [heading(place, used), *lines]
    lines = [BoardLine(label, cells(action), style) for label, action, style in plays]
    steps = range(max(len(line.cells) for line in lines))
    if pairing.walker is not None:
        return _padded([heading(f"{place} at step", steps), *lines])
    return _padded([heading(place, steps), *lines])


def stakes(pairing: Pairing, values: Sequence[float] | None) -> list[BoardLine]:
    """What each battlefield is worth, and who is there already, where these say something."""
    lines = []
    if values is not None and len(set(values)) > 1:
        lines.append(BoardLine("value %", [number(round(100 * value, 1)) for value in values]))
    if isinstance(game := pairing.game, Blotto) and game.head_start:
        ours = [-start if pairing.side else start for start in game.head_start]
        lines.append(BoardLine("head start", [f"{start:+}" if start else "0" for start in ours]))
    return lines


def _padded(board: Board) -> Board:
    width = max(len(line.cells) for line in board)
    return [line._replace(cells=line.cells + [""] * (width - len(line.cells))) for line in board]


def match_boards(transcript: Transcript) -> list[Board]:
    """Where each side went on average, how each place came out, and the best fixed action."""
    pairing, last, boards = transcript.pairing, transcript.latest[-1], []
    place, best = pairing.game.places[0], last.hindsight(pairing.side)
    means = [
        BoardLine(name_of(pairing, side), cells(transcript.profiles[side].round(2)), style)
        for side, style in zip(pairing.sides, ("own", "other"), strict=True)
    ]
    if transcript.duels:
        varies = getattr(pairing.game, "values_vary", False)
        means = [*stakes(pairing, None if varies else last.values), *means]
        for label, outcome in (("won %", 1), ("tied %", 0), ("lost %", -1)):
            counts = [by_outcome[outcome] for by_outcome in transcript.duels]
            if outcome or any(counts):
                means.append(
                    BoardLine(label, [_percent(count, transcript.played) for count in counts])
                )
        means += [BoardLine("best fixed", cells(best.action), "best")] if best else []
    elif best and isinstance(pairing.spaces[pairing.side], Amounts) and _fits(best, means[0]):
        means.append(BoardLine("best fixed", cells(best.action), "best"))
    elif best:
        boards.append(action_board(pairing, pairing.side, [("best fixed", best.action, "best")]))
    places = heading(place, range(max(len(line.cells) for line in means)))
    return [_padded([places, *means]), *boards]


def _fits(best: Hindsight, means: BoardLine) -> bool:
    """Not where a large game's means are of several places each."""
    return len(best.action) == len(means.cells)


def _percent(count: int, total: int) -> str:
    """0 and 100 mean never and always."""
    share = round(100 * count / total)
    return str(min(max(share, 1), 99) if 0 < count < total else share)


def match_title(transcript: Transcript) -> str:
    return "The whole match" if transcript.is_finished else "The rounds played"


def means_key(pairing: Pairing) -> str:
    own, other = (printable(pairing.game.places[1 + side]) for side in pairing.sides)
    if own == other:
        return f"Beside each name: {own}."
    first, second = (name_of(pairing, side) for side in pairing.sides)
    return f"Beside {first}: {own}. Beside {second}: {other}."


def key(pairing: Pairing, round: Round) -> str:
    """How to read a round."""
    game, name = pairing.game, name_of(pairing, pairing.side)
    if round.duels is not None:
        return duels_key(pairing)
    if isinstance(game, HideAndSeek):
        found = "Found: the hider's presence at each location searched."
        return found + f" {AFTER_REACTING}" * (game.hiding == "reactive")
    if isinstance(game, Paths):
        return "Loss: what the adversary put on each edge that the learner took."
    if pairing.walker is not None:
        return f"Found: the amount at each {printable(game.places[0])} taken."
    return f"Loss: what each part of its action cost {name}."


def duels_key(pairing: Pairing) -> str:
    game, name = pairing.game, name_of(pairing, pairing.side)
    words = f"Outcome for {name}: + won, - lost, = tied."
    if not isinstance(game, Blotto):
        return words
    if game.scoring is not None:
        words = (
            f"Outcome for {name}: + more troops, - fewer, = as many. "
            "The points are the scoring function's."
        )
    elif not game.has_duels:
        words = f"Outcome for {name}: + lost less there than the other, - more, = as much."
    elif game.win_by == "lottery":
        words = f"Outcome for {name}: + won, - lost, by a lottery that fewer troops can win."
    elif game.ties == "nobody":
        words += " A tie scores for neither."
    if game.payoff == "winner":
        words += " A round goes whole to the side with more points."
    if game.head_start and any(game.head_start):
        words += f" A head start adds to the troops shown: if + for {name}, if - for the other."
    return words


def standing(round: Round) -> str:
    pairing = round.pairing
    own, other = (round.scores[side] for side in pairing.sides)
    words = f"loss {round.losses[pairing.side]:z.4g}, score so far {own:z.4f} to {other:z.4f}"
    regret = round.regret(pairing.side)
    return words if regret is None else f"{words}, regret {regret:z.2f}"


def result(pairing: Pairing, last: Round, *, finished: bool) -> str:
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


def regret_summary(pairing: Pairing, last: Round) -> str:
    """What the best fixed action would have brought."""
    if not pairing.game.has_regret:
        return (
            "There is no regret or best fixed action under these rules, "
            "as a round's score is not a sum of its parts."
        )
    best, regret = last.hindsight(pairing.side), last.regret(pairing.side)
    if best is None or regret is None:
        return "The best fixed action is not known."
    words = f"Against the same moves, the best fixed action would have scored {best.score:z.4f}"
    if regret < -1e-9:
        return f"{words}: changing did better, for a regret of {regret:z.2f}."
    return f"{words}: a regret of {regret:z.2f}."


def verdict(transcript: Transcript, *, with_regret: bool = True) -> list[str]:
    pairing, sentences = transcript.pairing, []
    if forfeit := transcript.forfeit:
        ending = f"forfeited {when(forfeit.round)}, and so loses the match"
        if forfeit.kind == UNAVAILABLE:
            ending = f"was unavailable {when(forfeit.round)}, so the match has no result"
        cause = printable(forfeit.cause).rstrip(".")
        sentences.append(f"{name_of(pairing, forfeit.side)} {ending}: {cause}.")
    if transcript.latest:
        last = transcript.latest[-1]
        sentences.append(result(pairing, last, finished=transcript.is_finished))
        sentences += [regret_summary(pairing, last)] if with_regret else []
    return sentences
