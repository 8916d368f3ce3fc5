"""Builds the JSON Schema of tournament files, for editors. `arena schema` prints it.

After changing any key, run this module to renew the copy that ships with Arena.
"""

import json
from pathlib import Path
from typing import Any

from arena.bots.contestants.program_protocol import PROGRAM, ProgramKeys
from arena.engine.config.submissions import SUBMISSIONS, SubmissionsKeys
from arena.engine.config.tournament import EntryKeys, StageKeys, Tournament
from arena.loading.plugins import registry
from arena.loading.plugins.options import options_schema


def tournament_schema() -> dict[str, Any]:
    """Return the JSON Schema of a tournament file.

    It checks the keys of built-in games and players. Any other `kind` or `type` may have any keys.
    """
    definitions: dict[str, Any] = {}

    def keys_of(schema: dict[str, Any], *, sweeps: bool = True) -> dict[str, Any]:
        """Return a model's properties and collect its definitions. With `sweeps`, allow lists."""
        definitions.update(schema.pop("$defs", {}))
        keys = schema.get("properties", {})
        return {key: _or_list(rule) if sweeps else rule for key, rule in keys.items()}

    def case(key: str, word: str, keys: dict[str, Any], required: list[str]) -> dict[str, Any]:
        """Return a rule that allows only `keys` in a table whose `key` has the value `word`."""
        return {
            "if": {"properties": {key: {"const": word}}, "required": [key]},
            "then": {"properties": keys, "required": required, "additionalProperties": False},
        }

    games, players = _built_in(registry.GAMES), _built_in(registry.PLAYERS)
    entry_keys = keys_of(EntryKeys.model_json_schema(), sweeps=False)
    entry_keys |= {key: _or_list(entry_keys[key]) for key in ("feedback", "troops")}
    entry_keys["type"] |= {"type": "string", "examples": [*players, PROGRAM, SUBMISSIONS]}
    game_cases, required_game_keys, player_cases = [], [], []
    for kind, game in games.items():
        schema = game.model_json_schema()
        game_cases.append(case("kind", kind, {"kind": {}, **keys_of(schema)}, []))
        required_game_keys.append(
            case("kind", kind, {}, []) | {"then": {"required": schema["required"]}}
        )
    for name, player in players.items():
        schema = options_schema(player)
        keys = {key: {} for key in entry_keys} | keys_of(schema)
        player_cases.append(case("type", name, keys, schema.get("required", [])))
    program = keys_of(ProgramKeys.model_json_schema(), sweeps=False)
    player_cases.append(
        case("type", PROGRAM, {key: {} for key in entry_keys} | program, ["command"])
    )
    schema = SubmissionsKeys.model_json_schema()  # Any other key may be an option of the bots.
    keys = keys_of(schema, sweeps=False) | {"command": program["command"]}
    download = {"properties": keys, "required": schema["required"]}
    player_cases.append(case("type", SUBMISSIONS, {}, []) | {"then": download})
    top = keys_of(Tournament.model_json_schema(), sweeps=False)
    top["game"] = {
        "type": "object",
        "properties": {"kind": {"type": "string", "examples": list(games)}},
        "required": ["kind"],
        "allOf": game_cases,
    }
    top["settings"]["items"] = {"type": "object", "properties": {"rounds": top["rounds"]}}
    stage = keys_of(StageKeys.model_json_schema(), sweeps=False)
    top["stages"]["items"] = {"type": "object", "properties": stage, "additionalProperties": False}
    entry = {"properties": entry_keys, "required": ["type"], "allOf": player_cases}
    top["players"] = {"type": "array", "items": {"type": ["object", "string"], **entry}}
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "Arena tournament",
        "type": "object",
        "properties": top,
        "required": ["game"],
        "if": {"required": ["settings"]},  # A setting may supply the game's required keys.
        "else": {"properties": {"game": {"allOf": required_game_keys}}},
        "additionalProperties": False,
        "$defs": definitions,
    }


def _built_in(group: str) -> dict[str, Any]:
    """Return the built-in classes of an entry-point group, keyed by name."""
    points = sorted(registry.installed(group).items())
    return {
        name: point.load() for name, point in points if registry.is_built_in_module(point.module)
    }


def _or_list(rule: dict[str, Any]) -> dict[str, Any]:
    """Extend the rule for a value so that it also allows a list of such values, as a sweep."""
    about: dict[str, Any] = {
        key: rule.pop(key) for key in ("description", "default", "title") if key in rule
    }
    about = {key: value for key, value in about.items() if key != "title" and value is not None}
    return {**about, "anyOf": [rule, {"type": "array", "items": rule, "minItems": 1}]}


if __name__ == "__main__":
    target = Path(__file__).parents[2] / "tournament.schema.json"
    target.write_text(json.dumps(tournament_schema(), indent=1) + "\n", encoding="utf-8")
