"""Three hosts that are network namespaces, on a bridge with no route out."""

import os
import subprocess
import sys
from pathlib import Path

ADDRESSES = {"head": "10.99.0.1", "node1": "10.99.0.2", "node2": "10.99.0.3"}


def ip(arguments):
    subprocess.run(["ip", *arguments.split()], check=True)


class Hosts:
    """Runs shell lines on the hosts.

    Each host has an empty home folder, and a network interface that is named after the host.
    Only the head can see the files in `contest`.
    """

    def __init__(self, folder):
        if os.getpid() != 1:
            sys.exit("Run this through test_recipes.py, which gives it namespaces of its own.")
        self.folder, self.contest = folder, folder / "contest"
        self.environment = {
            "PATH": f"{folder}/bin:{Path(sys.executable).parent}:{os.environ['PATH']}",
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_OVERRIDE_RESOURCES": '{"CPU": 1}',
            "RAY_DEFAULT_OBJECT_STORE_MAX_MEMORY_BYTES": "100000000",
        }
        self.contest.mkdir()
        (folder / "bin").mkdir()
        ip("link add switch type bridge")
        ip("link set switch up")
        for host, address in ADDRESSES.items():
            (folder / host).mkdir()
            (folder / host / "ray_bootstrap_config.yaml").write_text("{}")
            ip(f"netns add {host}")
            ip(f"link add to-{host} type veth peer name {host} netns {host}")
            ip(f"link set to-{host} master switch up")
            ip(f"-n {host} address add {address}/24 dev {host}")
            ip(f"-n {host} link set dev {host} up")
            ip(f"-n {host} link set lo up")
        self.install_script(
            "on",
            f"""export HOST=$1 HOME={folder}/$1 RAY_TMPDIR={folder}/$1; shift
            exec ip netns exec $HOST sh -c '
                [ $HOST = head ] || mount -t tmpfs none {self.contest}
                cd {self.contest} && exec "$@"' sh "$@"
            """,
        )

    def install_script(self, name, script):
        """Put a shell script on the PATH of every host."""
        file = self.folder / "bin" / name
        file.write_text(f"#!/bin/sh\n{script}")
        file.chmod(0o755)

    def start(self, host, line):
        """Start a shell line on a host, and return its process."""
        # The output goes to a file, because Ray's daemons would hold a pipe open.
        with (self.folder / host / "output").open("w") as output:
            command = [f"{self.folder}/bin/on", host, "bash", "-c", line]
            environment = os.environ | self.environment
            return subprocess.Popen(command, env=environment, stdout=output, stderr=output)

    def output(self, host):
        """Return what the host's latest line has printed so far."""
        return (self.folder / host / "output").read_text()

    def run(self, host, line, status=0):
        """Run a shell line on a host, check its exit status, and return its output."""
        found = self.start(host, line).wait(600)
        assert found == status, f"On {host}, `{line}` exited with {found}:\n{self.output(host)}"
        return self.output(host)
