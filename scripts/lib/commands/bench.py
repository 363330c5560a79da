"""Starts bench/ in the tests' virtual environment, which has psycopg and NumPy."""

import os
import sys
from pathlib import Path

from ..build import Build
from ..process import ROOT
from ..server import staged_server
from ..venvs import pinned_venv


def main() -> int:
    build = Build.from_environment()
    venv = pinned_venv("test", build.python)
    if not Path(sys.prefix).samefile(venv):
        python, entry = str(venv / "bin/python"), str(ROOT / "scripts/lib/__main__.py")
        os.execv(python, [python, "-I", entry, "bench", *sys.argv[1:]])

    from bench.main import parse_arguments, run

    options = parse_arguments()
    with staged_server(build) as server:
        return run(server, venv, options)
