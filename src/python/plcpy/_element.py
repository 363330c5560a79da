"""Tells a list that is one element of an array from a list that is a dimension of it."""


class Element(list):  # type: ignore[type-arg]
    """A JSON array, say, that arrived inside an SQL array. It goes back as one element."""

    __slots__ = ()
