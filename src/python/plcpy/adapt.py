"""Loaders, dumpers and the maps that hold them."""

from plcpy._adapter import Buffer, Dumper, Loader, PyFormat
from plcpy._adapters_map import AdaptersMap
from plcpy._transformer import RecursiveDumper, RecursiveLoader, Transformer

__all__ = [
    "AdaptersMap",
    "Buffer",
    "Dumper",
    "Loader",
    "PyFormat",
    "RecursiveDumper",
    "RecursiveLoader",
    "Transformer",
]
