"""Builds plcpy and gives a short tour of it in a throwaway cluster."""

import argparse
import os
import re
import signal
import subprocess

from ..build import Build
from ..cluster import Cluster
from ..process import ROOT, CommandError, say, show
from ..server import staged_server


def run_tour(cluster: Cluster, name: str) -> None:
    """Prints each statement and its result. Only those marked `-- fails` may fail."""
    script = (ROOT / "scripts/sql" / name).read_text()
    output = subprocess.run(
        [cluster.server.bindir / "psql", "--no-psqlrc", "--quiet", "--echo-all"],
        input=script,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        env=cluster.client_environment(),
        check=True,
    ).stdout
    print(re.sub(r"\n*^(?=-- \d)", "\n\n", output, flags=re.MULTILINE).strip(), end="\n\n")
    if len(re.findall(r"^ERROR:", output, re.MULTILINE)) != script.count("-- fails"):
        raise CommandError("the tour did not go as it should")


def open_shell(cluster: Cluster) -> None:
    say("This is psql in the same database. Leave it with \\q, which removes the cluster.")
    # Ctrl-C is now psql's, to cancel a query with.
    signal.signal(signal.SIGINT, lambda *_: None)
    environment = {**os.environ, **cluster.client_environment(), "PSQL_HISTORY": os.devnull}
    show(cluster.server.bindir / "psql", env=environment)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shell", action="store_true", help="stay in psql after the tour")
    options = parser.parse_args()
    with staged_server(Build.from_environment()) as server:
        cluster = Cluster(server, {"jit": "off"}).start()
        run_tour(cluster, "demo.sql")
        if server.plpython_problem:
            say(f"Leaving out the comparison of speed: {server.plpython_problem}")
        else:
            run_tour(cluster, "demo_speed.sql")
        if options.shell:
            open_shell(cluster)
    return 0
