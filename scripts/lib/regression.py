"""Running pg_regress against a staged server."""

import re
import shutil
from collections import Counter
from pathlib import Path

from .build import Build
from .cluster import Cluster
from .process import ROOT, attempt
from .server import Server

REGRESSION = ROOT / "sql_tests"


def every_regression_test() -> list[str]:
    return sorted(path.stem for path in REGRESSION.glob("*.sql"))


def regression_directory(build: Build, names: list[str]) -> Path:
    """pg_regress wants sql/ and expected/, and gives up at a test that has no expected file."""
    directory = build.directory / "regress"
    shutil.rmtree(directory, ignore_errors=True)
    (directory / "expected").mkdir(parents=True)
    (directory / "sql").symlink_to(REGRESSION)
    for expected in ROOT.glob("expected/*.out"):
        (directory / "expected" / expected.name).symlink_to(expected)
    for name in names:
        if not (directory / f"expected/{name}.out").exists():
            (directory / f"expected/{name}.out").touch()
    return directory


def run_regression(build: Build, server: Server, names: list[str]) -> Counter[str]:
    directory = regression_directory(build, names)
    cluster = Cluster(server).start()
    program = server.pkglibdir / "pgxs/src/test/regress/pg_regress"
    options = [f"--bindir={server.bindir}", *build.expand("$(REGRESS_OPTS)").split()]
    done = attempt(program, *options, *names, cwd=build.directory, env=cluster.client_environment())
    print(done.stdout + done.stderr)
    passed = len(re.findall(r"^ok \d+|\.\.\. ok ", done.stdout, re.MULTILINE))
    counts = Counter(passed=passed, failed=max(len(names) - passed, done.returncode != 0))
    if counts["failed"] and (directory / "regression.diffs").exists():
        print((directory / "regression.diffs").read_text(errors="replace"))
        print(f"The actual output is in {directory / 'results'}")
    if trouble := cluster.take_trouble():
        print(f"The server's log shows a crash, a sanitizer report or a leak:\n{trouble}")
        counts["failed"] += 1
    cluster.remove()
    return counts
