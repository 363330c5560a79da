"""Builds postgresql-N-plcpy_*.deb for the packaged server, and prints its path."""

import argparse
import os
import shutil
import tempfile
from pathlib import Path

from .. import system
from ..build import Build
from ..process import CORES, ROOT, CommandError, run, say
from ..regression import every_regression_test, run_regression
from ..server import bare_server

SOURCES = ("Makefile", "plcpy.control", "README.md", "debian", "docs", "scripts", "sql", "src")


def build_package(version: int) -> Path:
    """Builds from a copy of the source, which is gone when this returns."""
    system.install("build-essential", "debhelper", "fakeroot", "postgresql-server-dev-all")
    say(f"Building the package for PostgreSQL {version}")
    with tempfile.TemporaryDirectory(prefix="plcpy-package-") as directory:
        source = Path(directory, "plcpy")
        source.mkdir()
        run("cp", "-a", *(ROOT / name for name in SOURCES if (ROOT / name).exists()), source)
        environment = os.environ | {"PG_SUPPORTED_VERSIONS": str(version)}
        run("pg_buildext", "updatecontrol", cwd=source, env=environment)
        options = ["--build=binary", "--no-sign", f"--jobs={CORES}"]
        run("dpkg-buildpackage", *options, cwd=source, env=environment)
        package = next(Path(directory).glob(f"postgresql-{version}-plcpy_*.deb"))
        (ROOT / ".build").mkdir(exist_ok=True)
        return Path(shutil.copy(package, ROOT / ".build"))


def check_package(build: Build, package: Path) -> None:
    say("Running the regression tests on the package's files, in a copy of the server")
    with bare_server(build) as server:
        run("dpkg-deb", "--extract", package, server.root)
        counts = run_regression(server, every_regression_test())
    if counts["failed"] or not counts["passed"]:
        raise CommandError(f"the package fails {counts['failed']} of {counts.total()} tests")


def check_uninstall(build: Build) -> None:
    build.compile()
    say("Checking that `make uninstall` removes all that `make install` adds")
    with tempfile.TemporaryDirectory(prefix="destdir-") as directory:
        build.make("install", f"DESTDIR={directory}")
        if not list(Path(directory).rglob("plcpy.so")):
            raise CommandError("`make install` does not install plcpy.so")
        build.make("uninstall", f"DESTDIR={directory}")
        if left := run("find", directory, "!", "-type", "d", "-o", "-name", "*plcpy*"):
            raise CommandError(f"`make uninstall` leaves:\n{left}")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="test it, and `make uninstall` too")
    options = parser.parse_args()
    if not system.has_apt():
        raise CommandError("a package can be built on Debian or Ubuntu only")
    build = Build.from_environment()
    pg_config = build.pg_config
    if not pg_config.is_relative_to(system.SERVERS):
        raise CommandError(
            f"PG_CONFIG must be a packaged server's: {system.SERVERS}/N/bin/pg_config"
        )
    package = build_package(int(pg_config.parents[1].name))
    if options.check:
        check_package(Build(pg_config), package)
        check_uninstall(build)
    print(package)
    return 0
