"""A Blotto player that asks a language model, on any server with the Chat Completions API.

It needs `pip install openai`, and the server's address in CHAT_BASE_URL. It has no default address.
"""

import os
import re
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from email.utils import parsedate_to_datetime

import openai
from pydantic import NonNegativeInt, PositiveFloat, PositiveInt

import arena

RESULTS = {1: "won", 0: "tied", -1: "lost"}
MEASURES = ("requests", "prompt_tokens", "completion_tokens", "illegal_answers")
# Servers differ in their words for `finish_reason`. Any other word counts as the server's failure.
FINISHED = ("stop", "eos", "end_turn", "stop_sequence")
CUT_OFF = ("length", "model_length", "max_tokens", "content_filter", "tool_calls")


class ServerError(Exception):
    """A request that failed. Its `status` is an HTTP status, or 500 if the server gave none."""

    def __init__(self, message, status=500, retry_after=None):
        super().__init__(message)
        self.status, self.retry_after = status, retry_after


class Agent(arena.Player):
    """Describes the rules and the last `memory` rounds to a model, and plays its answer.

    The model has `tries` attempts in each round, and receives the reason if an answer is illegal. A
    request that fails, or takes over `patience` seconds, is sent again up to `resends` times. Rate
    limits are waited out. A round that would take over `round_seconds` is an outage, so keep that
    below the tournament's `move_timeout`.
    """

    games = ("blotto",)
    feedback_levels = ("outcomes", "full")

    def __init__(
        self,
        model: str | None = None,
        temperature: float | None = None,
        memory: PositiveInt = 20,
        tries: PositiveInt = 3,
        patience: PositiveFloat = 60.0,
        resends: NonNegativeInt = 4,
        round_seconds: PositiveFloat = 900.0,
    ):
        self.model = model or os.environ.get("MODEL_NAME")
        self.sampling = {} if temperature is None else {"temperature": temperature}
        self.memory, self.tries, self.patience, self.resends = memory, tries, patience, resends
        self.round_seconds = round_seconds
        self.address = os.environ.get("CHAT_BASE_URL")
        if not self.address:  # Without an address, the client would call OpenAI's own server.
            raise ValueError("Set CHAT_BASE_URL to the address of your model's server.")
        if not self.model:
            raise ValueError("Set MODEL_NAME, or give the entry a `model`.")

    def check_seat(self):
        if self.seat.rules.scoring or self.seat.rules.head_start:
            raise ValueError("Extend rules_in_words to describe `scoring` and `head_start`.")

    def start(self):
        self.history, self.counts = [], Counter()

    def act(self):
        request = f"Round {len(self.history) + 1} of {self.seat.rounds}. What is your allocation?"
        messages = [
            {"role": "system", "content": rules_in_words(self.seat)},
            {"role": "user", "content": "\n".join([*self.history[-self.memory :], request])},
        ]
        deadline = time.monotonic() + min(self.round_seconds, 0.9 * self.seat.time_left())
        for _ in range(self.tries):
            answer, finish_reason = self.ask(messages, deadline)
            try:
                if finish_reason in CUT_OFF:
                    raise arena.IllegalAction(f"it was cut off ({finish_reason}), so be brief")
                return self.seat.space.check(allocation_in(answer))
            except arena.IllegalAction as error:
                mistake = str(error)
            self.counts["illegal_answers"] += 1
            print(f"An illegal answer ({mistake}): {answer}")
            messages += [
                {"role": "assistant", "content": answer or "(no answer)"},
                {"role": "user", "content": f"That is not legal: {mistake}. Answer again."},
            ]
        raise ValueError(f"the model gave no legal answer in {self.tries} tries: {mistake}")

    def ask(self, messages, deadline):
        """Return the model's answer and its finish_reason, or raise Unavailable for an outage."""
        failures, backoff = 0, 1
        while (seconds_left := deadline - time.monotonic()) > 0:
            try:
                return self.read(self.post(messages, min(self.patience, seconds_left)))
            except ServerError as error:
                problem, status, wait = str(error), error.status, error.retry_after or backoff
            if status == 401:  # Hide the server's message, which quotes part of the key.
                raise arena.Unavailable("the server refused the key in CHAT_API_KEY")
            if status != 429 or "insufficient_quota" in problem:  # This is not a rate limit.
                failures += 1
                if failures > self.resends or (status < 500 and status not in (408, 409)):
                    raise arena.Unavailable(problem)
            if wait >= deadline - time.monotonic():
                raise arena.Unavailable(f"a wait of {wait:.0f} s passes round_seconds: {problem}")
            print(f"Waiting {wait:.0f} s, because {problem}")
            time.sleep(wait)
            backoff = min(2 * backoff, 60)
        raise arena.Unavailable("the model's answers took longer than round_seconds")

    def post(self, messages, seconds):
        """Send one request, and return the server's whole response within `seconds`."""
        # Without a key, the client would send OPENAI_API_KEY, which is for another server.
        key = os.environ.get("CHAT_API_KEY") or "none"
        with openai.OpenAI(base_url=self.address, api_key=key, max_retries=0) as client:
            # The client's timeout restarts at every byte, so wait for it from another thread.
            request = ThreadPoolExecutor().submit(
                client.chat.completions.with_raw_response.create,
                model=self.model,
                messages=messages,
                timeout=seconds + 1,
                **self.sampling,
            )
            try:
                return request.result(seconds).http_response
            except openai.APIStatusError as error:
                return error.response
            except openai.APIError as error:
                raise ServerError(f"the request failed: {error.__cause__ or error}") from None
            except TimeoutError:
                raise ServerError(f"the server did not answer within {seconds:g} s") from None

    def read(self, response):
        """Return a response's answer and finish_reason, and count its tokens."""
        try:
            reply = response.json()
            choice = (reply.get("choices") or [{}])[0]
            # A provider's error may come with any status, even 200.
            error = reply.get("error") or choice.get("error")
        except (ValueError, AttributeError):
            choice, error = {}, None
        finish_reason = choice.get("finish_reason", "stop")
        if error or not response.is_success or finish_reason not in FINISHED + CUT_OFF:
            code = error.get("code") if isinstance(error, dict) else None
            status = code if code in range(400, 600) else response.status_code
            problem = f"the server answered {status}: {str(error or response.text.strip())[:500]}"
            raise ServerError(problem, 500 if status == 200 else status, retry_after(response))
        if not choice.get("message"):
            raise ServerError(f"CHAT_BASE_URL gave no chat completion, but {response.text[:500]!r}")
        self.counts["requests"] += 1
        for tokens in ("prompt_tokens", "completion_tokens"):
            self.counts[tokens] += (reply.get("usage") or {}).get(tokens) or 0
        content = choice["message"].get("content") or ""
        if isinstance(content, list):  # Leave out the other parts, such as the model's thoughts.
            content = "".join(part["text"] for part in content if part.get("type") == "text")
        return content, finish_reason

    def observe(self, feedback):
        results = ", ".join(RESULTS[outcome] for outcome in feedback.outcomes)
        summary = (
            f"In round {feedback.round + 1} you played {list(feedback.action)}, and {results}."
        )
        if self.seat.feedback == "full":
            summary += f" Your opponent played {list(feedback.opponent_action)}."
            summary += (
                f" The battlefields were worth {[round(float(v), 3) for v in feedback.values]}."
            )
        self.history.append(f"{summary} You scored {1 - feedback.loss:.0%}.")

    def measures(self):
        return {name: self.counts[name] for name in MEASURES}


