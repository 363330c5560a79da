"""The formats in which the server reads and writes values."""

from enum import IntEnum


class Format(IntEnum):
    """Text is a type's input and output functions; binary is its receive and send functions."""

    TEXT = 0
    BINARY = 1
