"""Python lets anything be set on an object. A setting that would do nothing must not pass so."""

from plcpy import errors

# What other drivers' connections and cursors obey.
_FOREIGN = frozenset(
    "readonly row_factory rowfactory text_factory cursor_factory server_cursor_factory "
    "isolation_level deferrable read_only autocommit format binary encoding client_encoding "
    "timeout call_timeout scrollable withhold".split()
)


class CheckedAttributes:
    """Refuses another driver's setting, and a misspelling of one of `_settings`."""

    _settings: tuple[str, ...] = ()

    def __setattr__(self, name: str, value: object) -> None:
        if name[0] != "_" and name not in self._settings and not hasattr(type(self), name):
            self._check_attribute(name, value)
        object.__setattr__(self, name, value)

    def _check_attribute(self, name: str, value: object) -> None:
        # A subclass may give any name a meaning.
        if value is None or not type(self).__module__.startswith("plcpy."):
            return
        from difflib import get_close_matches

        kind = type(self).__name__
        if meant := get_close_matches(name.lower(), self._settings, 1, cutoff=0.85):
            raise AttributeError(f"a {kind} has no setting {name!r}; did you mean {meant[0]!r}?")
        if name in _FOREIGN:
            raise errors.NotSupportedError(f"a plcpy {kind} has no setting {name!r}")
