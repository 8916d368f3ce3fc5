"""A Blotto player that asks a language model, on any server with the Chat Completions API.

It needs `pip install openai`, and the server's address in CHAT_BASE_URL. It has no default address.
"""

import os
import re
from collections import Counter

import openai
from pydantic import NonNegativeInt, PositiveFloat, PositiveInt

import arena

RESULTS = {1: "won", 0: "tied", -1: "lost"}
MEASURES = ("requests", "prompt_tokens", "completion_tokens", "illegal_answers")


class Agent(arena.Player):
    """Describes the rules and the last `memory` rounds to a model, and plays its answer.

    The model has `tries` attempts in each round, and receives the reason if an answer is illegal. A
    request that fails, or takes over `patience` seconds, is sent again up to `resends` times.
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
    ):
        self.model = model or os.environ.get("MODEL_NAME")
        self.sampling = {} if temperature is None else {"temperature": temperature}
        self.memory, self.tries, self.patience, self.resends = memory, tries, patience, resends
        self.address = os.environ.get("CHAT_BASE_URL")
        if not self.address:  # Without an address, the client would call OpenAI's own server.
            raise ValueError("Set CHAT_BASE_URL to the address of your model's server.")
        if not self.model:
            raise ValueError("Set MODEL_NAME, or give the entry a `model`.")

    def check_seat(self):
        if self.seat.rules.scoring or self.seat.rules.head_start:
            raise ValueError("Extend rules_in_words to describe `scoring` and `head_start`.")

    def start(self):
        self.client = openai.OpenAI(
            base_url=self.address,
            # Without a key, the client would send OPENAI_API_KEY, which is for another server.
            api_key=os.environ.get("CHAT_API_KEY") or "none",
            timeout=self.patience,
            max_retries=self.resends,  # The client waits as long as the server asks.
        )
        self.history, self.counts = [], Counter()

    def act(self):
        request = f"Round {len(self.history) + 1} of {self.seat.rounds}. What is your allocation?"
        messages = [
            {"role": "system", "content": rules_in_words(self.seat)},
            {"role": "user", "content": "\n".join([*self.history[-self.memory :], request])},
        ]
        for _ in range(self.tries):
            answer = self.ask(messages)
            try:
                return self.seat.space.check(allocation_in(answer))
            except arena.IllegalAction as error:
                mistake = str(error)
            self.counts["illegal_answers"] += 1
            print(f"An illegal answer ({mistake}): {answer}")
            messages += [
                {"role": "assistant", "content": answer},
                {"role": "user", "content": f"That is not legal: {mistake}. Answer again."},
            ]
        raise ValueError(f"the model gave no legal answer in {self.tries} tries: {mistake}")

    def ask(self, messages):
        """Return the model's reply. If the request fails, raise Unavailable, which is no
        forfeit.
        """
        try:
            reply = self.client.chat.completions.create(
                model=self.model, messages=messages, **self.sampling
            )
        except openai.AuthenticationError:  # Hide its message, which quotes part of the key.
            raise arena.Unavailable("the server refused the key in CHAT_API_KEY") from None
        except (openai.APIError, ValueError) as error:  # ValueError means the reply was not JSON.
            raise arena.Unavailable(f"{type(error).__name__}: {error}") from None
        if not getattr(reply, "choices", None):
            raise arena.Unavailable("the reply is not a chat completion. Check CHAT_BASE_URL")
        self.counts["requests"] += 1
        for tokens in ("prompt_tokens", "completion_tokens"):
            self.counts[tokens] += getattr(reply.usage, tokens, None) or 0
        return reply.choices[0].message.content or ""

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
    number = r"\s*-?\d+(?:\.\d+)?\s*"
    if not (lists := re.findall(rf"\[({number}(?:,{number})*)\]", answer)):
        raise arena.IllegalAction("it has no list of numbers in square brackets")
    return [float(part) if "." in part else int(part) for part in lists[-1].split(",")]
