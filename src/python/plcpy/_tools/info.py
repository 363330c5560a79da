"""plcpy.info()."""

import sys

import _plcpy
from plcpy._engine.environment import active_venv


def info() -> tuple[str, str, str, str | None, list[str]]:
    path = [str(entry) for entry in sys.path]
    return _plcpy.version, sys.version.split()[0], sys.executable, active_venv(), path
