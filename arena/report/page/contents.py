"""Gathers everything that the report's page shows, and renders its template."""

import json
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

from arena.report.figures.catalog import FigureCatalog
from arena.report.figures.context import FigureSpec
from arena.report.figures.style import COLOURS, MARKERS, NARROW
from arena.report.page import entry_data, rules
from arena.report.page.brackets import shown_stage
from arena.report.page.notices import notices
from arena.report.page.podium import podiums
from arena.report.page.public import without_comments
from arena.report.page.rendering import ANALYSIS_COLUMNS, environment, fitted, shell_word
from arena.report.page.scale import Scale
from arena.report.page.tables import Leaderboard, final_leaderboards, leaderboards
from arena.report.presenters import presenter_of_results
from arena.results import caveats, wording
from arena.results.display import DisplayTable, displayed, setting_label
from arena.results.standings.standings import Standings
from arena.results.tables.contest import Contest
from arena.results.view import ResultsView
from arena.text import printable

_MOST_CELLS, _MOST_REGRET_ROWS, _MOST_FORFEITS = 60_000, 200, 200
_PAGE_BYTES, _LEAST_ROOM = 4_900_000, 1_000_000
_MOST_SETTINGS_DRAWN = 4  # Each takes seconds to draw. The sweep's own figures still show them all.
_MOST_RATED = 500  # For more entries, ratings and evolution would take too long to compute.
_CONFIGURATION_BYTES, _LOG_BYTES, _TRACEBACK_BYTES = 150_000, 600_000, 150_000


def _title_after_rank(title: str) -> str:
    """Reword a leaderboard's title so that it can follow a phrase such as "Rank 2 of 4"."""
    return f"in {title}" if title.startswith("Group ") else title.lower()


def _not_like_a_flag(file: str) -> str:
    """Put "./" before a file name that a command would otherwise read as a flag."""
    return f"./{file}" if file.startswith("-") else file


class _SettingResults(NamedTuple):
    """The results of one setting, which is one combination of a sweep's values or one stage."""

    standings: Standings
    contest: Contest | None
    leaderboards: list[Leaderboard]


