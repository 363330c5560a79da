"""Contexts, as the files that AdaptersMap is built from see them."""

from __future__ import annotations

import _plcpy

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Protocol, TypeVar

    Map = TypeVar("Map")

    class HasAdapters(Protocol):
        """A plcpy.abc.AdaptContext, for code that only passes it on or gives it to `map_of`."""

        @property
        def adapters(self) -> object: ...


def map_of(context: HasAdapters | None, cls: type[Map]) -> Map:
    """The map of a context, as AdaptersMap or its base; None stands for the running function."""
    adapters = _plcpy.running_adapters() if context is None else getattr(context, "adapters", None)
    if not isinstance(adapters, cls):
        raise TypeError(
            "a context is plpy, a plan, a cursor, a connection or an AdaptersMap, "
            f"not {type(context).__name__}"
        )
    return adapters
