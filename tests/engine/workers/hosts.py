"""Three hosts that are network namespaces, on a bridge with no route out."""

import os
import subprocess
import sys
from pathlib import Path
from typing import Any

ADDRESSES = {"head": "10.99.0.1", "node1": "10.99.0.2", "node2": "10.99.0.3"}


def ip(arguments: str) -> None:
    subprocess.run(["ip", *arguments.split()], check=True)


class BotProcessPool:
    """Each has a fresh account. Only the head sees what is in `contest`."""

    def __init__(self, folder: Path) -> None:
        if os.getpid() != 1:
            sys.exit("Run this through scripts/cluster-test, which gives it namespaces of its own.")
        subprocess.run(["mount", "-t", "tmpfs", "none", "/run"], check=True)
        self.folder, self.contest = folder, folder / "contest"
        self.environment = {
            "PATH": f"{folder}/bin:{Path(sys.executable).parent}:{os.environ['PATH']}",
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_OVERRIDE_RESOURCES": '{"CPU": 1}',
            "RAY_DEFAULT_OBJECT_STORE_MAX_MEMORY_BYTES": "100000000",
        }
        for made in (self.contest, folder / "bin"):
            made.mkdir()
        ip("link add switch type bridge")
        ip("link set switch up")
        for host, address in ADDRESSES.items():
            (folder / host).mkdir()
            (folder / host / "ray_bootstrap_config.yaml").write_text("{}")
            ip(f"netns add {host}")
            ip(f"link add to-{host} type veth peer name eth0 netns {host}")
            ip(f"link set to-{host} master switch up")
            ip(f"-n {host} address add {address}/24 dev eth0")
            ip(f"-n {host} link set eth0 up")
            ip(f"-n {host} link set lo up")
        self.program(
            "on",
            f"""export HOST=$1 HOME={folder}/$1 RAY_TMPDIR={folder}/$1; shift
            exec ip netns exec $HOST sh -c '
                [ $HOST = head ] || mount -t tmpfs none {self.contest}
                cd {self.contest} && exec "$@"' sh "$@"
            """,
        )

    def program(self, name: str, script: str) -> None:
        file = self.folder / "bin" / name
        file.write_text(f"#!/bin/sh\n{script}")
        file.chmod(0o755)

    def start(self, host: str, line: str) -> "subprocess.Popen[str]":
        """Its output goes to a file, as Ray's daemons would hold a pipe open."""
        with (self.folder / host / "output").open("w") as output:
            command = [f"{self.folder}/bin/on", host, "bash", "-c", line]
            options: dict[str, Any] = {"stdout": output, "stderr": output, "text": True}
            return subprocess.Popen(command, env=os.environ | self.environment, **options)

    def output(self, host: str) -> str:
        return (self.folder / host / "output").read_text()

    def run(self, host: str, line: str, status: int = 0) -> str:
        if self.start(host, line).wait(600) != status:
            raise RuntimeError(f"on {host}, `{line}` said:\n{self.output(host)}")
        return self.output(host)
