"""The `play` command, in which a person plays against an entry at the keyboard."""

import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from arena.cli.output import say
from arena.engine.config.toml import load
from arena.errors import ArenaError, NoteRecord, collected_notes, note_line
from arena.games.feedback import Level
from arena.player import Player
from arena.report import match_summary
from arena.report.presenters import presenter_of_game
from arena.report.terminal import instructions
from arena.report.terminal.replay import boards_text, match_text, wrapped
from arena.report.terminal.tables import plain_console
from arena.results.replayed import Pairing
from arena.spaces.amounts import Amounts
from arena.spaces.base import Space
from arena.spaces.choices import action_names
from arena.spaces.legality import IllegalAction, NotWhole
from arena.text import printable
from arena.tools.play_by_hand import Quit, play_by_hand


class _Terminal:
    """The keyboard and the screen that the person uses."""

    def __init__(self, keyboard: TextIO) -> None:
        # Save sys.stdout now, because during a match it is redirected to capture bots' prints.
        self._keyboard, self._screen, self.width = keyboard, sys.stdout, plain_console().width

    def show(self, lines: Iterable[str]) -> None:
        self._screen.writelines(f"{line}\n" for line in lines)

    def show_wrapped(self, words: str) -> None:
        self.show(wrapped(words, self.width))

    def ask(self, prompt: str) -> str:
        """Print a prompt, and return the reply in lower case. Raise Quit if the input has ended."""
        print(prompt, end="", file=self._screen, flush=True)
        line = self._keyboard.readline()
        if not (line.endswith("\n") and self._keyboard.isatty()):
            self.show([printable(line.strip())])  # Echo the input, as a terminal would.
        if not line:
            raise Quit("The input ended.")
        return line.strip().lower()


class _Person(Player):
    """A player that asks the person at the terminal for each action."""

    def __init__(self, pairing: Pairing, terminal: _Terminal) -> None:
        self._pairing, self._terminal = pairing, terminal
        self._round, self._loss = 0, 0.0
        self._last: Any = None

    def start(self) -> None:
        """Print the rules, the places' values and how to type an action."""
        terminal = self._terminal
        terminal.show_wrapped(" ".join(instructions.rules(self._pairing, self.seat)))
        terminal.show(
            ["", *boards_text(instructions.stake_boards(self._pairing, self.seat), terminal.width)]
        )
        terminal.show_wrapped(instructions.how_to_answer(self._pairing, self.seat))

    def act(self) -> Any:
        self._terminal.show([""])
        prompt = f"Round {self._round} ({self.seat.rounds - self._round:,} left)> "
        self._last = self._current_action = self._answer(prompt, self.seat.space.check, None)
        return self._last

    def react(self, searched: tuple[int, ...]) -> Any:
        """Ask whether the person wants to change their presence after the searches so far."""
        pairing = self._pairing
        # Check the change on a spare referee, since the real one would forfeit an illegal change.
        spare = pairing.game.make_referee(pairing.spaces, (None, None), self.seat.rng)

        def check(action: Any) -> Any:
            change = {searched: action}.get
            spare.with_reactions((*searched, searched[-1]), self._current_action, change)
            return self.seat.space.check(action)

        prompt = f"  Searched so far: {' '.join(map(str, searched))}. Change, or Enter to stay> "
        self._current_action = self._answer(prompt, check, self._current_action)
        return self._current_action

    def observe(self, feedback: Any) -> None:
        """Print the round's feedback and the person's score so far."""
        self._round, self._loss = self._round + 1, self._loss + feedback.loss
        terminal, pairing = self._terminal, self._pairing
        terminal.show(
            boards_text(instructions.feedback_boards(pairing, self.seat, feedback), terminal.width)
        )
        score = pairing.game.score(pairing.side, self._loss / self._round)
        presenter = presenter_of_game(pairing.game)
        word, loss = presenter.shown_loss(pairing.game, pairing.side, feedback.loss)
        terminal.show_wrapped(f"Your {word}: {loss:z.4g}. Your score so far: {score:z.4f}.")

    def _answer(self, prompt: str, check: Callable[[Any], Any], if_blank: Any) -> Any:
        """Ask until the reply is an action that passes `check`, and return that action.

        An empty reply returns `if_blank`, or asks again if `if_blank` is None.
        """
        names = {name.lower(): name for name in action_names(self.seat.space)}
        while True:
            typed = self._terminal.ask(prompt)
            # An action's name comes before any command, since "R" and "S" may be actions.
            if name := names.get(typed) or names.get(typed.strip('"')):
                return check(name)
            if typed in ("q", "quit", "exit"):
                raise Quit("You quit.")
            if typed in ("?", "h", "help"):
                self.start()
            elif typed:
                try:
                    return check(self._action(typed))
                except IllegalAction as error:
                    reason = error.reason if isinstance(error, NotWhole) else str(error)
                    self._terminal.show_wrapped(f"Not allowed: {printable(reason)}. Try again.")
            elif if_blank is not None:
                return if_blank

    def _action(self, typed: str) -> Any:
        """Return the action for a reply, which may also be "random" or "same"."""
        if typed in ("r", "random"):
            return self.seat.space.sample(self.seat.rng)
        if typed in ("s", "same"):
            if self._last is None:
                raise IllegalAction('you have not played yet, so "same" has no action to repeat')
            return self._last
        return action_in(typed, self.seat.space)


