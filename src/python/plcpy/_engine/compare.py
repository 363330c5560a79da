"""Whether an object is still as it was loaded. == cannot say: to it 1 is True, 1.0 is 1.00, a month
is 30 days, and a time is itself in any zone."""

from typing import Any

_EXACT = (bool, int, str, bytes, bytearray)


def same_state(value: Any, original: Any) -> bool:
    """True only if the two have the same class and state all the way down, as a copy would."""
    try:
        return _same(value, original, {})
    except Exception:
        return False


def _same(a: Any, b: Any, seen: dict[tuple[int, int], object]) -> bool:
    kind = type(a)
    if a is b or kind is not type(b):
        return a is b
    if kind in _EXACT:
        return bool(a == b)
    if kind is float:
        return bool(a.hex() == b.hex())
    if (id(a), id(b)) in seen:
        return True
    seen[id(a), id(b)] = a, b  # kept, so that no other object takes their ids
    if kind in (list, tuple):
        return len(a) == len(b) and all(_same(x, y, seen) for x, y in zip(a, b, strict=True))
    return _same(_state(a), _state(b), seen)


def _state(value: Any) -> list[Any]:
    """What copy and pickle would take of it."""
    if type(value) is dict:
        return [*value, *value.values()]
    if type(value) in (set, frozenset):
        return sorted(value, key=repr)
    parts = value.__reduce_ex__(4)
    if isinstance(parts, str):
        raise TypeError("it is known by its name alone")
    make, arguments, state, items, pairs = (*parts, None, None, None)[:5]
    # A class method is a new object each time.
    maker = getattr(make, "__self__", None), getattr(make, "__qualname__", make)
    return [maker, arguments, state, list(items or ()), list(pairs or ())]
