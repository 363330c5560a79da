"""Runs the command that the first argument names, and has it clean up when it is interrupted."""

import importlib
import os
import signal
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path[:0] = [str(HERE.parent), str(HERE.parent.parent)]

from lib.process import CommandError  # noqa: E402


def main() -> int:
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    # The server's user must be able to read whatever is built or installed.
    os.umask(0o022)
    # Nothing of the caller's may steer a client to a real server, or change what it prints.
    for variable in [name for name in os.environ if name.startswith("PG") and name != "PG_CONFIG"]:
        del os.environ[variable]
    command = sys.argv.pop(1)
    sys.argv[0] = f"scripts/{command}"
    try:
        return int(importlib.import_module(f"lib.commands.{command}").main())
    except CommandError as error:
        print(f"{sys.argv[0]}: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print(f"\n{sys.argv[0]}: interrupted", file=sys.stderr)
        return 130


sys.exit(main())
