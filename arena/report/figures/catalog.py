"""Which figures a tournament gets, and which entries each one shows."""

from collections.abc import Callable, Collection, Iterator
from copy import copy
from functools import partial
from typing import Self

import numpy as np

from arena.errors import plural
from arena.report.figures import curves, heat_maps, rows
from arena.report.figures.context import (
    FigureContext,
    FigureSpec,
    HeatTable,
    completed_matches,
    leading,
    values_of,
)
from arena.report.figures.curves import Panels, Series
from arena.report.figures.specs import of_panels, of_picture
from arena.report.figures.sweeps import in_panels, option_figures, setting_figures
from arena.results import caveats
from arena.results.standings.standings import Standings
from arena.results.statistics import Array
from arena.results.tables.curves import MeanHistory
from arena.results.tables.leaderboard import timing

_LISTED = 20
_FIELD_AVERAGED = 2000  # entries; the picture of a larger field is of a sample


def _outcomes(standings: Standings, entries: Array) -> Array:
    return heat_maps.signs(standings.advantages(entries))


class FigureCatalog(FigureContext):
    def specs(self, without: Collection[str] = (), most_settings: int = 12) -> Iterator[FigureSpec]:
        """`without` names sections to leave out."""
        if not self.view.played:
            return
        if self.view.swept_keys:
            played = [each for each in self.view.standings if len(each.matches)]
            by_setting = [
                (standings, list(self._at(standings).of_setting(without)))
                for standings in played[-most_settings:]
            ]
            specs = [*in_panels(self, by_setting), *self._by_side(partial(setting_figures, self))]
        else:
            specs = list(self.of_setting(without))
        yield from (spec for spec in specs if spec.section not in without)

    def _at(self, standings: Standings) -> Self:
        """For one setting's panels. All have the same entries, in the same order and colours."""
        catalog = copy(self)
        catalog.standings, catalog.contest = standings, self.view.contest(standings)
        catalog.scope = ""
        return catalog

    def of_setting(self, without: Collection[str]) -> Iterator[FigureSpec]:
        yield from self._head_to_head()
        yield from self._by_side(partial(self._of_side, without=without))
        if "time" not in without:
            yield from self._timing()

    def _by_side(
        self, make: Callable[[list[int], list[int]], Iterator[FigureSpec]]
    ) -> Iterator[FigureSpec]:
        for side, entries in enumerate(self.sides):
            role = plural(self.about["roles"][side]) if len(self.sides) > 1 else None
            for spec in make(entries, self.sides[-1 - side]):
                if role:
                    caption = f"{role.capitalize()}. {spec.caption}"
                    spec = spec._replace(name=f"{spec.name}-{role}", caption=caption)
                yield spec

    def _places(self, entries: list[int]) -> list[str]:
        """What these entries' profiles are indexed by, and what they measure."""
        places = self.about["places"]
        return [places[0], places[1 + self.standings.sides[entries[0]]]]

    def _head_to_head(self) -> Iterator[FigureSpec]:
        standings, (down, across) = self.standings, (self.sides[0], self.sides[-1])
        has_winner = self.about["has_winner"]
        top = down[:_LISTED], across[:_LISTED]
        scores = standings.scores(np.array(top[0]))[:, top[1]]
        leads = standings.advantages(np.array(top[0]))[:, top[1]] if has_winner else None
        labels = self.labels(top[0]), self.labels(top[1])
        draw = partial(heat_maps.head_to_head, scores, leads, *labels)
        omitted = leading(top[0], down) + self.scope
        if across is not down:
            omitted = leading(top[1], across, "opponents") + omitted
        caption = "Each row's mean score against each column."
        if has_winner:
            measure = "scored more" if standings.about["rank_by"] == "score" else "won more often"
            measure = measure if standings.about["repetitions"] > 1 else "won"
            caption += f" Blue is where the row {measure}, and orange where the column did."
        grid = HeatTable(*top, heat_maps.shades(scores, leads))
        yield of_picture("head-to-head", "head-to-head", caption, omitted, draw)._replace(grid=grid)
        if max(shape := (len(down), len(across))) > _LISTED:
            place = {entry: at for at, entry in enumerate(standings.order.tolist())}
            down, across = (sorted(side, key=place.__getitem__) for side in (down, across))
            step = len(down) // heat_maps.MOST_PIXELS if len(down) > _FIELD_AVERAGED else 1
            places, sample = range(0, len(down), step), np.array(down[::step])
            blocks = standings.matches.blocks(sample)
            shown = partial(_outcomes, standings) if has_winner else standings.scores
            field = (row for block in blocks for row in shown(block)[:, across])
            placed = zip(places, field, strict=True)
            caption = "The whole field in leaderboard order."
            omitted = f" It is drawn from one row in {step}." * (step > 1) + self.scope
            draw = partial(heat_maps.whole_field, placed, shape, has_winner)
            yield of_picture("head-to-head-all", "head-to-head", caption, omitted, draw)

    def _of_side(
        self, entries: list[int], opponents: list[int], without: Collection[str]
    ) -> Iterator[FigureSpec]:
        if self.standings.has_regret:
            yield from option_figures(self, entries, opponents)
        if self.standings.setting["rounds"] > 1:
            yield from self._histories(entries, opponents)
        elif "placement" not in without:
            yield from self._allocations(entries, opponents[: self.most_panels])
        yield from self._spread(entries)
        if "evolution" not in without:
            yield from self._evolution(entries)

    def _mean_history(self, entry: int, opponent: int) -> MeanHistory | None:
        return self.view.mean_history(self.standings, entry, opponent)

    def _histories(self, entries: list[int], opponents: list[int]) -> Iterator[FigureSpec]:
        down, across = entries[: self.most_lines], opponents[: self.most_panels]
        met = {(row, column): self._mean_history(row, column) for row in down for column in across}
        # An entry with no completed match here would only leave an empty panel.
        down = [row for row in down if any(met[row, column] for column in across)]
        across = [column for column in across if any(met[row, column] for row in down)]
        if not down:
            return
        scope = leading(down, entries) + leading(across, opponents, "opponents") + self.scope
        if self.standings.has_regret:
            series = [
                [
                    self._over_rounds(row, column, found)
                    for row in down
                    if (found := met[row, column])
                ]
                for column in across
            ]
            panels = Panels(self.labels(across), series, curves.by_round)
            caption = self.explained("Mean regret so far", panels)
            yield of_panels(self, "regret", "regret", caption, scope, panels)
        place, amount = places = self._places(entries)
        caption = f"{amount.capitalize()} at each {place} as the match went on, in all repetitions."
        histories = [[met[row, column] for column in across] for row in down]
        labels = self.labels(down), self.labels(across)
        draw = partial(heat_maps.placements, histories, *labels, places)
        yield of_picture("placement", "placement", caption, scope, draw, len(down) * len(across))

    def _over_rounds(self, entry: int, opponent: int, found: MeanHistory) -> Series:
        setting = self.standings.setting
        says_something = found.bound <= setting["rounds"] * setting["max_loss"]
        rounds, mean, band = (np.append(0, part) for part in found[:3])
        bounds = np.full(len(rounds), found.bound if says_something else np.nan)
        line = Series(self.line_style(entry), rounds.tolist(), mean, band, bounds)
        return self.sampled(
            line, [completed_matches(self.standings, entry, opponent)] * len(rounds)
        )

    def _allocations(self, entries: list[int], opponents: list[int]) -> Iterator[FigureSpec]:
        shown, profiles = [], []
        for entry in entries[:_LISTED]:
            if histories := [
                met for other in opponents if (met := self._mean_history(entry, other))
            ]:
                shown.append(entry)
                profiles.append(np.mean([met.profile[0] for met in histories], axis=0))
        if shown:
            headings = [*map(self.label, self.contest.headings)] if self.contest else None
            labels = self.labels(shown), self._places(entries), headings
            caption = "What each played against the leading opponents."
            omitted = leading(shown, entries) + self.scope
            draw = partial(heat_maps.allocations, np.array(profiles), *labels)
            yield of_picture("placement", "placement", caption, omitted, draw)

    def _spread(self, entries: list[int]) -> Iterator[FigureSpec]:
        contest, role = self.contest, self.standings.entries["role"][entries[0]]
        if not contest or len(contest.headings) > 2 * _LISTED:
            return
        for stats in contest.allocation_stats:
            if stats.role == role:
                keys = "min", "lower_quartile", "median", "upper_quartile", "max"
                quartiles = np.array([[row[key] for key in keys] for row in stats.spread])
                # With roles, what scores most against these is the other side's to play.
                best = stats.best.action if stats.best and not role else None
                draw = partial(rows.spread, quartiles, [*map(self.label, contest.headings)], best)
                caption = "The field's troops on each battlefield. Lines run from least to most."
                yield of_picture("spread", "field", caption, self.scope, draw)

    def _evolution(self, entries: list[int]) -> Iterator[FigureSpec]:
        setting = self.standings.setting["parameters"]
        table = self.view.table("evolution")
        found = {row["player"]: row for row in table if (row | setting) == row}
        points = [found[self.names[entry]] for entry in entries]
        shares = np.array([values_of(points, key) for key in ("alpha_rank", "replicator_share")])
        if len(entries) < 2 or np.isnan(shares).all():
            return
        known = np.nan_to_num(shares)
        top = np.argsort(-known.max(axis=0), kind="stable")[:_LISTED]
        top = top[np.argsort(-known[0, top], kind="stable")]
        models = dict(zip(("α-Rank", "replicator"), shares[:, top], strict=True))
        caption = (
            "Each entry's long-run share of a population in which those that do better spread: "
            "by α-Rank, and under replicator dynamics."
        )
        omitted = f" The {len(top)} largest of {len(entries):,}." * (len(top) < len(entries))
        if np.isnan(shares).any():
            omitted += f" {caveats.evolution_warning(self.view)}"
        draw = partial(rows.evolution, models, [self.line_style(entries[at]) for at in top])
        yield of_picture("evolution", "evolution", caption, omitted + self.scope, draw, len(models))

    def _timing(self) -> Iterator[FigureSpec]:
        standings = self.standings
        times = zip(timing(standings)["microseconds"], standings.order.tolist(), strict=True)
        timed = sorted((pair for pair in times if pair[0] > 0), reverse=True)
        if shown := timed[:_LISTED]:
            draw = partial(
                rows.timing, [t for t, _ in shown], [self.line_style(e) for _, e in shown]
            )
            caption = "Mean time in act and observe, and in checking the action."
            omitted = f" The {len(shown)} slowest entries." * (len(shown) < len(timed))
            yield of_picture("timing", "time", caption, omitted + self.scope, draw)
