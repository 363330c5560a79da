"""Virtual environments with pinned packages, shared by every checkout of one user."""

import hashlib
import os
import shutil
from collections.abc import Callable
from pathlib import Path

from .process import ROOT, CommandError, locked, run, say

REQUIREMENTS = ROOT / "scripts/requirements"


def cache_directory() -> Path:
    """Outside the home directory, which the server's user may be unable to read."""
    directory = Path(os.environ.get("PLCPY_CACHE") or f"/var/tmp/plcpy-cache-{os.geteuid()}")
    directory.mkdir(parents=True, exist_ok=True)
    if directory.lstat().st_uid != os.geteuid():
        raise CommandError(f"{directory} belongs to another user; set PLCPY_CACHE")
    return directory.absolute()


def made_once(name: str, key: bytes, make: Callable[[Path], None]) -> Path:
    """A directory of the cache, which `make` creates when this key is first asked for."""
    target = cache_directory() / f"{name}-{hashlib.sha256(key).hexdigest()[:10]}"
    with locked(target.with_suffix(".lock")):
        if not (target / "complete").exists():
            shutil.rmtree(target, ignore_errors=True)
            make(target)
            (target / "complete").touch()
    return target


def cached(name: str, install: Callable[[Path, Path], None], variant: bytes = b"") -> Path:
    """The directory into which `install` puts scripts/requirements/NAME.txt, on first use."""
    requirements = REQUIREMENTS / f"{name}.txt"

    def make(target: Path) -> None:
        say(f"Installing {requirements.relative_to(ROOT)} into {target}")
        install(requirements, target)

    return made_once(name, variant + requirements.read_bytes(), make)


def pinned_venv(name: str, python: Path) -> Path:
    def install(requirements: Path, venv: Path) -> None:
        run(python, "-I", "-m", "venv", venv)
        pip = ["-I", "-m", "pip", "install", "--quiet", "--only-binary=:all:"]
        run(venv / "bin/python", *pip, "--requirement", requirements)

    return cached(name, install, bytes(python))
