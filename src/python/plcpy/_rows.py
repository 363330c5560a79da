"""Smaller dicts for the rows of a large result, whose cost is mostly that of fresh memory."""

# CPython shares no more keys than this, and gives each new instance one spare slot fewer.
_MOST_KEYS = 30


def with_shared_keys(blank: dict[str, None]) -> dict[str, None]:
    """An equal dict whose copies share one table of keys, as the instances of a class do."""
    if len(blank) >= _MOST_KEYS or any(name.startswith("__") for name in blank):
        return blank
    holder = type("Row", (), {})
    for _ in range(_MOST_KEYS):
        instance = holder()
        for name in blank:
            setattr(instance, name, None)
    shared: dict[str, None] = vars(instance)
    return shared.copy()
