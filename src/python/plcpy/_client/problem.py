"""The one kind of error that the command expects."""

from collections.abc import Iterator
from contextlib import contextmanager


class Problem(Exception):
    """Something for the user to put right. The command prints it, with no traceback."""


@contextmanager
def concerning(subject: str) -> Iterator[None]:
    """Says what any Problem in the block is about."""
    try:
        yield
    except Problem as problem:
        raise Problem(f"{subject}: {problem}") from None
