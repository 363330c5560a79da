"""What the tests of the pip package have in common: a user's directory, and the command in it."""

import os
import subprocess
import sys
import textwrap

from lib.process import ROOT

IMPORTS = """\
from __future__ import annotations
import asyncio, enum, functools
from collections.abc import AsyncIterator, Generator, Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, timezone
from decimal import Decimal
from ipaddress import IPv4Address, IPv4Network, IPv6Address
from typing import Annotated, Any, Literal, NamedTuple, NewType, Optional, TypedDict
from uuid import UUID
import plcpy, plpy
from plcpy.types import Interval
from plcpy.types.json import Jsonb
from plcpy.types.multirange import Multirange
from plcpy.types.range import Range
"""

# Any write to a function, its comment or a schema shows in this.
STATE = """
SELECT array_agg(entry ORDER BY entry) FROM (
    SELECT concat_ws(' ', oid, xmin, proname) FROM pg_proc WHERE oid >= 16384
    UNION ALL SELECT concat_ws(' ', xmin, description) FROM pg_description WHERE objoid >= 16384
    UNION ALL SELECT nspname FROM pg_namespace) entries(entry)"""


def environment_of(db):
    """libpq's defaults name the test's own database, and nothing else."""
    kept = {k: v for k, v in os.environ.items() if not k.startswith(("PG", "PYTHON", "MYPY"))}
    ours = {k: v for k, v in db.cluster.client_environment().items() if k.startswith("PG")}
    return kept | ours | {"PGDATABASE": db.name, "PATH": f"{db.cluster.server.bindir}:{os.defpath}"}


class Project:
    """Runs the checkout's command, as a process, in a directory of files."""

    def __init__(self, directory, db):
        self.directory = directory
        self.db = db
        self.environment = environment_of(db) | {"PYTHONPATH": str(ROOT / "src/python")}

    def write(self, name, content):
        path = self.directory / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())

    def write_app(self, source):
        self.write("app.py", IMPORTS + textwrap.dedent(source))

    def python(self, *arguments):
        command = [sys.executable, *arguments]
        return subprocess.run(
            command, cwd=self.directory, env=self.environment, capture_output=True
        )

    def succeeds(self, *arguments):
        done = self.python("-m", "plcpy", *arguments)
        assert done.returncode == 0, done.stderr.decode()
        self.warnings = done.stderr.decode()
        return done.stdout

    def deploy(self, *arguments):
        """The lines that it prints."""
        return self.succeeds("deploy", *(arguments or ["app.py"])).decode().splitlines()

    def refusal(self, *arguments):
        """The message of a deployment that has to fail cleanly and change nothing."""
        before = self.db.psql(STATE)
        done = self.python("-m", "plcpy", "deploy", *(arguments or ["app.py"]))
        message = done.stderr.decode()
        assert (done.returncode, done.stdout) == (1, b""), message
        assert message.startswith("plcpy: error: ") and '  File "' not in message
        assert self.db.psql(STATE) == before
        return message

    def run_script(self, *paths, options=""):
        """Has psql run what `plcpy sql` prints."""
        self.write("script.sql", self.succeeds("sql", *paths))
        subprocess.run(
            ["psql", "-Xq1", "-v", "ON_ERROR_STOP=1", "-v", "name=replaced", "-f", "script.sql"],
            cwd=self.directory,
            env=self.environment | {"PGOPTIONS": options},
            check=True,
        )
