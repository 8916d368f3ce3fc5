import json
import random
import sys

for line in sys.stdin:
    message = json.loads(line)
    if message["type"] == "start":
        rng = random.Random(message["seed"])
    elif message["type"] == "act":
        first = int(rng.random() * 5)
        print([first, 4 - first, 4], flush=True)