def retry_after(response):
    """Return the seconds for which the server asks to be left alone, or None."""
    text = response.headers.get("Retry-After", "")
    with suppress(ValueError):
        return max(0, float(text))
    with suppress(ValueError):
        return max(0, parsedate_to_datetime(text).timestamp() - time.time())


def rules_in_words(seat):
    """Return the system prompt, which explains the game's rules to the model."""
    rules = seat.rules
    sentences = [
        f"You are playing {seat.rounds} rounds of Colonel Blotto against one opponent.",
        f"In each round you divide {'exactly' if rules.spend_all else 'at most'} "
        f"{seat.space.troops} troops among {rules.battlefields} battlefields, in whole numbers.",
        "Your opponent divides theirs at the same time, unseen.",
    ]
    if rules.max_troops:
        sentences.append(
            f"The most troops allowed on each battlefield are {list(rules.max_troops)}."
        )
    if rules.win_by == "lottery":
        sentences.append("With x troops against y, you win a battlefield with chance x / (x + y).")
    else:
        tie = "gives each side half its value" if rules.ties == "split" else "scores for nobody"
        sentences.append(f"A battlefield goes to the side with more troops there. A tie {tie}.")
    if isinstance(rules.values, tuple):
        sentences.append(f"The battlefields are worth {list(rules.values)}.")
    else:
        sentences.append("The battlefields may differ in value.")
    if rules.payoff == "winner":
        sentences.append("The side that wins more value takes the round. Take as many as you can.")
    else:
        sentences.append("You score your share of the value. Score as much as you can.")
    sentences.append(
        f"End your answer with your allocation, as {rules.battlefields} numbers in square brackets."
    )
    return " ".join(sentences)


def allocation_in(answer):
    """Return the last list of numbers in the answer, since a model may first consider others."""
    answer = re.sub(r"\\(right|[,;:!])?", "", answer)  # A model may write the list in LaTeX.
    number = r"\s*-?\d+(?:\.\d+)?\s*"
    if not (lists := re.findall(rf"\[({number}(?:,{number})*)\]", answer)):
        raise arena.IllegalAction("it has no list of numbers in square brackets")
    return [float(part) if "." in part else int(part) for part in lists[-1].split(",")]
