"""A Service for testing templates without a game. It evaluates the expressions that it is sent."""

import os
import random
import subprocess
import threading
import time

from arena.bots.isolation import wire
from arena.bots.isolation.clock import ACT, MARKER


class Evaluator:
    offered, is_single_use = None, False

    def __init__(self, spec, clock, cache):
        self._clock = clock
        self._names = {m.__name__: m for m in (os, random, subprocess, threading, time)}
        self._names |= {"wire": wire, "kept": []}
        exec(spec.files.code.get(spec.files.cwd / "on_import", b""), self._names)

    def serve(self, requests, answers):
        self._names["answers"] = answers
        while request := wire.read_request(requests):
            self._clock.state[MARKER] = ACT
            wire.write_answer(answers, wire.as_json(eval(request[0], self._names)))
