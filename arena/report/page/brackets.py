"""A stage on the page: its groups, or its rounds as a bracket."""

from typing import NamedTuple

from arena.report.page.rules import stage_rules
from arena.report.page.scale import Scale
from arena.report.page.tables import Leaderboard
from arena.results.stage_view import THIRD_PLACE, StageView
from arena.results.standings.meetings import Meeting
from arena.results.view import ResultsView

_MOST_IN_BRACKET = 32  # A knockout round with more pairs than this is left out.
_MOST_IN_SWISS = 300  # A Swiss stage with more pairs than this in total shows no rounds.


class Side(NamedTuple):
    """One entry of a pair, as a bracket shows it."""

    entry: int
    seed: int | None
    result: str
    """The number shown beside the entry, which is its matches won or else its score."""
    has_won: bool


class Pair(NamedTuple):
    """Two entries that meet in a round, with a remark such as "bye" or "2 forfeited"."""

    sides: list[Side]
    """The two entries, or only one if it has a bye."""
    remark: str


class ShownStage(NamedTuple):
    """Everything that the template stage.html shows of one stage."""

    name: str
    rules: str
    is_knockout: bool
    boards: list[Leaderboard]
    advanced: frozenset[int]
    rounds: list[tuple[str, list[Pair]]]
    third_place: list[tuple[str, list[Pair]]]
    """The match for third place as a round, if there is one. It is shown below the bracket."""
    omitted_rounds: int
    draw_notes: list[str]


def shown_stage(
    view: ResultsView, stage: StageView, boards: list[Leaderboard], scale: Scale
) -> ShownStage:
    """Return what the page shows of a stage, leaving out rounds that have too many pairs."""
    standings, rounds = stage.standings, stage.rounds
    if standings.is_knockout:
        rounds = [round for round in rounds if len(round.meetings) <= _MOST_IN_BRACKET]
    elif sum(len(round.meetings) for round in rounds) > _MOST_IN_SWISS:
        rounds = []
    shown = [(name, [_pair(stage, m, scale) for m in meetings]) for name, meetings in rounds]
    return ShownStage(
        view.privacy(stage.name),
        stage_rules(view, standings),
        standings.is_knockout,
        boards,
        standings.advanced,
        [(name, pairs) for name, pairs in shown if name != THIRD_PLACE],
        [(name, pairs) for name, pairs in shown if name == THIRD_PLACE],
        len(stage.rounds) - len(rounds),
        [view.privacy(note.text) for note in view.draw_notes if note.subject == stage.name],
    )


def _pair(stage: StageView, meeting: Meeting, scale: Scale) -> Pair:
    """Format a meeting of two entries for a bracket, with their results and how it was decided."""
    about, (_, draws, _) = stage.standings.about, meeting.record
    entries = [entry for entry in (meeting.first, meeting.second) if entry is not None]
    results, remarks = ["", ""], []
    if meeting.scores:
        results = [scale.text(score) for score in meeting.scores]
        if scale.total and about["repetitions"] * stage.standings.setting["rounds"] == 1:
            results = [scale.short(score) for score in meeting.scores]
        if about["repetitions"] > 1 and about["rank_by"] != "score":
            if draws:
                remarks.append(f"{draws:,} drawn")
            remarks.append(f"score {' to '.join(results)}")
            results = [f"{wins:,}" for wins in meeting.wins]
        both_lost = meeting.winner is None and meeting.double_forfeits == about["repetitions"]
        if meeting.decided_by != about["rank_by"] and not both_lost:
            how = meeting.decided_by
            remarks.insert(0, f"tied, decided on {how}" if how else "drawn")
        if forfeits := sum(meeting.forfeits) - 2 * meeting.double_forfeits:
            remarks.append(f"{forfeits:,} forfeited")
        if meeting.double_forfeits:
            remarks.append(f"{meeting.double_forfeits:,} forfeited by both")
    else:
        remarks.append("bye" if meeting.second is None else "to be played")
    seeds = [stage.seeds.index(e) + 1 if stage.standings.is_knockout else None for e in entries]
    sides = [
        Side(entry, seed, result, entry == meeting.winner)
        for entry, seed, result in zip(entries, seeds, results, strict=False)
    ]
    return Pair(sides, " · ".join(remarks))