def action_in(typed: str, space: Space) -> Any:
    """Parse typed numbers that are separated by spaces, commas or brackets.

    Amounts may also be typed as PLACE:AMOUNT, or as a single place. Where actions have names, a
    reply that is not an index is returned as it is.
    """
    if action_names(space) and not typed.isdecimal():
        return typed
    words = re.findall(r"[^\s,;()\[\]\"']+", re.sub(r"\s*([:/])\s*", r"\1", typed))
    if not isinstance(space, Amounts):
        return [_number(word) for word in words]
    size = space.shape[0]
    if words == ["nothing"]:
        return np.zeros(size)
    if ":" not in typed and (len(words) != 1 or size == 1):
        return [_number(word) for word in words]
    amounts: dict[float, float] = {}
    for before, _, after in (word.partition(":") for word in words):
        if (place := _number(before)) not in range(size):
            raise IllegalAction(f"{before} is not one of the places 0 to {size - 1}")
        if place in amounts:
            raise IllegalAction(f"place {before} is given twice")
        amounts[place] = _number(after or "1")
    return [amounts.get(place, 0) for place in range(size)]


def _number(word: str) -> float:
    """Parse a number or a fraction such as 1/4, and return an int if it is whole."""
    numerator, slash, denominator = word.partition("/")
    try:
        number = float(numerator) / float(denominator if slash else 1)
    except (ValueError, ZeroDivisionError):
        raise IllegalAction(f'"{word[:40]}" is not a number') from None
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


@contextmanager
def _private_stdin() -> Iterator[TextIO]:
    """Yield a private copy of standard input, and point the original at the null device.

    Bots inherit standard input for their debuggers, and could otherwise read the person's typing.
    """
    if sys.stdin is None:
        raise ArenaError(
            "There is no standard input to read your actions from. "
            "Run this command in a terminal, or pipe your actions into it."
        )
    with open(os.dup(0), encoding="utf-8-sig", errors="replace") as keyboard:
        with open(os.devnull, "rb") as nothing:
            os.dup2(nothing.fileno(), 0)
        try:
            yield keyboard
        finally:
            os.dup2(keyboard.fileno(), 0)


def play(
    file: Path,
    opponent: str,
    level: Level | None,
    rounds: int | None,
    repetition: int,
    setting: int,
) -> None:
    """Play a match by hand, and print how it went."""
    notes: list[NoteRecord] = []
    with _private_stdin() as keyboard, collected_notes(notes):
        terminal = _Terminal(keyboard)
        transcript, level, interrupted = play_by_hand(
            load(file),
            opponent,
            lambda pairing: _Person(pairing, terminal),
            level,
            rounds,
            repetition,
            setting,
        )
    terminal.show(["", ""] if interrupted else [""])  # Ctrl-C leaves the prompt's line unfinished.
    if level == "full":
        terminal.show(match_text(transcript, terminal.width))
    else:
        # This feedback level must not reveal the opponent's actions or the best action.
        for sentence in match_summary.verdict(transcript, with_regret=False):
            terminal.show_wrapped(sentence)
    if not transcript.played:
        terminal.show_wrapped("No round was played.")
    sys.stdout.flush()
    for note in notes:
        say(note_line(note))
    if interrupted:
        raise KeyboardInterrupt
    if transcript.forfeits:
        forfeit = transcript.forfeits[0]  # A person cannot forfeit, so there is only one.
        raise ArenaError(forfeit.message(transcript.pairing.names[forfeit.side]))