class Contents:
    """The report's page for one set of results."""

    def __init__(self, view: ResultsView, *, is_public: bool = False) -> None:
        """Prepare the figures' catalog, and build the leaderboards of every setting or stage.

        A public page needs a view from `public_view`. It also leaves out logs and bots' errors.
        """
        self.is_public = is_public
        self.view, self.about, self.privacy = view, view.description, view.privacy
        self.catalog = FigureCatalog(view, "svg")
        self.contest = self.catalog.contest
        self.size = len(self.about["entries"])
        file = None if is_public else self.about["file"]
        self.file = file and Path(file).name
        self.presenter, self.scale = presenter_of_results(self.about), Scale.of(view)
        self.results_by_setting: list[_SettingResults] = []
        for standings, contest in zip(view.standings, view.contests, strict=True):
            boards = list(leaderboards(view, standings, self.scale, rated=self.size <= _MOST_RATED))
            self.results_by_setting.append(_SettingResults(standings, contest, boards))

    def html(self) -> str:
        """Return the whole page as HTML."""
        templates = environment()
        templates.policies["json.dumps_kwargs"] = {"ensure_ascii": False}
        templates.filters |= {
            "public": self.privacy,
            "glyph": lambda marker: MARKERS.get(marker, ""),
            "short_score": self.scale.short,
        }
        page = templates.get_template("report.html").render(self._template_variables())
        # The entries' data gets whatever room the rest of the page leaves. The real placeholder
        # is the last one, because no user's text comes after it in the template.
        before, _, after = page.rpartition("__PACKED__")
        room = max(_PAGE_BYTES - len(page.encode(errors="backslashreplace")), _LEAST_ROOM)
        settings = [self._setting_data(results) for results in self.results_by_setting]
        return before + entry_data.packed(self.view, settings, self.scale, room) + after

    def _public_name(self, name: str) -> str:
        """Return an entry's name as the page shows it: printable, and with no private details."""
        return printable(self.privacy.name(name))

    def _template_variables(self) -> dict[str, Any]:
        """Return the variables for the template report.html."""
        view, about, catalog = self.view, self.about, self.catalog
        final = list(final_leaderboards(view, self.scale))
        tables = [
            board.table for results in self.results_by_setting for board in results.leaderboards
        ]
        tables += [board.table for board in final]
        entries, forfeits = self._entries(), self._forfeits()
        for forfeit in forfeits:
            entries[forfeit["entry"]].setdefault("forfeits", []).append(forfeit)
        regret = view.regret_table
        return {
            "about": about,
            "game": self.presenter.name,
            "played": view.played,
            "is_partial": view.partial,
            "podiums": podiums(view, catalog.standings, [e["name"] for e in entries], self.scale),
            "rules": rules.overview(view, catalog.standings, self.scale),
            "notices": notices(view),
            "scale": self.scale,
            "entries": entries,
            "leaderboards": [
                (self._title(results.standings), results.leaderboards)
                for results in self.results_by_setting
            ],
            "final_leaderboards": final,
            "stages": [
                shown_stage(view, stage, results.leaderboards, self.scale)
                for stage, results in zip(view.stages, self.results_by_setting, strict=False)
            ],
            "shown_setting": catalog.standings.position,
            "most_rows": max(3, _MOST_CELLS // sum(len(table.keys) for table in tables)),
            "columns": {key for table in tables for key in table.keys},
            "unrated": self.size > _MOST_RATED,
            "repetitions": sorted({s.about["repetitions"] for s in view.standings}),
            "by_margin": about["rank_by"] == "score"
            and not all(standings.scores_sum_to_one for standings in view.standings),
            "sections": self._sections(),
            "scope": catalog.scope,
            "headings": self.contest and self.contest.headings,
            "allocation_stats": [
                (stats, displayed(stats.spread))
                for stats in (self.contest.allocation_stats if self.contest else ())
            ],
            "regret": regret and self._regret_table(regret),
            "regret_rows": regret and len(view.table(regret)),
            "blank_exponents": caveats.exponent_warnings(
                view, view.table(regret)[:_MOST_REGRET_ROWS]
            )
            if regret == "sweep"
            else [],
            "forfeits": forfeits[:_MOST_FORFEITS],
            "forfeit_kinds": len(forfeits),
            "in_bulk": view.played and not len(catalog.standings.matches.stored["first"]),
            "file": self.file,
            "is_public": self.is_public,
            "configuration": self._fitted(
                without_comments(about["text"]) or self._keys_as_json(), _CONFIGURATION_BYTES
            ),
            "data": {
                "entries": entries,
                "file": self.file and shell_word(_not_like_a_flag(self.file)),
                **{key: about[key] for key in ("places", "has_winner")},
                "shown": catalog.standings.position,
                "is_final": not view.partial,
                "is_public": self.is_public,
                "total": self.scale.total,
            },
        }

    def _title(self, standings: Standings) -> str:
        """Return the name of a stage, or the label of a sweep's setting."""
        name, parameters = standings.stage["name"], standings.setting["parameters"]
        return self.privacy(name or setting_label(parameters))

    def _entries(self) -> list[dict[str, Any]]:
        """Return what the page needs to know of each entry, such as its name, colour and log."""
        records = self.view.entries
        logs = {
            index: text
            for index, record in enumerate(records)
            if not self.is_public and record["type"] != "fixed" and (text := self.view.log(index))
        }
        entries: list[dict[str, Any]] = []
        used_names: set[str] = set()
        for index, record in enumerate(records):
            name = self._public_name(record["name"])
            while name in used_names:  # Links find an entry by its name, so names must be unique.
                name += "′"
            used_names.add(name)
            entry: dict[str, Any] = {"name": name}
            if (quoted_name := self._quoted_name(record["name"])) != f"'{name}'":
                entry["argument"] = quoted_name
            if self.catalog.standings.sides[index]:
                entry["side"] = 1
            if index in self.catalog.colouring and not self.view.only_fixed:
                entry["colour"] = COLOURS[self.catalog.colouring[index]]
            if index in logs:
                entry["log"] = self._fitted(logs[index], min(_LOG_BYTES // len(logs), 50_000))
            entries.append(entry)
        for standings, place in self.view.places if self.view.stages else ():
            entries[place.entry] |= {"rank": place.rank, "last": standings.position}
        return entries

    def _quoted_name(self, name: str) -> str:
        """Quote an entry's name for a shell's replay command, or for Python if there is no file."""
        name = self.privacy.name(name)
        return shell_word(name) if self.file else repr(name)

    def _forfeits(self) -> list[dict[str, Any]]:
        """Return a record for each row of the table `forfeits`, with a shortened traceback."""
        hidden = (
            {"cause": "The organiser has the cause.", "traceback": ""} if self.is_public else {}
        )
        table = [row | hidden for row in self.view.table("forfeits")]
        positions = {
            entry["name"]: position for position, entry in enumerate(self.about["entries"])
        }
        return [
            {
                "entry": positions[row["player"]],
                "opponent": positions[row["opponent"]],
                "summary": self.privacy(wording.forfeit_summary(row)),
                "traceback": self._fitted(row["traceback"], _TRACEBACK_BYTES // len(table)),
                "repetition": row["repetition"],
                "setting": row["setting"],
            }
            for row in table
        ]

    def _fitted(self, text: str, most_bytes: int) -> str:
        return fitted(text, most_bytes, self.privacy)

    def _setting_data(self, results: _SettingResults) -> dict[str, Any]:
        """Return the data that the entries' views need for one setting, except match results.

        An entry's `facts` are its rank, the index of its leaderboard, and its row's other cells.
        """
        standings, contest = results.standings, results.contest
        facts: list[Any] = [None] * self.size  # It stays None for an entry outside this stage.
        boards: list[dict[str, Any]] = []
        for board in results.leaderboards:
            keys, titles, rows = board.table
            # Skip the first two columns (rank and name), and those of a contest's allocation.
            columns = [
                column for column, key in enumerate(keys[2:], 2) if not key.startswith("place ")
            ]
            for entry, row in zip(board.entries, rows, strict=True):
                facts[entry] = row[0].text, len(boards), [str(row[column]) for column in columns]
            boards.append(
                {
                    "size": len(rows),
                    "title": _title_after_rank(board.title),
                    "labels": [titles[column] for column in columns],
                    "plain": sum(keys[column] not in ANALYSIS_COLUMNS for column in columns),
                }
            )
        headings = contest.headings if contest else []
        return {
            "title": self._title(standings),
            "facts": facts,
            "boards": boards,
            "battles": self.presenter.battle_rules(standings.setting["rules"]),
            "rounds": standings.setting["rounds"],
            "repetitions": standings.about["repetitions"],
            "regret": standings.has_regret and not contest,
            "places": standings.setting["place_counts"],
            "constants": [
                e["constant_profiles"][standings.position] for e in self.about["entries"]
            ],
            "headings": [self.privacy(heading) for heading in headings],
            "actions": [
                [*map(self.privacy, names)] or None
                for names in standings.setting.get("action_names", ())
            ],
            "medians": [
                [row["median"] for row in stats.spread]
                for stats in (contest.allocation_stats if contest else ())
            ],
        }

    def _sections(self) -> dict[str, list[dict[str, Any]]]:
        """Draw the figures, and return them grouped by their section of the page."""
        without = ["regret", "placement", "time"] if self.view.only_fixed else []
        if self.size > _MOST_RATED:
            without.append("evolution")
        sections = defaultdict(list)
        with self.catalog.label.drawing():
            for spec in self.catalog.specs(without, _MOST_SETTINGS_DRAWN):
                sections[spec.section].append(self._draw_figure(spec))
        return sections

    def _draw_figure(self, spec: FigureSpec) -> dict[str, Any]:
        """Return a figure's specification as a dict, together with its pictures as inline SVG."""
        panels, grid = spec.panels, spec.grid
        draw = spec.draw._replace(omitted="")  # The caption already says what is left out.
        figures = list(panels.separate_figures()) if panels else [] if grid else [draw()]
        pictures = [self.catalog.label.render(figure).decode() for figure in figures]
        return spec._asdict() | {
            "pictures": [svg[svg.index("<svg") :] for svg in pictures],
            "is_wide": any(figure.get_figwidth() > NARROW for figure in figures),
        }

    def _regret_table(self, name: str) -> DisplayTable:
        """Return the first rows of the named table of regrets, formatted for display."""
        rows = list(self.view.table(name)[:_MOST_REGRET_ROWS])
        return displayed(rows, {"feedback", *self.view.hidden_columns(name)})

    def _keys_as_json(self) -> str:
        """Return the keys of a tournament that was made in Python and has no file, as JSON."""
        about: Any = self.about
        keys = {
            k: about[k] for k in ("seed", "repetitions", "rank_by", "self_play", "move_timeout")
        }
        keys |= {key: about[key] for key in ("points", "tie_breaks") if key in about}
        keys["settings"] = [
            s.get("stage", {}) | {"rounds": s["rounds"], "kind": about["kind"], **s["rules"]}
            for s in about["settings"]
        ]
        entry_keys = ("name", "type", "role", "feedback", "troops")
        keys["players"] = [
            {k: e[k] for k in entry_keys if e[k] is not None} | e["options"]
            for e in about["entries"]
        ]
        return json.dumps(keys, indent=1, ensure_ascii=False, default=str, skipkeys=True)
