"""Virtual environments with pinned packages, shared by every checkout of one user."""

import hashlib
import os
import shutil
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


def pinned_venv(name: str, python: Path) -> Path:
    """The environment of `python` that holds scripts/requirements/NAME.txt, made on first use."""
    requirements = REQUIREMENTS / f"{name}.txt"
    key = hashlib.sha256(bytes(python) + requirements.read_bytes()).hexdigest()[:10]
    venv = cache_directory() / f"{name}-{key}"
    with locked(venv.with_suffix(".lock")):
        if not (venv / "complete").exists():
            say(f"Installing {requirements.relative_to(ROOT)} into {venv}")
            shutil.rmtree(venv, ignore_errors=True)
            run(python, "-I", "-m", "venv", venv)
            pip = ["-I", "-m", "pip", "install", "--quiet", "--only-binary=:all:"]
            run(venv / "bin/python", *pip, "--requirement", requirements)
            (venv / "complete").touch()
    return venv
