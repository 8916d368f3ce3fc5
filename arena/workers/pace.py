"""A guess at how much work is left."""

from time import monotonic

# Of watching, before it guesses. The first match also loads kernels and plugins.
_LEAST_SECONDS, _FIRST_MATCH_SECONDS = 0.5, 3.0


class Pace:
    def __init__(self) -> None:
        self._looked, self._playing, self._is_warm = monotonic(), 0, False
        self._watched = self._worked = self._finished = 0.0

    def note(self, finished: int, playing: int) -> None:
        """The matches finished since the last note, and the workers that are playing now."""
        passed, self._looked = monotonic() - self._looked, monotonic()
        self._watched += passed * bool(self._playing)
        self._worked += passed * self._playing
        self._finished, self._playing = self._finished + finished, playing
        if finished and not self._is_warm and self._watched < _FIRST_MATCH_SECONDS:
            self._watched = self._worked = self._finished = 0.0
        self._is_warm |= bool(finished)

    def seconds(self, matches: int) -> float:
        """For one worker to play so many; 0 while it is too early to tell."""
        if self._watched < (_LEAST_SECONDS if self._is_warm else _FIRST_MATCH_SECONDS):
            return 0.0
        return matches * self._worked / max(1, self._finished + self._playing)
