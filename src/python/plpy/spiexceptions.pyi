"""A class for each of the server's error conditions.

`make install` replaces this file with one that names the classes of its server.
"""

from plpy import SPIError

def __getattr__(name: str) -> type[SPIError]: ...
