"""Stands in for the library outside the server, where its own module of this name is built in."""

from collections.abc import Callable
from typing import Any, NoReturn


def needs_server(what: str) -> Callable[..., NoReturn]:
    def refuse(*arguments: object, **keywords: object) -> NoReturn:
        raise RuntimeError(
            f"{what} needs the database, and this code is not running in PostgreSQL; "
            "call it from a function, or replace it with a mock in a unit test"
        )

    return refuse


def adapters_changed() -> None:
    """There is no function, plan or cursor to tell."""


def backend_is_configured() -> bool:
    return False


def shortcuts() -> bool:
    return False


def running_adapters() -> Any:
    import plpy

    return plpy.adapters


def __getattr__(name: str) -> Any:
    if name == "version":
        from importlib.metadata import distributions

        # A copy that is merely on sys.path has none.
        return next((each.version for each in distributions(name="plcpy")), "unknown")
    if name.startswith("_"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return needs_server("this part of plcpy")
