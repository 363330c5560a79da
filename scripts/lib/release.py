"""Earlier releases, built from the git history, for the tests of upgrading from them."""

import shutil
from pathlib import Path

from .build import Build
from .process import CORES, ROOT, attempt, run
from .venvs import made_once

COMMITS = {"1.0": "d2fc9dbd9abe92ce2dfed8714c933e991265cc8b"}


def is_in_history(version: str) -> bool:
    """An exported tree or a shallow clone does not have it."""
    asked = ["git", "cat-file", "-e", f"{COMMITS[version]}^{{commit}}"]
    return shutil.which("git") is not None and attempt(*asked, cwd=ROOT).returncode == 0


def export(version: str, directory: Path) -> Path:
    """Writes the release's source into a new directory."""
    directory.mkdir(parents=True)
    archive = directory / "source.tar"
    run("git", "archive", "--output", archive, COMMITS[version], cwd=ROOT)
    run("tar", "-xf", archive, "--no-same-owner", "-C", directory)
    archive.unlink()
    return directory


def installed_files(version: str, build: Build) -> Path:
    """A DESTDIR that holds the release, for the server and the Python of `build`."""
    variables = [f"PG_CONFIG={build.pg_config}", f"PYTHON={build.python}", "COPT=-O0 -g0"]

    def install(target: Path) -> None:
        source = export(version, target / "source")
        # Other tests are running meanwhile.
        make = ["nice", "make", "-s", f"-j{CORES}", *variables]
        run(*make, cwd=source)
        run(*make, "install", f"DESTDIR={target / 'files'}", cwd=source)
        shutil.rmtree(source)

    facts = [COMMITS[version], *variables, run(build.pg_config), run(build.python, "-VV")]
    return made_once("release", repr(facts).encode(), install) / "files"
