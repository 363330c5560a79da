"""Runs a command, and has it clean up when it is interrupted."""

import os
import signal
import sys
from collections.abc import Callable

from .process import CommandError


def run_command(command: str, main: Callable[[], int]) -> int:
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    # The server's user must be able to read whatever is built or installed.
    os.umask(0o022)
    # Nothing of the caller's may steer a client to a real server, or change what it prints.
    for variable in [name for name in os.environ if name.startswith("PG") and name != "PG_CONFIG"]:
        del os.environ[variable]
    sys.argv[0] = f"scripts/{command}"
    try:
        return main()
    except CommandError as error:
        print(f"{sys.argv[0]}: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print(f"\n{sys.argv[0]}: interrupted", file=sys.stderr)
        return 130
