"""Which figures a tournament gets, and which entries each one shows."""

from collections.abc import Callable, Collection, Iterator
from copy import copy
from functools import partial
from typing import Self

import numpy as np

from arena.errors import plural
from arena.games.referee import ROUNDING
from arena.report.figures import curves, heat_maps, rows
from arena.report.figures.context import (
    FigureContext,
    FigureSpec,
    HeatTable,
    completed_matches,
    float_column,
    omission_note,
    panels_spec,
    picture_spec,
)
from arena.report.figures.curves import Panels, Series
from arena.report.figures.sweeps import merge_settings, option_figures, setting_figures
from arena.results import caveats
from arena.results.standings.standings import Standings
from arena.results.statistics import Array
from arena.results.store.records import largest_regrets
from arena.results.tables.curves import MeanHistory, has_gap
from arena.results.tables.leaderboard import timing

_MOST_ROWS = 20
_MOST_ENTRIES_AVERAGED = 2000  # The picture of a larger field is drawn from a sample of its rows.


def _outcomes(standings: Standings, entries: Array) -> Array:
    """Return 1, 0 or -1 for whether each of `entries` beat, tied or lost to each opponent."""
    return heat_maps.signs(standings.advantages(entries))


class FigureCatalog(FigureContext):
    """Lists a tournament's figures as specifications, which are drawn only when they are needed."""

    def specs(self, without: Collection[str] = (), most_settings: int = 12) -> Iterator[FigureSpec]:
        """Yield the specification of every figure, except those in the sections named in `without`.

        For a sweep, a figure has panels for at most the last `most_settings` settings.
        """
        if not self.view.played:
            return
        if self.view.swept_keys:
            played = [candidate for candidate in self.view.standings if len(candidate.matches)]
            by_setting = [
                (standings, list(self._for_setting(standings).setting_specs(without)))
                for standings in played[-most_settings:]
            ]
            specs = [
                *merge_settings(self, by_setting),
                *self._for_each_role(partial(setting_figures, self)),
            ]
        else:
            specs = list(self.setting_specs(without))
        yield from (spec for spec in specs if spec.section not in without)

    def _for_setting(self, standings: Standings) -> Self:
        """Return a copy of this catalog for another setting, with the same entries and colours."""
        catalog = copy(self)
        catalog.standings, catalog.contest = standings, self.view.contest(standings)
        catalog.scope = ""
        return catalog

    def setting_specs(self, without: Collection[str]) -> Iterator[FigureSpec]:
        """Yield the figures of the current setting."""
        yield from self._head_to_head()
        yield from self._for_each_role(partial(self._role_specs, without=without))
        if "time" not in without:
            yield from self._timing()

    def _for_each_role(
        self, make: Callable[[list[int], list[int]], Iterator[FigureSpec]]
    ) -> Iterator[FigureSpec]:
        """Yield the figures of `make(entries, opponents)` for each role, labelled with the role."""
        for side, entries in enumerate(self.sides):
            role = plural(self.about["roles"][side]) if len(self.sides) > 1 else None
            for spec in make(entries, self.sides[-1 - side]):
                if role:
                    caption = f"{role.capitalize()}. {spec.caption}"
                    spec = spec._replace(name=f"{spec.name}-{role}", caption=caption)
                yield spec

    def _place_words(self, entries: list[int]) -> list[str]:
        """Return the words for places and amounts, such as "edge" and "mean loss"."""
        places = self.about["places"]
        return [places[0], places[1 + self.standings.sides[entries[0]]]]

    def _head_to_head(self) -> Iterator[FigureSpec]:
        """Yield a heat map of the leading entries' scores, and one of a whole large field."""
        standings, (row_entries, column_entries) = self.standings, (self.sides[0], self.sides[-1])
        has_winner = self.about["has_winner"]
        top = row_entries[:_MOST_ROWS], column_entries[:_MOST_ROWS]
        scores = standings.scores(np.array(top[0]))[:, top[1]]
        leads = standings.advantages(np.array(top[0]))[:, top[1]] if has_winner else None
        labels = self.labels(top[0]), self.labels(top[1])
        draw = partial(heat_maps.head_to_head, scores, leads, *labels)
        omitted = omission_note(top[0], row_entries) + self.scope
        if column_entries is not row_entries:
            omitted = omission_note(top[1], column_entries, "opponents") + omitted
        caption = "Each cell shows the row's mean score against the column."
        if has_winner:
            measure = "scored more" if standings.about["rank_by"] == "score" else "won more often"
            measure = measure if standings.about["repetitions"] > 1 else "won"
            caption += f" Blue is where the row {measure}, and orange where the column did."
        grid = HeatTable(*top, heat_maps.shades(scores, leads))
        yield picture_spec("head-to-head", "head-to-head", caption, omitted, draw)._replace(
            grid=grid
        )
        if max(shape := (len(row_entries), len(column_entries))) > _MOST_ROWS:
            place = {entry: at for at, entry in enumerate(standings.order.tolist())}
            row_entries, column_entries = (
                sorted(side, key=place.__getitem__) for side in (row_entries, column_entries)
            )
            step = (
                len(row_entries) // heat_maps.MOST_PIXELS
                if len(row_entries) > _MOST_ENTRIES_AVERAGED
                else 1
            )
            places, sample = range(0, len(row_entries), step), np.array(row_entries[::step])
            blocks = standings.matches.blocks(sample)
            cell_values = partial(_outcomes, standings) if has_winner else standings.scores
            field = (row for block in blocks for row in cell_values(block)[:, column_entries])
            placed = zip(places, field, strict=True)
            caption = "This shows the whole field, in leaderboard order."
            omitted = self.scope
            if step > 1:
                omitted = f" The picture is drawn from one row in every {step}.{omitted}"
            draw = partial(heat_maps.whole_field, placed, shape, has_winner)
            yield picture_spec("head-to-head-all", "head-to-head", caption, omitted, draw)

    def _role_specs(
        self, entries: list[int], opponents: list[int], without: Collection[str]
    ) -> Iterator[FigureSpec]:
        """Yield the figures that show the entries of one role."""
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
        """Yield the figures of regret and of where entries played, as the rounds went on."""
        row_entries, column_entries = entries[: self.most_lines], opponents[: self.most_panels]
        history_of = {
            (row, column): self._mean_history(row, column)
            for row in row_entries
            for column in column_entries
        }
        # An entry with no completed match here would only leave an empty panel.
        row_entries = [
            row for row in row_entries if any(history_of[row, column] for column in column_entries)
        ]
        column_entries = [
            column
            for column in column_entries
            if any(history_of[row, column] for row in row_entries)
        ]
        if not row_entries:
            return
        scope = (
            omission_note(row_entries, entries)
            + omission_note(column_entries, opponents, "opponents")
            + self.scope
        )
        if self.standings.has_regret:
            series = [
                [
                    self._regret_curve(row, column, history)
                    for row in row_entries
                    if (history := history_of[row, column])
                ]
                for column in column_entries
            ]
            panels = Panels(self.labels(column_entries), series, curves.plot_by_round)
            caption = self.curves_caption("Mean regret so far", panels)
            yield panels_spec(self, "regret", "regret", caption, scope, panels)
        # Both sides of a pairing have the same gap, so only the first role gets the figure.
        if has_gap(self.standings) and not self.standings.sides[entries[0]]:
            yield from self._convergence(history_of, scope)
        place, amount = places = self._place_words(entries)
        caption = f"{amount.capitalize()} at each {place} by round, averaged over the repetitions."
        histories = [[history_of[row, column] for column in column_entries] for row in row_entries]
        labels = self.labels(row_entries), self.labels(column_entries)
        draw = partial(heat_maps.placements, histories, *labels, places, self._names(entries))
        yield picture_spec(
            "placement", "placement", caption, scope, draw, len(row_entries) * len(column_entries)
        )

    def _convergence(
        self, history_of: dict[tuple[int, int], MeanHistory | None], scope: str
    ) -> Iterator[FigureSpec]:
        """Yield the figure of the duality gap by round, given each pairing's history."""
        lines: dict[int, list[Series]] = {opponent: [] for _, opponent in history_of}
        for (entry, opponent), history in history_of.items():
            # A logarithmic axis cannot show a gap of 0.
            if history and (is_positive := history.gap > ROUNDING).any():
                gaps, rounds = np.where(is_positive, history.gap, np.nan), history.rounds.tolist()
                no_bounds = np.full(len(rounds), np.nan)
                line = Series(self.line_style(entry), rounds, gaps, history.gap_ci, no_bounds)
                counts = [completed_matches(self.standings, entry, opponent)] * len(rounds)
                lines[opponent].append(self.mark_small_samples(line, counts))
        if opponents := [opponent for opponent in lines if lines[opponent]]:
            panels = Panels(self.labels(opponents), [lines[o] for o in opponents], curves.plot_gap)
            caption = self.curves_caption("Duality gap of the two sides' average play", panels)
            caption += " The gap is 0 at an equilibrium, and these logarithmic axes leave out 0."
            yield panels_spec(self, "convergence", "regret", caption, scope, panels)

    def _names(self, entries: list[int]) -> list[str]:
        """Return the labels of these entries' actions, or an empty list if they have no names."""
        names = self.standings.setting.get("action_names") or [[], []]
        return [*map(self.label, names[int(self.standings.sides[entries[0]])])]

    def _regret_curve(self, entry: int, opponent: int, history: MeanHistory) -> Series:
        """Return the curve of an entry's mean regret against one opponent, from round 0."""
        largest = largest_regrets(self.standings.setting)[int(self.standings.sides[entry])]
        # A bound above the largest possible regret is vacuous, and is not drawn.
        is_informative = history.bound <= largest
        rounds, mean, band = (
            np.append(0, part) for part in (history.rounds, history.regret, history.regret_ci)
        )
        bounds = np.full(len(rounds), history.bound if is_informative else np.nan)
        line = Series(self.line_style(entry), rounds.tolist(), mean, band, bounds)
        return self.mark_small_samples(
            line, [completed_matches(self.standings, entry, opponent)] * len(rounds)
        )

    def _allocations(self, entries: list[int], opponents: list[int]) -> Iterator[FigureSpec]:
        """Yield a heat map of what the leading entries played in matches of one round."""
        shown_entries, profiles = [], []
        for entry in entries[:_MOST_ROWS]:
            if histories := [
                history for other in opponents if (history := self._mean_history(entry, other))
            ]:
                shown_entries.append(entry)
                profiles.append(np.mean([history.profile[0] for history in histories], axis=0))
        if shown_entries:
            headings = (
                [*map(self.label, self.contest.headings)] if self.contest else self._names(entries)
            )
            labels = self.labels(shown_entries), self._place_words(entries), headings
            caption = "Each row shows what an entry played against the leading opponents."
            omitted = omission_note(shown_entries, entries) + self.scope
            draw = partial(heat_maps.allocations, np.array(profiles), *labels)
            yield picture_spec("placement", "placement", caption, omitted, draw)

    def _spread(self, entries: list[int]) -> Iterator[FigureSpec]:
        """Yield a box plot of the troops that a contest's entries sent to each battlefield."""
        contest, role = self.contest, self.standings.entries["role"][entries[0]]
        if not contest or len(contest.headings) > 2 * _MOST_ROWS:
            return
        for stats in contest.allocation_stats:
            if stats.role == role:
                keys = "min", "lower_quartile", "median", "upper_quartile", "max"
                quartiles = np.array([[row[key] for key in keys] for row in stats.spread])
                # With roles, the best allocation against these entries belongs to the other role.
                best = stats.best.action if stats.best and not role else None
                draw = partial(rows.spread, quartiles, [*map(self.label, contest.headings)], best)
                caption = (
                    "Troops sent to each battlefield. Each line runs from the fewest to the most."
                )
                yield picture_spec("spread", "field", caption, self.scope, draw)

    def _evolution(self, entries: list[int]) -> Iterator[FigureSpec]:
        """Yield a bar chart of the largest long-run shares of the population."""
        setting = self.standings.setting["parameters"]
        table = self.view.table("evolution")
        row_by_name = {row["player"]: row for row in table if (row | setting) == row}
        points = [row_by_name[self.names[entry]] for entry in entries]
        shares = np.array([float_column(points, key) for key in ("alpha_rank", "replicator_share")])
        if len(entries) < 2 or np.isnan(shares).all():
            return
        known = np.nan_to_num(shares)
        top = np.argsort(-known.max(axis=0), kind="stable")[:_MOST_ROWS]
        top = top[np.argsort(-known[0, top], kind="stable")]
        models = dict(zip(("α-Rank", "replicator"), shares[:, top], strict=True))
        caption = (
            "Each bar is an entry's long-run share of a population in which successful entries "
            "multiply. The two models are α-Rank and replicator dynamics."
        )
        omitted = ""
        if len(top) < len(entries):
            omitted = f" Only the {len(top)} largest of {len(entries):,} shares are shown."
        if warning := caveats.lead_warning(self.view):
            omitted += f" {warning}"
        if np.isnan(shares).any():
            omitted += f" {caveats.evolution_warning(self.view)}"
        draw = partial(rows.evolution, models, [self.line_style(entries[at]) for at in top])
        yield picture_spec(
            "evolution", "evolution", caption, omitted + self.scope, draw, len(models)
        )

    def _timing(self) -> Iterator[FigureSpec]:
        """Yield a chart of the slowest entries' time per round."""
        standings = self.standings
        times = zip(timing(standings)["microseconds"], standings.order.tolist(), strict=True)
        timed = sorted((pair for pair in times if pair[0] > 0), reverse=True)
        if slowest := timed[:_MOST_ROWS]:
            draw = partial(
                rows.timing, [t for t, _ in slowest], [self.line_style(e) for _, e in slowest]
            )
            caption = "The mean time per round covers act, observe, and checking the action."
            omitted = ""
            if len(slowest) < len(timed):
                omitted = f" Only the {len(slowest)} slowest entries are shown."
            yield picture_spec("timing", "time", caption, omitted + self.scope, draw)
