"""Running pg_regress against a staged server."""

import re
import shutil
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from .chapters import Suites
from .cluster import Cluster
from .process import ROOT, CommandError, attempt, say
from .server import Server

SHORTCUTS = "LOAD 'plcpy'; SELECT setting FROM pg_settings WHERE name = 'plcpy.shortcuts'"


def every_regression_test() -> list[str]:
    return list(Suites().regression)


def regression_directory(parent: Path, names: list[str]) -> Path:
    """pg_regress wants a flat sql/ and expected/, and gives up at a test with no expected file."""
    directory = parent / "regress"
    shutil.rmtree(directory, ignore_errors=True)
    (directory / "expected").mkdir(parents=True)
    (directory / "sql").mkdir()
    (directory / "sql/include").symlink_to(ROOT / "sql_tests/include")
    suites = Suites()
    for name in names:
        (directory / f"sql/{name}.sql").symlink_to(suites.regression[name])
        if name in suites.expected:
            (directory / f"expected/{name}.out").symlink_to(suites.expected[name])
        else:
            (directory / f"expected/{name}.out").touch()
    return directory


def run_on(cluster: Cluster, parent: Path, names: list[str]) -> tuple[Counter[str], str]:
    """The counts and the report of one run, whose files go under `parent`."""
    server = cluster.server
    directory = regression_directory(parent, names)
    program = server.pkglibdir / "pgxs/src/test/regress/pg_regress"
    options = [f"--bindir={server.bindir}", *server.build.expand("$(REGRESS_OPTS)").split()]
    done = attempt(program, *options, *names, cwd=parent, env=cluster.client_environment())
    report = [done.stdout + done.stderr]
    passed = len(re.findall(r"^ok \d+|\.\.\. ok ", done.stdout, re.MULTILINE))
    counts = Counter(passed=passed, failed=max(len(names) - passed, done.returncode != 0))
    if counts["failed"] and (directory / "regression.diffs").exists():
        report.append((directory / "regression.diffs").read_text(errors="replace"))
        report.append(f"The actual output is in {directory / 'results'}")
    if trouble := cluster.take_trouble():
        report.append(f"The server's log shows a crash, a sanitizer report or a leak:\n{trouble}")
        counts["failed"] += 1
    return counts, "\n".join(report)


def run_regression(server: Server, names: list[str]) -> Counter[str]:
    """Runs the tests with shortcuts and without, side by side, against the same expected files."""
    directory = server.build.directory
    parents = {"on": directory, "off": directory / "no-shortcuts"}
    clusters = {state: Cluster(server, {"plcpy.shortcuts": state}).start() for state in parents}
    for state, cluster in clusters.items():
        # The server also accepts a name that no library defines, but does not list it.
        if cluster.psql(SHORTCUTS) != state:
            raise CommandError(f"plcpy.shortcuts = {state} does not take effect")
    # Not waited for at an interrupt: the runs end when the clusters are stopped.
    pool = ThreadPoolExecutor()
    runs = {state: pool.submit(run_on, clusters[state], parents[state], names) for state in parents}
    pool.shutdown(wait=False)
    total: Counter[str] = Counter()
    for state, run in runs.items():
        say(f"Regression tests with plcpy.shortcuts = {state}")
        counts, report = run.result()
        print(report)
        total += counts
        clusters[state].remove()
    return total
