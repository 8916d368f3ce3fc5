"""Which figures a tournament gets, and which entries each one shows."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from arena.errors import plural
from arena.report.figures import curves, heat_maps, rows
from arena.report.figures.curves import Panels, Series
from arena.report.figures.style import (
    COLOURS,
    INK,
    MARKERS,
    Figure,
    LabelRenderer,
    LineStyle,
    colouring,
)
from arena.results import caveats, options
from arena.results.histories import MeanHistory
from arena.results.standings import Standings
from arena.results.statistics import Array
from arena.results.table import Row, Table
from arena.results.tabulation import sweep_of
from arena.results.view import ResultsView

_LISTED, _LINES, _PANELS = 20, len(COLOURS), 6
_DASHES = (), (4, 2), (1, 1.5), (5, 1.5, 1, 1.5), (9, 2), (5, 1.5, 1, 1.5, 1, 1.5)
_FIELD_AVERAGED = 2000  # entries; the picture of a larger field is of a sample
_FEWEST_FOR_BANDS = 3  # completed matches; with two, a band is 12.7 standard errors each way


class HeatTable(NamedTuple):
    """A heat map as a table, which can scroll with its names in view."""

    rows: list[int]
    columns: list[int]
    cells: list[list[tuple[str, str, str]]]


class FigureSpec(NamedTuple):
    name: str
    section: str
    caption: str
    draw: Callable[[], Figure]
    panels: Panels | None = None
    grid: HeatTable | None = None
    """Either of these fits a narrow page better than the figure does."""


class FigureCatalog:
    """Of a sweep, all but the sweep's own figures show the last setting that has matches."""

    def __init__(self, view: ResultsView, format: str) -> None:
        self.view, self.about = view, view.description
        played = [standings for standings in view.standings if len(standings.matches)]
        self.standings = standings = (played or view.standings)[-1]
        self.contest = view.contest(standings)
        self.names = standings.entries["name"]
        headings = self.contest.headings if self.contest else []
        self.privacy = view.privacy
        self.label = LabelRenderer(format, [*self.names, *headings], self.privacy.name)
        order = standings.order
        self.sides = [
            side.tolist() for s in (0, 1) if len(side := order[standings.sides[order] == s])
        ]
        self.colouring = colouring(self.sides)
        self.scope = self._holding(standings.setting["parameters"])
        self.has_bands = self.about["repetitions"] >= _FEWEST_FOR_BANDS

    def specs(self, without: Collection[str] = ()) -> Iterator[FigureSpec]:
        """`without` names sections to leave out."""
        if not self.view.played:
            return
        yield from self._head_to_head()
        for side, entries in enumerate(self.sides):
            role = plural(self.about["roles"][side]) if len(self.sides) > 1 else None
            for spec in self._of_side(entries, self.sides[-1 - side], without):
                if role:
                    caption = f"{role.capitalize()}. {spec.caption}"
                    spec = spec._replace(name=f"{spec.name}-{role}", caption=caption)
                if spec.section not in without:
                    yield spec
        if "time" not in without:
            yield from self._timing()

    def line_style(self, entry: int) -> LineStyle:
        label, at = self.label(self.names[entry]), self.colouring.get(entry)
        return LineStyle(label) if at is None else LineStyle(label, COLOURS[at], list(MARKERS)[at])

    def _labels(self, entries: list[int]) -> list[str]:
        return [self.label(self.names[entry]) for entry in entries]

    def _places(self, entries: list[int]) -> list[str]:
        """What these entries' profiles are indexed by, and what they measure."""
        places = self.about["places"]
        return [places[0], places[1 + self.standings.sides[entries[0]]]]

    def _holding(self, values: dict[str, Any]) -> str:
        return self.privacy("".join(f" With {key} = {value}." for key, value in values.items()))

    def _head_to_head(self) -> Iterator[FigureSpec]:
        standings, (down, across) = self.standings, (self.sides[0], self.sides[-1])
        half_is_even = self.about["has_winner"] and standings.scores_sum_to_one
        top = down[:_LISTED], across[:_LISTED]
        scores = standings.scores(np.array(top[0]))[:, top[1]]
        labels = self._labels(top[0]), self._labels(top[1])
        draw = partial(heat_maps.head_to_head, scores, *labels, half_is_even)
        caption = f"Each row's mean score against each column.{_top(top[0], down)}{self.scope}"
        grid = HeatTable(*top, heat_maps.shades(scores, half_is_even))
        yield FigureSpec("head-to-head", "head-to-head", caption, draw, grid=grid)
        if max(shape := (len(down), len(across))) > _LISTED:
            step = len(down) // heat_maps.MOST_PIXELS if len(down) > _FIELD_AVERAGED else 1
            places, sample = range(0, len(down), step), np.array(down[::step])
            blocks = standings.matches.blocks(sample)
            field = (row for block in blocks for row in standings.scores(block)[:, across])
            placed = zip(places, field, strict=True)
            caption = "The whole field in leaderboard order"
            caption += f", from one row in {step}." if step > 1 else "."
            draw = partial(heat_maps.whole_field, placed, shape, half_is_even)
            yield FigureSpec("head-to-head-all", "head-to-head", caption + self.scope, draw)

    def _of_side(
        self, entries: list[int], opponents: list[int], without: Collection[str]
    ) -> Iterator[FigureSpec]:
        if self.standings.has_regret:
            yield from self._options(entries, opponents)
        if self.view.swept_keys:
            yield from self._sweeps(entries, opponents)
        if self.standings.setting["rounds"] > 1:
            yield from self._histories(entries, opponents)
        elif "placement" not in without:
            yield from self._allocations(entries, opponents[:_PANELS])
        yield from self._spread(entries)
        if "evolution" not in without:
            yield from self._evolution(entries)

    def _mean_history(self, entry: int, opponent: int) -> MeanHistory | None:
        return self.view.mean_history(self.standings, entry, opponent)

    def _sampled(self, line: Series, counts: list[int]) -> Series:
        """`counts` has the completed matches behind each point."""
        enough = min(_FEWEST_FOR_BANDS, self.about["repetitions"])
        bands = np.where(np.array(counts) >= _FEWEST_FOR_BANDS, line.bands, np.nan)
        return line._replace(bands=bands, few=tuple(0 < count < enough for count in counts))

    def _explained(self, what: str, panels: Panels, band: str = "bands") -> str:
        words = f"{what}, with 95% {band}." if self.has_bands else f"{what}."
        if self.about["repetitions"] == _FEWEST_FOR_BANDS - 1:
            words += f" Two repetitions are too few for {band}."
        if any(standings.forfeits.any() for standings in self.view.standings):
            words += " Forfeited matches are left out."
        if panels.has_few:
            words += f" A hollow marker is of under three matches, too few for {band}."
        if any(not np.isnan(line.bounds).all() for panel in panels.series for line in panel):
            words += " A dashed line or ↑ is a proven bound."
        return words

    def _histories(self, entries: list[int], opponents: list[int]) -> Iterator[FigureSpec]:
        down, across = entries[:_LINES], opponents[:_PANELS]
        met = {(row, column): self._mean_history(row, column) for row in down for column in across}
        # An entry with no completed match here would only leave an empty panel.
        down = [row for row in down if any(met[row, column] for column in across)]
        across = [column for column in across if any(met[row, column] for row in down)]
        if not down:
            return
        scope = _top(down, entries) + _top(across, opponents, "opponents") + self.scope
        if self.standings.has_regret:
            series = [
                [
                    self._over_rounds(row, column, found)
                    for row in down
                    if (found := met[row, column])
                ]
                for column in across
            ]
            panels = Panels(self._labels(across), series, curves.by_round)
            caption = self._explained("Mean regret so far", panels) + scope
            yield FigureSpec("regret", "regret", caption, panels.together, panels)
        place, amount = places = self._places(entries)
        caption = f"{amount.capitalize()} at each {place} as the match went on, in all repetitions."
        histories = [[met[row, column] for column in across] for row in down]
        labels = self._labels(down), self._labels(across)
        draw = partial(heat_maps.placements, histories, *labels, places)
        yield FigureSpec("placement", "placement", caption + scope, draw)

    def _over_rounds(self, entry: int, opponent: int, found: MeanHistory) -> Series:
        setting = self.standings.setting
        says_something = found.bound <= setting["rounds"] * setting["max_loss"]
        rounds, mean, band = (np.append(0, part) for part in found[:3])
        bounds = np.full(len(rounds), found.bound if says_something else np.nan)
        line = Series(self.line_style(entry), rounds.tolist(), mean, band, bounds)
        return self._sampled(line, [_completed(self.standings, entry, opponent)] * len(rounds))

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
            labels = self._labels(shown), self._places(entries), headings
            caption = f"What each played against the leading opponents.{_top(shown, entries)}"
            draw = partial(heat_maps.allocations, np.array(profiles), *labels)
            yield FigureSpec("placement", "placement", caption + self.scope, draw)

    def _sweeps(self, entries: list[int], opponents: list[int]) -> Iterator[FigureSpec]:
        down, across = sorted(entries[:_LINES]), sorted(opponents[:_PANELS])
        *others, key = self.view.swept_keys
        held = {other: self.standings.setting["parameters"][other] for other in others}
        points = defaultdict(list)
        for row in down:
            for point in sweep_of(self.view.standings, row):
                if all(point[other] == value for other, value in held.items()):
                    points[row, point["opponent"]].append(point)

        def along(measure: str, title: str) -> Panels:
            series = [
                [
                    self._over_settings(row, column, line, key, measure)
                    for row in down
                    if (line := points[row, self.names[column]])
                ]
                for column in across
            ]
            return Panels(self._labels(across), series, partial(curves.by_size, key, title))

        scope = _top(down, entries) + _top(across, opponents, "opponents") + self._holding(held)
        if any(point["regret"] is not None for line in points.values() for point in line):
            panels = along("regret", "regret")
            caption = self._explained(f"Final regret against {key}", panels) + scope
            # The page opens with the sweep section, where one role's figure is enough.
            section = "regret" if self.standings.sides[entries[0]] else "sweep"
            yield FigureSpec("sweep-regret", section, caption, panels.together, panels)
        panels, caption = along("microseconds", "µs per round"), f"Time per round against {key}."
        yield FigureSpec("sweep-time", "time", caption + scope, panels.together, panels)

    def _over_settings(
        self, entry: int, opponent: int, points: list[Row], key: str, measure: str
    ) -> Series:
        bands = bounds = np.full(len(points), np.nan)
        if measure == "regret":
            bands = _column(points, "regret_ci")
            bounds = np.array([None if p["bound_vacuous"] else p["bound"] for p in points], float)
        sizes = [self._size(point[key]) for point in points]
        line = Series(self.line_style(entry), sizes, _column(points, measure), bands, bounds)
        if measure != "regret":
            return line
        settings = {repr([*s.setting["parameters"].values()]): s for s in self.view.standings}
        own = [settings[repr([point[k] for k in self.view.swept_keys])] for point in points]
        return self._sampled(line, [_completed(standings, entry, opponent) for standings in own])

    def _size(self, value: Any) -> Any:
        return value if isinstance(value, int | float) else self.label(self.privacy(str(value)))

    def _options(self, entries: list[int], opponents: list[int]) -> Iterator[FigureSpec]:
        chosen = {entry: options.swept(self.about["entries"][entry]) for entry in entries}
        for option in sorted({option for choice in chosen.values() for option in choice}):
            families = defaultdict(list)
            for entry, choice in chosen.items():
                if option in choice:
                    held = ", ".join(f"{k}={v}" for k, v in choice.items() if k != option)
                    name = options.family(self.about["entries"][entry])
                    families[f"{name} ({held})" if held else name].append(entry)
            lines = dict(list(families.items())[: len(_DASHES)])
            varied = {entry for line in families.values() for entry in line}
            others = [other for other in opponents if other not in varied] or opponents
            series = self._over_option(option, lines, across := others[:_PANELS])
            if any(not np.isnan(line.means).all() for panel in series for line in panel):
                paint = partial(curves.by_size, self.label(option), "regret")
                panels = Panels(self._labels(across), series, paint)
                caption = self._explained(f"Final regret against {option}", panels, "intervals")
                caption += " Each point is an entry." + _top(lines, families, "lines")
                caption += _top(across, others, "opponents") + self.scope
                name = "option-" + re.sub(r"\W", "-", option)
                yield FigureSpec(name, "sweep", caption, panels.together, panels)

    def _over_option(
        self, option: str, lines: dict[str, list[int]], opponents: list[int]
    ) -> list[list[Series]]:
        series: list[list[Series]] = [[] for _ in opponents]
        for (name, line), dashes in zip(sorted(lines.items()), _DASHES, strict=False):
            line.sort()
            table = Table("regret", self.standings.pairings(np.array(line), {}))
            found = {(row["player"], row["opponent"]): row for row in table}
            sizes = [self._size(options.swept(self.about["entries"][e])[option]) for e in line]
            line_style, dots = (
                LineStyle(self.label(name), INK, "", dashes),
                tuple(map(self.line_style, line)),
            )
            for panel, other in zip(series, opponents, strict=True):
                points = [found.get((self.names[e], self.names[other]), {}) for e in line]
                means, bands = _column(points, "regret"), _column(points, "regret_ci")
                drawn = Series(line_style, sizes, means, bands, np.full(len(line), np.nan), dots)
                counts = [_completed(self.standings, entry, other) for entry in line]
                panel.append(self._sampled(drawn, counts))
        return series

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
                yield FigureSpec("spread", "field", caption + self.scope, draw)

    def _evolution(self, entries: list[int]) -> Iterator[FigureSpec]:
        setting = self.standings.setting["parameters"]
        table = self.view.table("evolution")
        found = {row["player"]: row for row in table if (row | setting) == row}
        points = [found[self.names[entry]] for entry in entries]
        shares = np.array([_column(points, key) for key in ("alpha_rank", "replicator_share")])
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
        if len(top) < len(entries):
            caption += f" The {len(top)} largest of {len(entries):,}."
        if np.isnan(shares).any():
            caption += f" {caveats.evolution_warning(self.view)}"
        draw = partial(rows.evolution, models, [self.line_style(entries[at]) for at in top])
        yield FigureSpec("evolution", "evolution", caption + self.scope, draw)

    def _timing(self) -> Iterator[FigureSpec]:
        standings = self.standings
        times = zip(standings.timing()["microseconds"], standings.order.tolist(), strict=True)
        timed = sorted((pair for pair in times if pair[0] > 0), reverse=True)
        if shown := timed[:_LISTED]:
            draw = partial(
                rows.timing, [t for t, _ in shown], [self.line_style(e) for _, e in shown]
            )
            caption = "Mean time in act and observe, and in checking the action."
            if len(shown) < len(timed):
                caption += f" The {len(shown)} slowest entries."
            yield FigureSpec("timing", "time", caption + self.scope, draw)


def _completed(standings: Standings, entry: int, opponent: int) -> int:
    views = standings.matches.views(np.array([entry]), np.array([opponent]))
    return int(np.isnan(views.shared("offender")).sum())


def _top(shown: Collection[Any], every: Collection[Any], what: str = "entries") -> str:
    return f" The leading {len(shown)} of {len(every):,} {what}." * (len(shown) < len(every))


def _column(points: list[Row], key: str) -> Array:
    return np.array([point.get(key) for point in points], float)
