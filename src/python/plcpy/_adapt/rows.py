"""Smaller dicts for the rows of a large result, whose cost is mostly that of fresh memory."""

# CPython shares no more keys than this, and gives each new instance one spare slot fewer.
_MOST_KEYS = 30


def with_shared_keys(blank: dict[str, None]) -> dict[str, None]:
    """An equal dict whose copies share one table of keys, as the instances of a class do.

    Shortcut: such a dict differs from any other only in its size. Each name must be one that the
    class does not have, and so a plain attribute, and the keys must come out in the same order.
    """
    holder = type("Row", (), {})
    if len(blank) >= _MOST_KEYS or any(hasattr(holder(), name) for name in blank):
        return blank
    for _ in range(_MOST_KEYS):
        instance = holder()
        for name in blank:
            setattr(instance, name, None)
    shared: dict[str, None] = vars(instance)
    return shared.copy() if list(shared) == list(blank) else blank
