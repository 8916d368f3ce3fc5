"""Starts the embedded Ray, and prints what comes of joining it with its token, and without."""

import json
import os
import subprocess
import sys

import ray  # first, as a caller may have: Ray then reads its settings before Arena sets them

from arena.engine.workers.backend import Needs
from arena.engine.workers.ray.embedded import embedded_ray

JOIN = """
import sys
from arena.errors import ArenaError
from arena.engine.workers.ray.cluster import connected
try:
    with connected(sys.argv[1]):
        print("joined")
except ArenaError as error:
    print(error)
"""

with embedded_ray(1, Needs(1, 0), 0):
    command = [sys.executable, "-c", JOIN, ray.get_runtime_context().gcs_address]
    stranger = {key: value for key, value in os.environ.items() if "RAY_AUTH" not in key}
    environments = {
        "its token": os.environ,
        "no token": stranger | {"RAY_AUTH_MODE": "disabled"},
        "another token": stranger | {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": "guess"},
    }
    said = {
        name: subprocess.run(
            command, env=env, stdout=subprocess.PIPE, text=True, timeout=100
        ).stdout
        for name, env in environments.items()
    }
print(json.dumps(said))
