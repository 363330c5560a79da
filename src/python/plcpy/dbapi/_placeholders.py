"""Turns `pyformat` placeholders into the server's $1 to $n."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

from plcpy.errors import ProgrammingError

Params: TypeAlias = Sequence[Any] | Mapping[str, Any]

_PLACEHOLDER = re.compile(r"%(?:\(([^)]+)\))?(.?)", re.DOTALL)
_LONGEST_CACHED = 4096


class Template(NamedTuple):
    """A query, and for each of its parameters a name, or "" where they go by position."""

    sql: str
    names: tuple[str, ...]

    def bind(self, params: Params) -> Sequence[Any]:
        """The values of $1 to $n."""
        if isinstance(params, list | tuple):
            return self._by_position(params)
        if isinstance(params, Mapping):
            return self._by_name(params)
        if isinstance(params, str | bytes) or not isinstance(params, Sequence):
            kind = type(params).__name__
            raise TypeError(f"query parameters must be a sequence or a mapping, not {kind}")
        return self._by_position(list(params))

    def _by_position(self, params: Sequence[Any]) -> Sequence[Any]:
        if self.names and self.names[0]:
            raise TypeError("%(name)s placeholders take a mapping, not a sequence")
        if len(params) != len(self.names):
            raise ProgrammingError(
                f"wrong number of query parameters: expected {len(self.names)}, got {len(params)}"
            )
        return params

    def _by_name(self, params: Mapping[str, Any]) -> Sequence[Any]:
        if self.names and not self.names[0]:
            raise TypeError("%s placeholders take a sequence, not a mapping")
        try:
            return [params[name] for name in self.names]
        except KeyError:
            missing = ", ".join(name for name in self.names if name not in params)
            raise ProgrammingError(f"no value for query parameter {missing}") from None


def _parse(query: str) -> Template:
    names: list[str] = []
    numbers: dict[str, int] = {}

    def replace(found: re.Match[str]) -> str:
        if found[0] == "%%":
            return "%"
        name = found[1] or ""
        if found[2] not in ("s", "t", "b"):
            raise ProgrammingError(
                f"{found[0]!r} is not a placeholder: write %s or %(name)s, or %% for a percent sign"
            )
        if names and bool(name) != bool(names[0]):
            raise ProgrammingError("a query cannot have both %s and %(name)s placeholders")
        if not name or name not in numbers:
            names.append(name)
            numbers[name] = len(names)
        return f"${numbers[name]}"

    sql = _PLACEHOLDER.sub(replace, query)
    return Template(sql, tuple(names))


_parse_cached = lru_cache(maxsize=256)(_parse)


def parse(query: str) -> Template:
    return _parse(query) if len(query) > _LONGEST_CACHED else _parse_cached(query)
