"""The names, signatures, commands and keys that users' programs and files rely on.

Sets are sorted dicts, so that a later release may add to them.
"""

import inspect
import json
import re
from importlib import import_module
from importlib.metadata import entry_points

from tests.pinned.pins import REQUIRED, command

MODULES = ("arena", "arena.testing", "arena.pettingzoo", "arena.rl")
PYDANTIC_HOOKS = {"model_config", "model_post_init"}


def _set(names):
    return dict.fromkeys(sorted(names), True)


def _is_literal(value):
    if isinstance(value, tuple):
        return all(map(_is_literal, value))
    return isinstance(value, str | int | float | None)


def _signature(function):
    found = {REQUIRED: []}
    for at, parameter in enumerate(inspect.signature(function).parameters.values()):
        name, kind = parameter.name, parameter.kind
        if kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            found["*" if kind is parameter.VAR_POSITIONAL else "**"] = {}
            continue
        found[name] = {} if kind is parameter.KEYWORD_ONLY else {"at": at}
        if parameter.default is parameter.empty:
            found[REQUIRED].append(name)
        elif _is_literal(parameter.default):
            found[name]["default"] = parameter.default
        else:
            found[name]["optional"] = True
    return found


def _member_names(cls):
    own = [base for base in cls.__mro__ if base.__module__.split(".")[0] == "arena"]
    names = {name for base in own for name in (*vars(base), *inspect.get_annotations(base))}
    return sorted(name for name in names - PYDANTIC_HOOKS if not name.startswith("_"))


def _constructor(cls):
    if hasattr(cls, "model_fields"):
        fields = dict(sorted(cls.model_fields.items()))
        return {REQUIRED: [name for name, field in fields.items() if field.is_required()]} | {
            name: {"default": field.default} if _is_literal(field.default) else {}
            for name, field in fields.items()
        }
    return {} if issubclass(cls, Exception) or inspect.isabstract(cls) else _signature(cls)


def _describe(thing, exported):
    if not inspect.isclass(thing):
        return _signature(thing) if callable(thing) else {}
    members = {name: getattr(thing, name, None) for name in _member_names(thing)}
    bases = exported | {"Exception": Exception, "ValueError": ValueError, "tuple": tuple}
    return {
        "bases": _set(
            name for name, base in bases.items() if base is not thing and base in thing.__mro__
        ),
        "arguments": _constructor(thing),
        "abstract": {REQUIRED: sorted(getattr(thing, "__abstractmethods__", ()))},
        "members": {
            name: _signature(member) if callable(member) and inspect.isroutine(member) else {}
            for name, member in members.items()
        },
    }


def _exports(module):
    module = import_module(module)
    return {name: getattr(module, name) for name in sorted(module.__all__)}


def names():
    classes = {name: one for name, one in _exports("arena").items() if inspect.isclass(one)}
    return {
        module: {name: _describe(thing, classes) for name, thing in _exports(module).items()}
        for module in MODULES
    }


def built_in_paths():
    points = entry_points(group="arena.players")
    return dict(sorted((point.name, point.value) for point in points))


def built_ins(paths=None):
    """Describe each built-in player, imported by its released path and not by its entry point."""
    found = {}
    for name, path in (paths or built_in_paths()).items():
        module, _, attribute = path.partition(":")
        cls = getattr(import_module(module), attribute)
        found[name] = {
            "path": path,
            "arguments": _signature(cls),
            "default level": cls.feedback_levels[0],
            "levels": _set(cls.feedback_levels),
            "members": _set(_member_names(cls)),
        }
    return found


def _help(*words):
    text = command(*words, "--help")
    arguments = re.search(r"^Arguments:\n(.*?)\n\n", text, re.M | re.S)
    items = re.split(r"^  (?=\S)", arguments[1], flags=re.M)[1:] if arguments else []
    options = {}
    for line in re.findall(r"^  (-\S.*?)(?:  |$)", text, re.M):
        choices = re.search(r"[<\[](\S+\|\S+)[>\]]", line)
        for flag in re.findall(r"(?<![\w-])--?[a-z][\w-]*", line):
            options[flag] = _set(choices[1].split("|") if choices else ())
    return text, {
        "arguments": {item.split()[0].strip("[]{}").lower(): at for at, item in enumerate(items)},
        REQUIRED: [item.split()[0].strip("[]{}").lower() for item in items if "[required]" in item],
        "options": dict(sorted(options.items())),
    }


def commands():
    text, top = _help()
    listed = re.findall(r"^  ([a-z][\w-]*)", text.partition("Commands:")[2], re.M)
    return {"arena": top} | {name: _help(name)[1] for name in sorted(listed)}


def file_keys():
    """Return each key in the schema, such as `game.(blotto).ties`, with defaults and choices."""
    schema, found = json.loads(command("schema")), {}

    def visit(node, place):
        if not isinstance(node, dict):
            return
        if "$ref" in node:
            visit(schema["$defs"][node["$ref"].rpartition("/")[2]], place)
        if node.get("default") is not None:
            found[f"{place} default"] = node["default"]
        for word in node.get("enum", [node["const"]] if "const" in node else []):
            found[f"{place} = {word}"] = True
        for key, child in node.get("properties", {}).items():
            found[f"{place}.{key}"] = True
            visit(child, f"{place}.{key}")
        for child in (node.get("items"), *node.get("anyOf", ()), *node.get("allOf", ())):
            visit(child, place)
        for condition in node.get("if", {}).get("properties", {}).values():
            for kind in condition.get("enum", [condition.get("const")]):
                visit(node.get("then"), f"{place}.({kind})")

    visit(schema, "")
    return {key.lstrip("."): value for key, value in sorted(found.items())}


SURFACE = {"surface-names": names, "surface-commands": commands, "surface-keys": file_keys}
