"""The `players` command, which describes the installed types of player."""

import inspect
import json
import textwrap
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from arena.cli.output import say
from arena.errors import InputError
from arena.loading.plugins import registry
from arena.loading.plugins.options import Option, options_of
from arena.player import Player
from arena.results.wording import command
from arena.text import printable


def players(only: str | None) -> None:
    """Print a summary of every type of player, or the full description of the type `only`."""
    for name in [only] if only else sorted(registry.installed(registry.PLAYERS)):
        try:
            plugin = registry.find(name, registry.PLAYERS, Player, Path.cwd())
        except ValueError as error:
            if only:
                raise InputError(str(error)) from None
            say(f"The type {name} cannot be used: {error}\n")
            continue
        cls = plugin.cls
        fits = [*(cls.games or ()), *(cls.roles or ())]
        paragraphs = inspect.cleandoc(cls.__doc__ or "").split("\n\n")[: None if only else 1]
        if options := [_option(key, option) for key, option in options_of(cls).items()]:
            paragraphs.append(f"Options: {', '.join(options)}")
        about = ", ".join([*fits, f"feedback: {' or '.join(cls.feedback_levels)}"])
        print(printable(f"{plugin.label}  [{about}]"))
        for paragraph in filter(None, paragraphs):
            text = printable(" ".join(paragraph.split()))
            print(
                textwrap.fill(
                    text,
                    80,
                    initial_indent="    ",
                    subsequent_indent="    ",
                    break_on_hyphens=False,
                )
            )
        print()
    if not only:
        print(f"For more about one type: {command('players', 'exp3-oe')}")


def _option(key: str, option: Option) -> str:
    """Format an option with its default and any other choices, as in tuning="adaptive"|"paper"."""
    if option.required:
        return f"{key} (required)"
    words: list[Any] = [] if option.default is None else [option.default]
    if get_origin(option.annotation) is Literal:
        words += [word for word in get_args(option.annotation) if word != option.default]
    choices = "|".join(json.dumps(word, default=str) for word in words)
    return f"{key}={choices}" if choices else key
