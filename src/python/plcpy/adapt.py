"""Loaders, dumpers and the maps that hold them."""

from plcpy._adapt.adapter import Buffer, Dumper, Loader, PyFormat
from plcpy._adapt.adapters_map import AdaptersMap
from plcpy._adapt.transformer import RecursiveDumper, RecursiveLoader, Transformer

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
