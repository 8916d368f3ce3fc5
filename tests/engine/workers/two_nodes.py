"""Runs a Ray cluster on loopback, adding and removing nodes as standard input asks."""

import json
import os
import sys
from unittest.mock import patch

from ray.cluster_utils import Cluster

assert (
    os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] == os.environ["RAY_USAGE_STATS_ENABLED"] == "0"
)

with patch("ray._private.node.Node.start_api_server"):
    head = {"num_cpus": 0, "include_dashboard": False}
    cluster = Cluster(initialize_head=True, head_node_args=head)
nodes = []
try:
    print(cluster.address, flush=True)
    for line in sys.stdin:
        if isinstance(request := json.loads(line), bool):
            cluster.remove_node(nodes.pop(0), allow_graceful=request)
        else:
            cpus, gpus = request.pop("cpus", 1), request.pop("gpus", 0)
            nodes.append(cluster.add_node(num_cpus=cpus, num_gpus=gpus, env_vars=request))
        print("done", flush=True)
finally:
    cluster.shutdown()
