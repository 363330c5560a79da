"""The newest PostgreSQL, which PyPI has before a stable distribution does."""

import sys
import zipfile
from pathlib import Path

from . import system
from .process import run
from .venvs import cached

LIBRARIES = ("libgssapi-krb5-2", "liblz4-1", "libxml2", "libzstd1", "tzdata")


def unpack(requirements: Path, target: Path) -> None:
    """Only the archive inside the wheel is used, so the Python that it asks for is not needed."""
    run(sys.executable, "-I", "-m", "venv", target / "venv")
    pip = [str(target / "venv/bin/python"), "-I", "-m", "pip"]
    options = ["--quiet", "--no-deps", "--only-binary=:all:", "--python-version=3.12"]
    run(*pip, "download", *options, "--dest", target, "--requirement", requirements)
    with zipfile.ZipFile(next(target.glob("*.whl"))) as wheel:
        member = next(name for name in wheel.namelist() if name.endswith(".tar.gz"))
        archive = wheel.extract(member, target)
    run("tar", "-xf", archive, "--strip-components=1", "--no-same-owner", "-C", target)


def newest_pg_config() -> Path:
    system.install("python3-venv", *LIBRARIES)
    return cached("server", unpack) / "bin/pg_config"
