"""Running other programs."""

import fcntl
import os
import shlex
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
CORES = len(os.sched_getaffinity(0))

Word = str | Path


class CommandError(Exception):
    """A failure that its message explains in full."""


def say(message: str) -> None:
    sys.stdout.flush()
    print(f"== {message}", file=sys.stderr, flush=True)


def attempt(*command: Word, **options: Any) -> subprocess.CompletedProcess[str]:
    """Runs a program and collects its output, whatever its exit status."""
    if options.get("input") is None:
        options["stdin"] = subprocess.DEVNULL
    try:
        return subprocess.run(
            command, check=False, capture_output=True, text=True, errors="replace", **options
        )
    except OSError as error:
        raise CommandError(f"cannot run {command[0]}: {error.strerror}") from error


def run(*command: Word, **options: Any) -> str:
    """The standard output of a program that must succeed."""
    done = attempt(*command, **options)
    if done.returncode != 0:
        words = shlex.join(map(str, command))
        raise CommandError(f"{words} failed:\n{done.stdout}{done.stderr}".rstrip())
    return done.stdout


def show(*command: Word, **options: Any) -> bool:
    """Runs a program with our standard streams, and tells whether it succeeded."""
    sys.stdout.flush()
    return subprocess.run(command, check=False, **options).returncode == 0


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Keeps other runs of the scripts out of the block."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield
