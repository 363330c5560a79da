"""Starts the benchmark in the tests' virtual environment, which has psycopg and NumPy."""

import os
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path[:0] = [str(ROOT / "scripts"), str(ROOT)]

from lib.build import Build  # noqa: E402
from lib.entry import run_command  # noqa: E402
from lib.server import staged_server  # noqa: E402
from lib.venvs import pinned_venv  # noqa: E402


def main() -> int:
    build = Build.from_environment()
    venv = pinned_venv("test", build.python)
    if not Path(sys.prefix).samefile(venv):
        python = str(venv / "bin/python")
        os.execv(python, [python, "-I", __file__, *sys.argv[1:]])

    from bench.main import parse_arguments, run

    options = parse_arguments()
    with staged_server(build) as server:
        return run(server, venv, options)


sys.exit(run_command("bench", main))
